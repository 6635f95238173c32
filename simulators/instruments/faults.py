"""What can go wrong between an instrument and the controller."""

import random
import threading
from collections.abc import Callable, Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from simulators.quantities import Duration, Spec

Kind = Literal[
    "link-down",
    "echo",
    "silent",
    "late",
    "corrupt",
    "padded",
    "split",
    "needs-gap",
    "ignore-writes",
    "device-fault",
    "no-value",
    "overload",
    "other-unit",
    "other-model",
    "slow-refresh",
    "coarse-steps",
    "restarts",
    "hangs-up",
    "slow-gateway",
    "transaction-zero",
    "unit-zero",
    "trailing-bytes",
    "no-line-end",
    "parity-error",
    "write-only",
    "reads-zero",
    "slow-stop",
    "sealed-gauge",
    "error-pending",
    "other-mode",
    "local-mode",
    "no-reference",
    "slow-reset",
    "only-multiple",
    "false-refusal",
]
_OF_THE_LINK = ("link-down", "echo", "restarts", "hangs-up")
_NEEDS_PROTOCOL = {
    **dict.fromkeys(("other-unit", "trailing-bytes", "no-line-end", "parity-error"), "serial"),
    **dict.fromkeys(("transaction-zero", "unit-zero"), "modbus-tcp"),
}


class Fault(Spec):
    kind: Kind
    signal: str | None = None
    """Picks the device that carries this signal."""
    link: str | None = None
    """Picks every device on this link."""
    at: Duration = 0.0
    lasts: Duration | None = None
    share: float = Field(default=1.0, gt=0, le=1)
    """Of the requests, picked at random."""
    delay: Duration | None = None
    """How long the effect takes: real time for a wire's fault, and plant time for a device's."""
    step: float | None = Field(default=None, gt=0)
    """Of a coarse reading, in SI."""

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        if (self.signal is None) == (self.link is None):
            raise ValueError("name either a signal or a link")
        if self.share < 1 and self.kind == "link-down":
            raise ValueError("a link is down for all requests; remove share")
        if (self.step is None) == (self.kind == "coarse-steps"):
            raise ValueError("coarse-steps needs a step, in SI; no other fault takes one")
        return self

    def is_due(self, time: float) -> bool:
        return self.at <= time and (self.lasts is None or time < self.at + self.lasts)


class Faults:
    """The faults of one rack, safe to change from any thread."""

    def __init__(self, wiring: Mapping[str, Any], now: Callable[[], float], seed: int) -> None:
        self._links = wiring["links"]
        self._signals = wiring["signals"]
        self._now = now
        self._random = random.Random(seed)
        self._lock = threading.Lock()
        self._faults: tuple[Fault, ...] = ()

    def add(self, fault: Fault) -> None:
        name, known = (fault.signal, self._signals) if fault.signal else (fault.link, self._links)
        if name not in known:
            raise ValueError(f"the rig has no {name}; choose from: {', '.join(known)}")
        protocol = self._links[self._link_of(fault)]["protocol"]
        if (needed := _NEEDS_PROTOCOL.get(fault.kind, protocol)) != protocol:
            raise ValueError(f"{name} is not on a {needed} link; name one that is")
        with self._lock:
            self._faults += (fault,)

    def remove(self, kind: str | None, signal: str | None) -> None:
        """The faults that match both. None matches any."""
        with self._lock:
            self._faults = tuple(
                fault
                for fault in self._faults
                if kind not in (None, fault.kind) or signal not in (None, fault.signal)
            )

    def striking(self, kind: Kind, link: str, *signals: str) -> Fault | None:
        """The fault of this kind that now strikes the device that carries `signals`."""
        for fault in self._faults:
            if (
                fault.kind == kind
                and self._link_of(fault) == link
                and (kind in _OF_THE_LINK or fault.signal in (None, *signals))
                and fault.is_due(self._now())
                and (fault.share == 1 or self._random.random() < fault.share)
            ):
                return fault
        return None

    def rig_has(self, signal: str) -> bool:
        return signal in self._signals

    def _link_of(self, fault: Fault) -> str:
        return fault.link or str(self._signals[fault.signal]["link"])

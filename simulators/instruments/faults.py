"""What can go wrong between an instrument and the controller."""

import random
import threading
from collections.abc import Callable, Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from simulators.quantities import Duration, Spec

# A time in brackets is the default of `delay`.
Kind = Literal[
    "link-down",  # the port vanishes
    "echo",  # the adapter hears itself
    "silent",  # nothing replies
    "late",  # the reply is late (1.5 timeouts)
    "corrupt",  # a bit is flipped
    "padded",  # a zero byte comes first
    "split",  # the reply's second half is late (30 ms)
    "needs-gap",  # a request too soon after a reply is ignored (3.5 characters)
    "ignore-writes",  # writes are acknowledged, and not obeyed
    "device-fault",  # the device reports a fault
    "no-value",  # it reports that it has no value
    "overload",  # a scale reports an overload
    "other-unit",  # a scale is set to pounds
    "other-model",  # the device is a variant of its model
    "slow-refresh",  # the value changes seldom (10 s)
    "coarse-steps",  # the value changes only by `step`
    "restarts",  # the devices are deaf when the port opens (2 s)
    "hangs-up",  # a TCP server closes after each reply (5 ms)
    "slow-gateway",  # a gateway is slow to give up on a dead device (1 s)
    "transaction-zero",  # that field of a Modbus TCP reply is 0
    "unit-zero",  # likewise
    "trailing-bytes",  # a line ends with ETX and EOT
    "no-line-end",  # a line ends with nothing
    "parity-error",  # a character is damaged
    "write-only",  # an output refuses reads
    "reads-zero",  # an output always reads 0
    "slow-stop",  # a drive is slow to stop (10 s)
    "sealed-gauge",  # a Keller is of type PA
    "error-pending",  # a MAG 6000 has an error pending
    "other-mode",  # a drive has another control profile
    "local-mode",  # a drive is in local control
    "no-reference",  # a drive ignores its speed
    "slow-reset",  # a drive is slow to clear a fault (0.3 s)
    "only-multiple",  # functions 5 and 6 are ignored
    "false-refusal",  # an older Masterflex refuses a start, and runs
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

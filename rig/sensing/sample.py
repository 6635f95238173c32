"""One period's readings: all that the estimator sees, and one row of the log."""

from collections.abc import Mapping
from dataclasses import field, make_dataclass, replace
from typing import TYPE_CHECKING, Any, cast

from rig.signals import SAMPLED_SIGNALS, SIGNALS

if TYPE_CHECKING:

    class _Fields:
        time: float
        """Since filtration began."""
        filtering: bool
        """False while no filtrate is being made, as in a pause."""
        outage: float | None
        """On the first sample after a time in which nothing was read: how long that was."""
        own: Mapping[str, float]
        """The good readings of the signals that only this rig has."""

        def __init__(self, time: float, *, filtering: bool = True, **readings: float | None): ...

        def __getattr__(self, signal: str) -> float | None: ...

else:
    _READINGS = [(name, float | None, None) for name in SAMPLED_SIGNALS]
    _OTHERS = [("filtering", bool, True), ("outage", float | None, None)]
    _OTHERS.append(("own", Mapping, field(default_factory=dict)))
    _Fields = make_dataclass(
        "Sample", [("time", float), *_READINGS, *_OTHERS], frozen=True, slots=True
    )


class Sample(_Fields):
    """`sample[name]` is any signal's value, in SI and as a gauge pressure. A known one is a field.

    None is a bad reading, or an instrument that the rig lacks. An output's field holds the command
    that its device last confirmed.
    """

    __slots__ = ()

    @classmethod
    def of(
        cls,
        time: float,
        values: Mapping[str, float],
        *,
        filtering: bool = True,
        outage: float | None = None,
    ) -> "Sample":
        sampled = {name: values[name] for name in SAMPLED_SIGNALS if name in values}
        own: Any = {name: values[name] for name in values.keys() - SIGNALS.keys()}
        return cls(time, filtering=filtering, outage=outage, own=own, **sampled)

    def __getitem__(self, signal: str) -> float | None:
        return getattr(self, signal) if signal in SIGNALS else self.own.get(signal)

    @property
    def metered_flow(self) -> float | None:
        """The filtrate's own meter comes before the feed's."""
        return self.feed_flow if self.filtrate_flow is None else self.filtrate_flow

    def at(self, time: float) -> "Sample":
        """The same readings on another clock."""
        return self.but(time=time)

    def but(self, **changes: float | None) -> "Sample":
        return cast(Sample, replace(cast(Any, self), **changes))

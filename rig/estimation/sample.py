"""One period's readings: all that the estimator sees, and one row of the log."""

from collections.abc import Mapping
from dataclasses import make_dataclass, replace
from typing import TYPE_CHECKING, Any, cast

from rig.signals import SAMPLED_SIGNALS

if TYPE_CHECKING:

    class _Fields:
        time: float
        """Since filtration began."""
        filtering: bool
        """False while no filtrate is being made, as in a pause."""
        outage: float | None
        """On the first sample after a crash: at most how long no service ran."""

        def __init__(self, time: float, *, filtering: bool = True, **readings: float | None): ...

        def __getattr__(self, signal: str) -> float | None: ...

else:
    _READINGS = [(name, float | None, None) for name in SAMPLED_SIGNALS]
    _OTHERS = [("filtering", bool, True), ("outage", float | None, None)]
    _Fields = make_dataclass(
        "Sample", [("time", float), *_READINGS, *_OTHERS], frozen=True, slots=True
    )


class Sample(_Fields):
    """It has a field for each sampled signal, in SI units and gauge pressures.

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
        return cls(time, filtering=filtering, outage=outage, **sampled)

    def at(self, time: float) -> "Sample":
        """The same readings on another clock."""
        return self.but(time=time)

    def but(self, **changes: float | None) -> "Sample":
        return cast(Sample, replace(cast(Any, self), **changes))

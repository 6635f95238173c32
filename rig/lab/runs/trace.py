"""A run's readings as arrays, with NaN wherever there is none."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from rig.lab.arrays import Array, Mask
from rig.physics.process import Process
from rig.sensing.sample import Sample
from rig.signals import FLOW_SIGNALS, SAMPLED_SIGNALS, SIGNALS

# A longer silence between samples is a hole in the log, as a crash leaves.
_LONGEST_STEP_PERIODS = 5


@dataclass(frozen=True)
class Trace:
    """A hole in the log has one row of its own, with no readings."""

    times: Array
    filtering: Mask
    holes: Mask
    readings: dict[str, Array]
    """Only those that the rig had."""
    stated_drop: Callable[[float], float | None]
    """By time. It stands in for gauges that the rig lacks."""

    @classmethod
    def of(
        cls,
        samples: Iterable[Sample],
        signals: Collection[str],
        period: float,
        stated_drop: Callable[[float], float | None],
    ) -> "Trace":
        names = [name for name in SAMPLED_SIGNALS if name in signals]
        known = attrgetter("time", "filtering", *names)
        own = sorted(set(signals) - SIGNALS.keys())
        rows = ((*known(sample), *map(sample.own.get, own)) for sample in samples)
        names += own
        table = np.fromiter(rows, np.dtype((float, 2 + len(names))))
        after = np.flatnonzero(np.diff(table[:, 0]) > _LONGEST_STEP_PERIODS * period) + 1
        blanks = np.full((len(after), table.shape[1]), np.nan)
        blanks[:, 0] = table[after - 1, 0] + period
        times, filtering, *columns = np.insert(table, after, blanks, axis=0).T
        readings = dict(zip(names, columns, strict=True))
        return cls(times, filtering == 1, np.isnan(filtering), readings, stated_drop)

    @property
    def has_gauge(self) -> bool:
        return not self.readings.keys().isdisjoint(("inlet_pressure", "outlet_pressure"))

    @property
    def drop(self) -> Array:
        """Across the filter. A side with no gauge is open to the air."""
        if not self.has_gauge:
            return np.array([self.stated_drop(time) for time in self.times], dtype=float)
        inlet = self.readings.get("inlet_pressure", np.zeros_like(self.times))
        return inlet - self.readings.get("outlet_pressure", 0.0)

    @property
    def flow_is_measured(self) -> Mask:
        measured = np.zeros_like(self.filtering)
        for name in self.readings.keys() & FLOW_SIGNALS:
            measured |= np.isfinite(self.readings[name])
        return measured

    def viscosity(self, process: Process, rows: slice = slice(None)) -> float:
        """At the mean temperature of these rows, if that was measured."""
        temperatures = self.readings.get("temperature", np.empty(0))[rows]
        known = temperatures[np.isfinite(temperatures)]
        return process.viscosity_at(float(known.mean())) if known.size else process.viscosity

    def paused_time(self, since: float) -> float:
        return self._time_of(~self.filtering & ~self.holes & (self.times > since))

    @property
    def unlogged_time(self) -> float:
        return self._time_of(self.holes)

    def lost_times(self) -> dict[str, float]:
        """For each instrument, how long it gave no good reading."""
        return {
            name: self._time_of(np.isnan(values) & ~self.holes)
            for name, values in self.readings.items()
        }

    def _time_of(self, rows: Mask) -> float:
        return float(np.diff(self.times)[rows[:-1]].sum())

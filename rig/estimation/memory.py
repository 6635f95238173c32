"""What a rig has learnt about one product: a value that a cycle takes in and hands on."""

import bisect
import math
from dataclasses import MISSING, asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any

from rig.estimation.estimate import Interval, TrackRecord
from rig.estimation.scores import STAGES, Made, Score, track_record
from rig.estimation.whole_cycle.record import CycleRecord
from rig.physics.process import StopReason

MOST_CYCLES = 8  # older ones have too little weight to matter
SCORED_CYCLES = 20  # enough to tell whether an interval holds nine times in ten
MOST_RECORDS = 12  # of whole cycles: more would only slow the start of each
_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class PastCycle:
    """The fitted course of one cycle, for each unit of area. The tuples are columns."""

    times: tuple[float, ...]
    throughputs: tuple[float, ...]
    fluxes: tuple[float, ...]
    drops: tuple[float, ...]
    """As the gauges showed them."""
    cake_drops: tuple[float, ...]
    cakes: tuple[float, ...]
    """The cake's resistance at 1 bar."""
    medium_resistance: float
    compressibility: float
    compressibility_error: float
    zero: float
    ran_out_at: float = 0.0
    """The throughput at which the liquid ran out, if it did."""
    was_upset: bool = False
    """Whether its resistance jumped or climbed as no earlier cycle's did."""
    jumped_at: float = 0.0
    """The throughput at which it jumped or cracked, and then grew on as before. Zero if never."""

    def before(self, throughput: float) -> "PastCycle":
        count = max(bisect.bisect(self.throughputs, throughput), 2)
        columns: dict[str, Any] = {
            name: column[:count] for name, column in vars(self).items() if isinstance(column, tuple)
        }
        return replace(self, **columns)


@dataclass(frozen=True, kw_only=True)
class PastSupply:
    """How a pump and its pipes were found to depart from the rig file."""

    rig: tuple[float, ...]
    """The rig file's figures that they depart from. If those change, this no longer holds."""
    departures: tuple[float, ...]
    covariance: tuple[float, ...]
    """Row after row."""


@dataclass(frozen=True)
class Memory:
    """`Memory()` knows nothing. Its size does not grow with the number of cycles run."""

    cycles: tuple[PastCycle, ...] = ()
    """The latest last."""
    supply: PastSupply | None = None
    records: tuple[CycleRecord, ...] = ()
    """Of whole cycles. The log keeps these with their runs, so the JSON leaves them out."""
    scores: tuple[Score, ...] = ()
    """Of the forecasts in the latest cycles, the latest last."""

    @cached_property
    def track_record(self) -> TrackRecord | None:
        return track_record(self.scores)

    def followed_by(self, later: "Memory") -> "Memory":
        return Memory(
            cycles=(*self.cycles, *later.cycles)[-MOST_CYCLES:],
            supply=later.supply or self.supply,
            records=later.records or self.records,
            scores=(*self.scores, *later.scores)[-SCORED_CYCLES:],
        )

    def as_json(self) -> dict[str, object]:
        stored = asdict(replace(self, records=()))
        del stored["records"]
        return {"format": _FORMAT, **stored}

    @classmethod
    def from_json(cls, stored: Any) -> "Memory":
        """Raises ValueError for anything that `as_json` did not write."""
        try:
            if stored["format"] != _FORMAT:
                raise ValueError(f"its format is {stored['format']!r}, not {_FORMAT}")
            cycles = tuple(_cycle(cycle) for cycle in stored["cycles"][-MOST_CYCLES:])
            supply = _supply(stored["supply"]) if stored["supply"] else None
            scores = tuple(_score(score) for score in stored.get("scores", ())[-SCORED_CYCLES:])
            return cls(cycles, supply, scores=scores)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"the stored memory of earlier cycles is damaged: {error}") from error


def _cycle(stored: Any) -> PastCycle:
    values: dict[str, Any] = {
        field.name: (_number if field.type is float else _numbers)(stored[field.name])
        for field in fields(PastCycle)
        if field.type is not bool and (field.name in stored or field.default is MISSING)
    }
    cycle = PastCycle(**values, was_upset=bool(stored.get("was_upset")))
    lengths = {len(column) for column in values.values() if isinstance(column, tuple)}
    if len(lengths) > 1 or lengths.pop() < 2:
        raise ValueError("a cycle's columns are cut short")
    if min(cycle.throughputs + cycle.fluxes + cycle.cake_drops + cycle.cakes) <= 0:
        raise ValueError("a cycle has a value that is not above zero")
    if not 0 <= cycle.compressibility < 1:
        raise ValueError("a cycle's compressibility is out of range")
    return cycle


def _supply(stored: Any) -> PastSupply:
    supply = PastSupply(
        **{field.name: _numbers(stored[field.name]) for field in fields(PastSupply)}
    )
    if len(supply.covariance) != len(supply.departures) ** 2:
        raise ValueError("the supply's figures are cut short")
    return supply


def _score(stored: Any) -> Score:
    made = tuple(
        Made(fitted=_interval(each["fitted"]), shown=_interval(each["shown"]))
        for each in stored["made"]
    )
    if len(made) not in (0, len(STAGES)):
        raise ValueError("a cycle's forecasts are cut short")
    return Score(
        settings=int(stored["settings"]),
        stop_time=_positive(stored["stop_time"]),
        cause=StopReason(stored["cause"]),
        made=made,
    )


def _interval(stored: Any) -> Interval | None:
    if stored is None:
        return None
    return Interval(*(_positive(stored[field.name]) for field in fields(Interval)))


def _positive(stored: Any) -> float:
    if _number(stored) <= 0:
        raise ValueError(f"{stored} is not above zero")
    return float(stored)


def _numbers(stored: Any) -> tuple[float, ...]:
    return tuple(_number(value) for value in stored)


def _number(stored: Any) -> float:
    if not math.isfinite(stored):
        raise ValueError(f"{stored} is not a number")
    return float(stored)

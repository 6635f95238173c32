"""The cycles that a meeting should ask about, and why."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rig.lab.review.cycles import Cycle
from rig.physics.process import StopReason

_NEIGHBOURS = 5  # on each side, so that a slow drift or a new timer makes no cycle odd
_FEWEST_CYCLES = 5  # fewer show no usual one
_SPREADS = 4.0  # a week of sound cycles seldom has one so far out
_SPREAD_BY_STEP = 1.05  # a normal scatter, over the median difference of two draws from it
_LEAST_FACTOR = 1.2  # a smaller difference is not worth the meeting's time
_TOO_WET = 0.005  # above the limit: an oven sample is no surer than this


def odd_cycles(cycles: Sequence[Cycle], max_moisture: float | None) -> dict[int, list[str]]:
    """Sentences by run. What is true of most cycles makes none of them odd."""
    reasons: dict[int, list[str]] = {cycle.run.id: [] for cycle in cycles}
    common = common_alarms(cycles)
    too_wet = [cycle for cycle in cycles if is_too_wet(cycle, max_moisture)]
    for cycle in too_wet if len(too_wet) <= len(cycles) / 2 else ():
        assert cycle.moisture
        text = f"Its cake had {100 * cycle.moisture.value:.1f} % moisture, over the limit."
        reasons[cycle.run.id].append(text)
    for cycle in cycles:
        if cycle.run.stop_reason == StopReason.TRIP:
            reasons[cycle.run.id].append("The rig tripped.")
        texts = (text for code, text in cycle.alarms.items() if code not in common)
        reasons[cycle.run.id] += [f"{text.rstrip('.')}." for text in texts]
    for product in {cycle.run.product for cycle in cycles}:
        alike = [c for c in cycles if c.run.product == product and not c.run.excluded]
        for name, measure in _measures(alike).items():
            for cycle, factor in _outliers(alike, measure):
                way = f"{factor:.1f} times" if factor > 2 else f"{100 * factor:.0f} % of"
                reasons[cycle.run.id].append(f"Its {name} was {way} the usual.")
    return {run: texts for run, texts in reasons.items() if texts}


def common_alarms(cycles: Sequence[Cycle]) -> dict[str, int]:
    """The codes that most cycles raised, and in how many."""
    counts = Counter(code for cycle in cycles for code in cycle.alarms)
    enough = max(len(cycles) / 2, _FEWEST_CYCLES - 1)
    return {code: count for code, count in counts.items() if count > enough}


def is_too_wet(cycle: Cycle, max_moisture: float | None) -> bool:
    if cycle.moisture is None or max_moisture is None:
        return False
    return cycle.moisture.low > max_moisture and cycle.moisture.value > max_moisture + _TOO_WET


def _measures(cycles: Sequence[Cycle]) -> dict[str, Callable[[Cycle], float | None]]:
    def time_in(kind: str) -> Callable[[Cycle], float]:
        return lambda cycle: cycle.time_in(kind)

    kinds = dict.fromkeys(kind for cycle in cycles for kind, _ in cycle.steps)
    return {
        "filtrate": lambda cycle: cycle.volume,
        **{f"{kind} time": time_in(kind) for kind in kinds},
        "cake's resistance": lambda cycle: cycle.run.alpha_c,
    }


def _outliers(
    cycles: Sequence[Cycle], measure: Callable[[Cycle], float | None]
) -> Iterator[tuple[Cycle, float]]:
    """Each with its value over that of its neighbours."""
    known = [(cycle, value) for cycle in cycles if (value := measure(cycle)) is not None]
    if len(known) < _FEWEST_CYCLES:
        return
    values = np.array([value for _, value in known])
    usual = np.array(
        [
            np.median(values[max(n - _NEIGHBOURS, 0) : n + _NEIGHBOURS + 1])
            for n in range(len(known))
        ]
    )
    factors = np.divide(values, usual, out=np.ones(len(known)), where=usual > 0)
    # From one cycle to the next, since a median of few lies too near to each of them.
    logs = np.log(np.maximum(values, 1e-30))
    spread = _SPREAD_BY_STEP * np.median(np.abs(np.diff(logs)))
    most = max(_LEAST_FACTOR, np.exp(_SPREADS * spread))
    for place in np.flatnonzero((factors > most) | (factors < 1 / most)):
        yield known[place][0], float(factors[place])

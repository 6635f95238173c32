"""How well one recorded cycle went."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field, replace

import numpy as np

from rig.bench.baselines import Verdicts, baselines
from rig.bench.holding import FluxScore, flux_score, pressure_rms
from rig.bench.recording import Recording, record
from rig.bench.trial import settings_for
from simulators.scenarios.scenario import Scenario

OURS = "estimator"
CHECKPOINTS = {"tenth": 0.1, "quarter": 0.25, "half": 0.5}

_FEWEST_PAST_THE_BEST = 10  # samples before a trip, for the best stop to be known


@dataclass(frozen=True)
class RuleScore:
    loss: float
    """The share of the best mean flow that is lost by stopping at the rule's signal."""
    forecast_errors: dict[str, float] | None
    """At each checkpoint, as a share of the best time. Infinite if it had no forecast."""


@dataclass(frozen=True, kw_only=True)
class Score:
    name: str
    trip: str | None
    peak_pressure: float
    """As a share of the filter's limit."""
    seconds_per_step: float
    best_time: float = 0.0
    rules: dict[str, RuleScore] = field(default_factory=dict)
    """Empty if the run ended before its best stop could be known."""
    covered: dict[str, bool] = field(default_factory=dict)
    """Whether the interval held the best time, at each checkpoint that had one."""
    half_widths: dict[str, float] = field(default_factory=dict)
    """Of those intervals, as shares of the best time."""
    flux: FluxScore | None = None
    pressure_rms: float | None = None
    findings: tuple[str, ...] = ()
    alarms: tuple[str, ...] = ()
    """Those that showed before the best stop."""


def score(scenario: Scenario, cycles: int = 1) -> Score:
    """Scores the last of so many cycles."""
    try:
        recording = record(scenario, cycles)
    except Exception as error:  # the service would trip, and the other runs still count
        recording = Recording(settings_for(scenario), trip=f"software-fault, {error!r}")
    return score_of(recording, scenario.name)


def score_of(recording: Recording, name: str) -> Score:
    samples = recording.samples
    estimates = recording.estimates
    settings = recording.settings
    unscored = Score(
        name=name,
        trip=recording.trip,
        peak_pressure=recording.peak_pressure,
        seconds_per_step=recording.seconds_per_step,
    )
    is_cut_short = recording.trip and len(samples) - recording.best < _FEWEST_PAST_THE_BEST
    if is_cut_short or not any(recording.mean_flows):
        return unscored
    best_time = samples[recording.best].time
    times = [sample.time for sample in samples]
    checkpoints = {at: bisect_left(times, share * best_time) for at, share in CHECKPOINTS.items()}
    ours = Verdicts(
        np.array([e.stop_time.value if e.stop_time else math.inf for e in estimates]),
        np.array([estimate.stop_now for estimate in estimates]),
    )
    verdicts = {OURS: ours}
    if settings.recipe.downtime:
        verdicts |= baselines(samples, settings.process, settings.recipe.downtime)
    intervals = {at: s for at, index in checkpoints.items() if (s := estimates[index].stop_time)}
    # The best time is known only to the period.
    slack = settings.period
    return replace(
        unscored,
        best_time=best_time,
        rules={rule: _rule_score(v, recording, checkpoints) for rule, v in verdicts.items()},
        covered={at: s.low - slack <= best_time <= s.high + slack for at, s in intervals.items()},
        half_widths={at: (s.high - s.low) / 2 / best_time for at, s in intervals.items()},
        flux=flux_score(recording),
        pressure_rms=pressure_rms(recording),
        findings=tuple(sorted({f.code for estimate in estimates for f in estimate.findings})),
        alarms=tuple(code for code, index in recording.alarms.items() if index < recording.best),
    )


def _rule_score(verdicts: Verdicts, recording: Recording, checkpoints: dict[str, int]) -> RuleScore:
    # A rule that never says stop is let off with the end of the recording.
    stopped = int(np.argmax(verdicts.stops)) if verdicts.stops.any() else -1
    loss = max(1 - recording.mean_flows[stopped] / recording.mean_flows[recording.best], 0.0)
    if verdicts.stop_times is None:
        return RuleScore(loss, None)
    errors = np.abs(verdicts.stop_times / recording.samples[recording.best].time - 1)
    return RuleScore(loss, {name: float(errors[index]) for name, index in checkpoints.items()})

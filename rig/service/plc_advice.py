"""The forecast as numbers for a PLC's own screens."""

import math
from collections.abc import Mapping

from rig.control.settings import Settings
from rig.control.values import Phase, Step
from rig.estimation.estimate import Finding, Interval
from rig.estimation.whole_cycle.progress import Progress
from rig.service.hardware import Hardware
from rig.signals import ADVICE, ADVICE_COUNTER, FLOW_SIGNALS, SIGNALS

NO_ADVICE: Mapping[str, float] = {
    name: SIGNALS[name].safe or 0.0 for name in ADVICE if name != ADVICE_COUNTER
}


class PlcAdvice:
    """An observer of the steps. Its failure is an alarm, and never a trip."""

    def __init__(self, hardware: Hardware, settings: Settings) -> None:
        self._hardware = hardware
        self._lost_after = settings.limits.lost_after
        self._measured_at = -math.inf
        self._failing_since: float | None = None
        self._time = 0.0
        self._is_withdrawn = False

    def observe(self, step: Step) -> None:
        self._time = step.time
        flows = (step.readings[name] for name in FLOW_SIGNALS if name in step.readings)
        if any(reading.value is not None for reading in flows):
            self._measured_at = step.time
        is_blind = step.time - self._measured_at > self._lost_after
        if not self._is_withdrawn:
            self._hardware.advise(NO_ADVICE if is_blind else advice_from(step))

    def faults(self) -> list[Finding]:
        if not (failure := self._hardware.advice_failure()):
            self._failing_since = None
            return []
        if self._failing_since is None:
            self._failing_since = self._time
        if self._time - self._failing_since < self._lost_after:
            return []
        text = f"The PLC is not getting advice: {failure}"
        return [Finding("advice-lost", text, "Go by this screen, and check the link to the PLC.")]

    def withdraw(self) -> None:
        """Marks the advice invalid for good, as the service ends."""
        self._is_withdrawn = True
        self._hardware.advise(NO_ADVICE, at_once=True)


def advice_from(step: Step) -> Mapping[str, float]:
    estimate = step.estimate
    elapsed = step.cycle_time
    if estimate is None or elapsed is None or step.cycle_ended or step.interrupted:
        return NO_ADVICE
    if step.is_in_doubt:
        return NO_ADVICE
    progress = estimate.progress
    if progress and progress.index:
        return _of_later_step(progress, elapsed)
    if estimate.stop_now:
        stop = Interval(elapsed, elapsed, elapsed)
    elif estimate.stop_time and step.phase is Phase.FILTERING:
        stop = estimate.stop_time
    else:
        return NO_ADVICE
    constants = {"alpha": estimate.alpha, "medium_resistance": estimate.medium_resistance}
    return {
        **NO_ADVICE,
        **(_of_cake(progress) if progress else {}),
        "time_to_stop": max(stop.value - elapsed, 0.0),
        "time_to_stop_low": max(stop.low - elapsed, 0.0),
        "time_to_stop_high": max(stop.high - elapsed, 0.0),
        "time_to_step_end": max(stop.value - elapsed, 0.0),
        **{name: known.value if known else math.nan for name, known in constants.items()},
        "stop_soon": float(step.stop_soon or estimate.stop_now),
        "stop_now": float(estimate.stop_now),
        "advice_valid": 1.0,
    }


def _of_later_step(progress: Progress, elapsed: float) -> Mapping[str, float]:
    if progress.end is None or not progress.is_running:
        return NO_ADVICE
    return {
        **NO_ADVICE,
        **_of_cake(progress),
        "time_to_step_end": max(progress.end.value - elapsed, 0.0),
        f"end_{progress.kind}": float(progress.end_now),
        "advice_valid": 1.0,
    }


def _of_cake(progress: Progress) -> Mapping[str, float]:
    figures = {"dry_solids": progress.dry_solids, "moisture": progress.moisture}
    return {name: known.value for name, known in figures.items() if known}

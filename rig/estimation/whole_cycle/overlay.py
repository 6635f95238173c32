"""Puts what the steps' tracker knows into an estimate of the feed."""

from dataclasses import replace

from rig.estimation import findings
from rig.estimation.estimate import Estimate
from rig.estimation.whole_cycle.progress import Progress
from rig.physics.process import StopReason
from rig.physics.steps import FilterKind

_NEARLY_OUT = 0.8  # of the filtrate that is expected, which is a rough figure in a first cycle


def with_progress(estimate: Estimate, progress: Progress, kind: FilterKind) -> Estimate:
    """The estimate's own stop is that of a limit. It stands if it comes before the best end."""
    # That is what filling chambers look like, and liquid that runs out.
    if kind.is_press or (kind is FilterKind.NUTSCHE and (progress.fill or 0.0) > _NEARLY_OUT):
        found = (each for each in estimate.findings if each is not findings.RESISTANCE_CLIMBING)
        estimate = replace(estimate, findings=tuple(found))
    estimate = replace(estimate, progress=progress)
    if progress.index:
        return replace(estimate.without_forecast("the feed has ended"), stop_reason=None)
    limit = estimate.stop_time
    end = progress.end
    if estimate.stop_now or (limit and (end is None or limit.value < end.value)):
        progress = replace(progress, end=limit, end_now=estimate.stop_now, withheld=None)
        return replace(estimate, progress=progress)
    if end is None:
        return estimate.without_forecast(progress.withheld or "the feed is not running")
    cause = StopReason.LIQUID_OUT if kind is FilterKind.NUTSCHE else StopReason.OPTIMUM
    return replace(
        estimate.without_forecast(""),
        stop_time=end,
        stop_cause=cause,
        stop_reason=cause if progress.end_now else None,
        withheld=None,
    )

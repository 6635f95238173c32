"""The constants of a lab test with a few typed readings, which are too few for the estimator."""

from dataclasses import replace

from rig.errors import InputError
from rig.estimation.estimate import Estimate
from rig.lab.fitting.api import fit_readings
from rig.lab.fitting.readings import LONGEST_TABLE
from rig.lab.history.recorded_cycle import RecordedCycle
from rig.signals import FLOW_SIGNALS, METERS


def as_fitted(last: Estimate, cycle: RecordedCycle) -> Estimate:
    """With what `rig fit` finds, if the cycle is such a test."""
    if len(cycle.time) > LONGEST_TABLE + 1 or not cycle.filtering.all():  # one is for time zero
        return last
    if last.alpha_c and not cycle.is_alone:
        return last
    process = cycle.process
    name = next(name for name in reversed(FLOW_SIGNALS) if name in cycle.signals)
    amounts = cycle.signals[name]
    volume = None if name in METERS else amounts * process.volume_per_unit(name)
    try:
        (test,) = fit_readings(
            cycle.time,
            pressure=cycle.signals["inlet_pressure"] - cycle.signals.get("outlet_pressure", 0.0),
            volume=volume,
            flow=amounts if volume is None else None,
            area=process.area,
            viscosity=process.viscosity,
            solids=process.solids,
        ).tests
    except (InputError, ValueError):
        return last
    if test.alpha_c is None:
        return last
    volume_so_far = float(test.points.trace[2][-1])
    return replace(
        last,
        volume=volume_so_far,
        mean_flow=volume_so_far / (last.time + cycle.recipes[0].dead_time),
        alpha_c=test.alpha_c,
        alpha=test.alpha,
        cake_drop=test.cake_pressure,
        medium_resistance=test.medium_resistance,
        compressibility=test.compressibility,
    )

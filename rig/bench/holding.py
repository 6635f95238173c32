"""How well the flux or the pressure was held. Both are means over a pulse of the pump."""

from dataclasses import dataclass

import numpy as np

from rig.bench.recording import Recording
from rig.physics.process import Mode
from rig.physics.resistance import Array
from rig.signals import Role, named

_SETTLING_PERIODS = 30
_SETTLED_PERIODS = 10  # over which the flux at start-up is averaged
_UNDER_THE_CEILING = 0.9  # of β₀: below this, the ceiling on the flux no longer holds the pressure


@dataclass(frozen=True)
class FluxScore:
    """As shares of β₀."""

    start_error: float
    overshoot: float
    rms: float | None


def flux_score(recording: Recording) -> FluxScore | None:
    settings = recording.settings
    mode = settings.recipe.mode
    deadline = _deadline(recording)
    if mode not in (Mode.CONSTANT_RATE, Mode.FIXED_VALVE) or deadline is None:
        return None
    flows = np.array(recording.flows)
    first = int(np.argmax(flows > 0))
    errors = flows[first:] / (settings.recipe.beta0 * settings.process.area) - 1
    # A supply may be flat out while it starts, but not for the ten periods that end the start.
    settled = first + deadline - _SETTLED_PERIODS
    saturated = [
        i for i, is_saturated in enumerate(recording.is_saturated) if is_saturated and i >= settled
    ]
    holding = errors[: min([*saturated[:1], recording.best]) - first]
    # On time means in the band by the deadline: a fixed valve is meant to leave it again.
    window = np.ones(_SETTLED_PERIODS) / _SETTLED_PERIODS
    smoothed = np.abs(np.convolve(errors[:deadline], window, "valid"))
    held = mode is Mode.CONSTANT_RATE and len(holding) > deadline + _SETTLED_PERIODS
    return FluxScore(
        start_error=float(smoothed[-1] if held else smoothed.min()),
        overshoot=max(float(errors[: 2 * deadline].max()), 0.0),
        rms=_rms(holding[deadline:]) if held else None,
    )


def pressure_rms(recording: Recording) -> float | None:
    """As a share of the setpoint, leaving out the time to settle after the start and each step."""
    settings = recording.settings
    deadline = _deadline(recording)
    if settings.recipe.mode is not Mode.CONSTANT_PRESSURE or deadline is None:
        return None
    recipe = settings.recipe
    flows = np.array(recording.flows)
    setpoints = np.array([recipe.pressure_at(time) for time in recording.times])
    has_stepped = np.abs(np.diff(setpoints, prepend=0.0)) > 0.05 * setpoints
    is_capped = flows > _UNDER_THE_CEILING * recipe.beta0 * settings.process.area
    is_upset = has_stepped | is_capped | (flows == 0) | np.array(recording.is_saturated)
    is_held = np.convolve(is_upset, np.ones(deadline))[: recording.best] == 0
    errors = (np.array(recording.drops) / setpoints - 1)[: recording.best][is_held]
    return _rms(errors) if len(errors) > _SETTLED_PERIODS else None


def _deadline(recording: Recording) -> int | None:
    """The periods that the loop may take to settle. None on a rig that has no loop."""
    settings = recording.settings
    process = settings.process
    if process.pump is None or not named(Role.ACTUATOR, among=settings.signals):
        return None
    travel = process.valve.stroke_time if process.valve else process.pump.ramp_time
    return round(travel / settings.period) + _SETTLING_PERIODS


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))

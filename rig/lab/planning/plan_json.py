"""A plan as `rig plan --json` prints it."""

from rig.lab.planning.carman_view import CarmanView
from rig.lab.planning.plan import Plan
from rig.physics.prediction import Batch, Cycle
from rig.physics.process import Mode


def plan_json(plan: Plan) -> dict[str, object]:
    cycle = plan.cycle
    return {
        **_cycle(cycle),
        **({"mode": None} if plan.is_switched else {}),
        "optimum_time_s": plan.optimum_time,
        "downtime_s": cycle.recipe.downtime,
        "beta0_m_per_s": plan.beta0,
        "reaches_beta0": plan.reaches_beta0,
        "beta0_held_s": plan.steady_time,
        "pump_pressure_at_beta0_pa": plan.pump_pressure,
        "first_valve_position": plan.first_valve,
        "first_speed": plan.speed_at(0.0),
        **plan.known.as_json(cycle.process.solids),
        "batch": _batch(plan.batch) if plan.batch else None,
        "modes": [_cycle(other) for other in plan.modes],
        "carman": _carman(plan.carman) if plan.carman else None,
        "course": [
            {"time_s": time, "volume_m3": volume, "carman_volume_m3": promised}
            for time, volume, promised in plan.course()
        ],
        **(plan.whole.as_json() if plan.whole else {}),
        "warnings": plan.warnings(),
    }


def _cycle(cycle: Cycle) -> dict[str, object]:
    stop = cycle.stop
    recipe = cycle.recipe
    opens, closes = cycle.window or (None, None)
    is_held = recipe.mode in (Mode.CONSTANT_PRESSURE, Mode.OBSERVE) and not recipe.programme
    return {
        "mode": recipe.mode,
        "pressure_setpoint_pa": recipe.pressure if is_held else None,
        "stop_time_s": stop.time,
        "stop_reason": stop.reason,
        "stop_cause": stop.reason,
        "window_from_s": opens,
        "window_to_s": closes,
        "volume_m3": stop.volume,
        "mean_flow_m3_per_s": stop.mean_flow,
        "wash_time_s": stop.wash_time,
        "cake_thickness_m": cycle.cake_thickness,
        "final_flow_m3_per_s": stop.flow,
        "final_pressure_pa": cycle.final_pressure,
    }


def _carman(carman: CarmanView) -> dict[str, object]:
    return {
        "pressure_pa": carman.pressure,
        "stop_time_s": carman.stop_time,
        "volume_m3": carman.volume,
        "mean_flow_m3_per_s": carman.mean_flow,
        "real_mean_flow_m3_per_s": carman.real_mean_flow,
    }


def _batch(batch: Batch) -> dict[str, object]:
    return {
        "volume_m3": batch.volume,
        "cycles": batch.cycles,
        "time_s": batch.time,
        "last_cycle_time_s": batch.last_cycle.time,
        "last_cycle_volume_m3": batch.last_cycle.volume,
        "equal_cycles": batch.equal_cycles,
        "equal_cycles_time_s": batch.equal_time,
    }

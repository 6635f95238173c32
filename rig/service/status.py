"""The status answer, which scripts read. Its keys carry their SI unit and never change."""

from collections.abc import Mapping
from typing import Any

from rig.estimation.estimate import Estimate
from rig.service.messages import Live
from rig.signals import Signal


def status(live: Live, estimate: Estimate | None, rows: Mapping[str, Signal]) -> dict[str, Any]:
    return {
        "name": live.rig.name,
        "phase": live.phase,
        "mode": live.recipe.mode,
        "product": live.product,
        "cycles_in_memory": live.cycles_in_memory,
        "interrupted": live.interrupted,
        "can_resume": live.can_resume,
        "age_s": live.age,
        "time_s": live.time,
        "time_to_stop_s": live.time_to_stop,
        "time_to_step_end_s": live.time_to_step_end,
        "flux_m_per_s": live.flux,
        "beta0_m_per_s": live.recipe.beta0,
        "pressure_setpoint_pa": live.recipe.pressure,
        "readings": readings_json(live.readings, rows),
        "estimate": estimate.as_json() if estimate else None,
        "alarms": [
            alarm.model_dump(exclude={"age", "shelved_for"})
            | {"age_s": alarm.age, "shelved_for_s": alarm.shelved_for}
            for alarm in live.alarms
        ],
    }


def readings_json(
    values: Mapping[str, float | None], rows: Mapping[str, Signal]
) -> dict[str, float | bool | None]:
    return {
        rows[name].json_key: value if rows[name].measure or value is None else bool(value)
        for name, value in sorted(values.items())
    }

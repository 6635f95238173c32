"""The score of someone else's controller, with ours beside it."""

from typing import Any

from rig.bench.judge import our_verdict
from rig.bench.live_plant import LivePlant

# For each figure: its words, the size of the unit that is shown, that unit, and the decimals.
_FIGURES = {
    "cycle_time_s": ("Cycle time", 1, "s", 1),
    "best_time_s": ("Best cycle time", 1, "s", 1),
    "share_of_best": ("Throughput, of the best", 0.01, "%", 2),
    "flux_overshoot": ("Flux, overshoot", 0.01, "%", 2),
    "flux_rms": ("Flux, rms while held", 0.01, "%", 2),
    "pressure_rms": ("Pressure, rms while held", 0.01, "%", 2),
    "fill": ("Fill when the feed ended", 0.01, "%", 1),
    "wash_ratio": ("Wash, of the cake's pores", 0.01, "%", 0),
    "moisture": ("Moisture", 0.01, "%", 1),
    "max_moisture": ("Moisture allowed", 0.01, "%", 1),
    "peak_pressure": ("Peak pressure, of the limit", 0.01, "%", 1),
    "pumped_without_flow_s": ("Pumped without flow", 1, "s", 1),
}


def score_sheet(plant: LivePlant, tolerance: float, *, was_troubled: bool) -> dict[str, Any]:
    if plant.judge.began is None:
        yours = None
        ours = None
        failures = ["the pump never ran"]
    else:
        yours = plant.judge.verdict(tolerance)
        ours = our_verdict(plant.scenario, plant.happenings, tolerance)
        failures = yours.limits_passed + ([] if was_troubled else yours.shortfalls)
    return {
        "passed": not failures,
        "failures": failures,
        "had_faults": was_troubled,
        "yours": yours.as_json() if yours else None,
        "ours": ours.as_json() if ours else None,
    }


def sheet_as_text(sheet: dict[str, Any]) -> str:
    columns = {who: sheet[who] for who in ("yours", "ours") if sheet[who]}
    lines = [f"{'':28}" + "".join(f"{who.title():>12}" for who in columns)] if columns else []
    for key, (words, size, unit, decimals) in _FIGURES.items():
        values = [figures.get(key) for figures in columns.values()]
        if any(value is not None for value in values):
            cells = ("–" if v is None else f"{v / size:.{decimals}f} {unit}" for v in values)
            lines.append(f"{words:28}" + "".join(f"{cell:>12}" for cell in cells))
    if sheet["failures"]:
        lines.append(f"Not passed: {'; '.join(sheet['failures'])}.")
    elif sheet["had_faults"]:
        lines.append("Passed: no limit was passed. With faults, only the limits count.")
    else:
        lines.append("Passed: no limit was passed, and every score is within the tolerance.")
    return "\n".join(lines)

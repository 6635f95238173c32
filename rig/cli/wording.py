"""A running cycle in words. Light enough for `rig ctl`."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from rig.text.durations import FAR_OFF, SECONDS_MATTER_WITHIN, clock_text, time_of_day
from rig.text.words import STOP_WORDS, basis_text, dry_mass_text, moisture_text, window_text

TEXT_LINES_PER_DOWNTIME = 6  # a cycle lasts a few downtimes, so its lines about fill a screen


def estimate_text(estimate: Mapping[str, Any], volume_label: str, volume_size: float) -> str:
    """One line, from an estimate's JSON."""
    volume = estimate["volume_m3"] / volume_size
    digits = ".0f" if volume >= 1000 else ".4g"
    parts = [clock_text(estimate["time_s"]), f"{volume:{digits}} {volume_label}"]
    if alpha := estimate["alpha_m_per_kg"]:
        parts.append(f"α {alpha:.3g} m/kg")
    elif alpha_c := estimate["alpha_c_per_m2"]:
        parts.append(f"α·c {alpha_c:.3g} 1/m²")
    if estimate.get("dry_solids_kg"):
        parts.append(f"{dry_mass_text(estimate['dry_solids_kg'])} dry")
    if estimate.get("moisture"):
        parts.append(moisture_text(*(estimate[f"moisture{end}"] for end in ("", "_low", "_high"))))
    if estimate.get("step_kind") not in (None, "feed"):
        parts.append(_step_text(estimate))
    elif estimate["stop_reason"]:
        parts.append(f"STOP ({estimate['stop_reason']})")
    elif estimate["stop_time_s"] is not None:
        stop, low, high = (clock_text(estimate[f"stop_time{e}_s"]) for e in ("", "_low", "_high"))
        parts.append(f"stop at {stop} ({low} to {high})")
        if estimate["stop_cause"] not in (None, "optimum"):
            parts.append(estimate["stop_cause"])
        if estimate["window_to_s"] is not None:
            opens, closes = (clock_text(estimate[f"window_{end}_s"]) for end in ("from", "to"))
            parts.append(f"window {opens} to {closes}")
    else:
        parts.append(f"no forecast: {estimate['withheld'] or 'too few readings so far'}")
    return "  ".join(parts)


def _step_text(estimate: Mapping[str, Any]) -> str:
    kind = estimate["step_kind"]
    if estimate["step_end_now"]:
        return f"END THE {kind.upper()}"
    if estimate["step_end_s"] is None:
        return f"{kind}, no forecast: {estimate['step_withheld']}"
    end, low, high = (clock_text(estimate[f"step_end{e}_s"]) for e in ("", "_low", "_high"))
    return f"end the {kind} at {end} ({low} to {high})"


def forecast_lines(estimate: Mapping[str, Any], began: float) -> Iterator[str]:
    """The stop and its window as times of day. `began` is in seconds since 1970."""
    now = datetime.now()

    def clock(cycle_time: float, *, seconds: bool) -> str:
        moment = datetime.fromtimestamp(began + min(cycle_time, FAR_OFF))
        return time_of_day(moment, now, seconds=seconds)

    opens, closes = estimate["window_from_s"], estimate["window_to_s"]
    stop = estimate["stop_time_s"]
    cause = STOP_WORDS.get(estimate["stop_cause"])
    age = now.timestamp() - began
    if kind := estimate.get("step_kind"):
        if (end := estimate["step_end_s"]) is not None and not estimate["step_end_now"]:
            yield f"End the {kind} at {clock(end, seconds=end - age < SECONDS_MATTER_WITHIN)}"
    elif stop is not None and cause and not estimate["stop_now"]:
        when = clock(stop, seconds=stop - age < SECONDS_MATTER_WITHIN)
        rests_on = basis_text(estimate["cycles_remembered"])
        yield f"Stop at {when}, when {cause.foretold}. The forecast rests on {rests_on}"
    if (
        opens is not None
        and closes
        and closes > age
        and estimate["stop_reason"] in (None, "optimum")
    ):
        exact = closes - age < SECONDS_MATTER_WITHIN
        first = clock(opens, seconds=exact) if opens > age else None
        yield window_text(first, clock(closes, seconds=exact))

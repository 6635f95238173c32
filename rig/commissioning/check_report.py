"""The result of `rig check`, for people and for scripts."""

import math
from typing import Any

from rig.commissioning.plausible import with_unit
from rig.commissioning.results import CheckResult, LinkResult, Remarks, SignalResult
from rig.signals import SIGNALS, Signal
from rig.text.columns import columns


def as_json(result: CheckResult) -> dict[str, Any]:
    return {
        "passed": result.passed,
        "period_s": result.period,
        "signals": {signal.name: _signal_json(signal) for signal in result.signals},
        "links": {
            link.name: {
                "wire_time_s": link.wire_time,
                "measured_time_s": link.measured_time,
                "keeps_period": link.keeps_period,
                "problems": link.problems,
            }
            for link in result.links
        },
        "warnings": result.warnings,
    }


def as_text(result: CheckResult) -> str:
    header = ("signal", "raw", "value", "round trip", "quality")
    rows = [_signal_row(one, result.own.get(one.name, SIGNALS[one.name])) for one in result.signals]
    lines = [*columns([header, *rows]), ""]
    lines += [_link_line(link, result.period) for link in result.links]
    lines += [
        f"{signal.name}: stops {signal.bus_timeout:g} s after the bus falls silent"
        for signal in result.signals
        if signal.bus_timeout
    ]
    parts: list[tuple[str, Remarks]] = [(f"signals.{one.name}", one) for one in result.signals]
    parts += [(f"links.{one.name}", one) for one in result.links]
    for subject, part in (*parts, ("rig", result)):
        if part.problems or part.warnings:
            lines += ["", subject]
            lines += [
                f"  {'problem:' if n == 0 else '        '} {text}"
                for n, text in enumerate(part.problems)
            ]
            lines += [f"  warning: {text}" for text in part.warnings]
    verdict = "Passed. Compare each value with its instrument's display."
    return "\n".join([*lines, "", verdict if result.passed else "Failed."])


def _signal_json(signal: SignalResult) -> dict[str, Any]:
    measure = SIGNALS[signal.name].measure
    raw = signal.raw
    return {
        "link": signal.link,
        "quality": signal.quality,
        "raw": None if isinstance(raw, float) and not math.isfinite(raw) else raw,
        "registers": signal.registers,
        "value" + (measure.json_suffix if measure else ""): signal.value,
        "round_trip_s": signal.round_trip,
        "bus_timeout_s": signal.bus_timeout,
        "problems": signal.problems,
        "warnings": signal.warnings,
    }


def _signal_row(signal: SignalResult, row: Signal) -> tuple[str, ...]:
    value = "-" if signal.value is None else with_unit(row, signal.value)
    return signal.name, _raw(signal), value, _milliseconds(signal.round_trip), signal.quality


def _raw(signal: SignalResult) -> str:
    if signal.raw is None:
        return "-"
    text = f"{signal.raw:.7g}" if isinstance(signal.raw, float) else ascii(signal.raw)[:40]
    if signal.registers and len(signal.registers) > 1:
        return f"{text} ({' '.join(f'{word:04X}' for word in signal.registers)})"
    return text


def _link_line(link: LinkResult, period: float) -> str:
    times = {"on the wire": link.wire_time, "measured": link.measured_time}
    known = ", ".join(f"{_milliseconds(t)} {label}" for label, t in times.items() if t is not None)
    if link.keeps_period is None:
        return f"link {link.name}: not timed"
    verdict = "keeps" if link.keeps_period else "cannot keep"
    return f"link {link.name}: {verdict} the period of {period:g} s ({known})"


def _milliseconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{seconds * 1e3:.1f} ms"

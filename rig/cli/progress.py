"""A running cycle as lines of text or JSON."""

import json
import queue
import threading
from contextlib import suppress

from rig.control.values import Step
from rig.estimation.estimate import Estimate, Finding

_REFRESHES_PER_TEXT_LINE = 30


def clock_text(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def estimate_text(estimate: Estimate) -> str:
    parts = [clock_text(estimate.time), f"{estimate.volume:.4g} m³"]
    if estimate.alpha:
        parts.append(f"α {estimate.alpha.value:.3g} m/kg")
    elif estimate.alpha_c:
        parts.append(f"α·c {estimate.alpha_c.value:.3g} 1/m²")
    if estimate.stop_reason:
        parts.append(f"STOP ({estimate.stop_reason})")
    elif stop := estimate.stop_time:
        parts.append(
            f"stop at {clock_text(stop.value)} ({clock_text(stop.low)} to {clock_text(stop.high)})"
        )
    else:
        parts.append(f"no forecast: {estimate.withheld}")
    return "  ".join(parts)


class Progress:
    """Prints from a thread of its own, because a full pipe would otherwise hold up control."""

    def __init__(self, *, as_json: bool) -> None:
        self._as_json = as_json
        self._refreshes = 0
        self._lines: queue.Queue[str | None] = queue.Queue(maxsize=10_000)
        self._thread = threading.Thread(target=self._work, name="progress", daemon=True)
        self._thread.start()

    def observe(self, step: Step) -> None:
        lines = [] if self._as_json else [event.text for event in step.events]
        if step.estimate and step.refreshed:
            self._refreshes += 1
            if self._as_json:
                lines.append(json.dumps(step.estimate.as_json()))
            elif step.cycle_ended or self._refreshes % _REFRESHES_PER_TEXT_LINE == 0:
                lines.append(estimate_text(step.estimate))
        with suppress(queue.Full):
            for line in lines:
                self._lines.put_nowait(line)

    def faults(self) -> list[Finding]:
        return []

    def close(self) -> None:
        self._lines.put(None)
        self._thread.join()

    def _work(self) -> None:
        while (line := self._lines.get()) is not None:
            with suppress(OSError):
                print(line, flush=True)

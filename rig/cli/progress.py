"""A running rig as lines of text or JSON."""

import sys
import time

from rig.cli.printer import Printer
from rig.cli.wording import TEXT_LINES_PER_DOWNTIME, estimate_text
from rig.commissioning.trace import frame_text
from rig.config.links import LinkSection
from rig.control.values import Phase, Step
from rig.estimation.estimate import Estimate, Finding
from rig.text import printable
from rig.text.json_text import json_text

_SHORTEST_SCALE = 60.0  # s. With no downtime, the lines come ever more seldom from this on


class Progress:
    def __init__(self, volume_unit: tuple[str, float], *, as_json: bool) -> None:
        self._volume_unit = volume_unit
        self._as_json = as_json
        self._shown_at = 0.0
        self._output = Printer(sys.stdout)
        self._errors = Printer(sys.stderr)

    def observe(self, step: Step) -> None:
        for event in step.events:
            if event.code == Phase.TRIPPED:
                continue  # the trip's own event says so
            text = f"Tripped. {event.text}" if event.kind == "trip" else event.text
            printer = self._errors if self._as_json or event.kind == "trip" else self._output
            printer.print(_stamped(text))
        if step.cycle_began:
            self._shown_at = 0.0
        if step.estimate and step.refreshed:
            scale = step.recipe.downtime or max(self._shown_at, _SHORTEST_SCALE)
            spacing = scale / TEXT_LINES_PER_DOWNTIME
            if self._as_json or step.cycle_ended or step.estimate.time >= self._shown_at + spacing:
                self._show(step.estimate)
        if step.abandoned and self._as_json:
            self._show(Estimate(time=0.0, volume=0.0, stop_reason=step.abandoned))

    def say(self, text: str) -> None:
        self._errors.print(_stamped(text))

    def trace(self, link: LinkSection, direction: str, data: bytes) -> None:
        self._errors.print(frame_text(link, direction, data))

    def faults(self) -> list[Finding]:
        return []

    def close(self) -> None:
        self._output.close()
        self._errors.close()

    def _show(self, estimate: Estimate) -> None:
        self._shown_at = estimate.time
        if self._as_json:
            self._output.print(json_text(estimate.as_json()))
        else:
            self._output.print(_stamped(estimate_text(estimate.as_json(), *self._volume_unit)))


def _stamped(text: str) -> str:
    return f"{time.strftime('%H:%M:%S')}  {printable(text)}"

"""One logged run: its figures, its notes and its course."""

from collections.abc import Iterator
from typing import ClassVar, cast

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Grid
from textual.widgets import Label

from rig.dashboard.dialogs.dialog import Dialog, Viewer
from rig.dashboard.drawing.chart import Chart, ChartLine
from rig.dashboard.formats import scientific, stopwatch
from rig.dashboard.run_words import cake_texts, remarks
from rig.dashboard.view import View
from rig.dashboard.widgets.chart_panel import ChartPanel
from rig.service.messages import Live, PastRun, ShownRun, Units


class PastRunDialog(Dialog[bool]):
    """Answers True if the run is to be annotated."""

    BINDINGS: ClassVar = [Binding("e", "dismiss(True)"), Binding("q,enter", "dismiss(None)")]
    HINT = "e Annotate   Esc Close"

    def __init__(self, run: ShownRun, course: PastRun) -> None:
        super().__init__(f"Run {run.id}" + (f", {run.product}" if run.product else ""))
        self._run = run
        self._course = course

    def body(self) -> ComposeResult:
        view = cast(Viewer, self.app).view
        assert view.live
        for line in (", ".join(self._figures(view.live.rig.units)), remarks(self._run)):
            if line:
                yield Label(line, markup=False, classes="facts")
        panels = [ChartPanel(self._volume), ChartPanel(self._drop)]
        for panel in panels:
            panel.show(view)
        yield Grid(*panels, classes="charts")

    def _figures(self, units: Units) -> Iterator[str]:
        run = self._run
        if run.volume is not None and run.time is not None:
            yield f"{units.volume.text(run.volume)} in {stopwatch(run.time)}"
        if run.alpha:
            yield f"α {scientific(run.alpha)} m/kg"
        elif run.alpha_c:
            yield f"α·c {scientific(run.alpha_c)} 1/m²"
        if run.medium_resistance:
            yield f"Rm {scientific(run.medium_resistance)} 1/m"
        for key, text in cake_texts(run).items():
            yield f"{key.replace('_', ' ')} {text}"
        if run.solids:
            yield f"c {run.solids:.4g} kg/m³"
        if self._course.porosity:
            yield f"porosity {self._course.porosity:.3f}"

    def _volume(self, _: View, live: Live) -> Chart:
        unit = live.rig.units.volume
        lines = [ChartLine("", self._course.volume)]
        return Chart(f"Filtrate, {unit.label}", lines, unit.gain, empty="none was logged")

    def _drop(self, _: View, live: Live) -> Chart:
        unit = live.rig.units.pressure
        lines = [ChartLine("", self._course.drop)]
        return Chart(f"Pressure drop, {unit.label}", lines, unit.gain, empty="no gauge")

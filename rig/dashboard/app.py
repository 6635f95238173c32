"""The dashboard."""

import asyncio
from collections import deque
from typing import Any, ClassVar

from textual.app import App, ComposeResult
from textual.widgets import Digits, Footer, Label
from textual_plotext import PlotextPlot

from rig.service.client import Client, ServiceUnavailable


class Dashboard(App[None]):
    BINDINGS: ClassVar = [("x", "command('stop')", "Stop"), ("q", "quit", "Quit")]

    def __init__(self, client: Client) -> None:
        super().__init__()
        self._client = client
        self._history: deque[dict[str, Any]] = deque(maxlen=600)

    def compose(self) -> ComposeResult:
        yield Label(markup=False)
        yield Digits()
        yield PlotextPlot(id="flux")
        yield PlotextPlot(id="pressure")
        yield Footer()

    def on_mount(self) -> None:
        self.set_interval(0.5, self._refresh)

    async def action_command(self, action: str) -> None:
        if refusal := await asyncio.to_thread(self._client.command, action):
            self.notify(refusal, markup=False)

    async def _refresh(self) -> None:
        try:
            status = await asyncio.to_thread(self._client.ask, "status")
        except ServiceUnavailable as error:
            self.query_one(Label).update(str(error))
            return
        estimate = status["estimate"] or {}
        self.query_one(Label).update("STOP NOW" if estimate.get("stop_now") else status["phase"])
        if estimate.get("stop_time_s"):
            left = max(round(estimate["stop_time_s"] - estimate["time_s"]), 0)
            self.query_one(Digits).update(f"{left // 60}:{left % 60:02}")
        if status.get("flux_m_per_s") is not None and status["inlet_pressure_pa"] is not None:
            self._history.append(status)
            self._plot("flux", "Flux, m/h", "flux_m_per_s", 3600)
            self._plot("pressure", "Inlet, bar", "inlet_pressure_pa", 1e-5)

    def _plot(self, name: str, title: str, key: str, factor: float) -> None:
        plot = self.query_one(f"#{name}", PlotextPlot)
        plot.plt.clear_data()
        plot.plt.title(title)
        minutes = [status["time_s"] / 60 for status in self._history]
        plot.plt.plot(minutes, [status[key] * factor for status in self._history], marker="braille")
        plot.refresh()

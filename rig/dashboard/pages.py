"""What is on each page, and what it needs from the service besides the live values."""

from textual.app import ComposeResult
from textual.containers import Grid, Horizontal, Vertical, VerticalScroll

from rig.dashboard import charts
from rig.dashboard.widgets.advice_list import AdviceList
from rig.dashboard.widgets.alarm_list import AlarmList
from rig.dashboard.widgets.chart_panel import ChartPanel, SignalCharts
from rig.dashboard.widgets.constants import Constants
from rig.dashboard.widgets.diagram import Diagram
from rig.dashboard.widgets.event_list import EventList
from rig.dashboard.widgets.gauges import Gauges
from rig.dashboard.widgets.instrument_table import InstrumentTable
from rig.dashboard.widgets.notices import Notices
from rig.dashboard.widgets.run_table import RunTable
from rig.service.messages import Advice, Events, InstrumentList, Message, Runs, Trends

NEEDS: dict[str, tuple[type[Message], ...]] = {
    "overview": (Trends, Events),
    "plots": (Trends,),
    "alarms": (Events,),
    "instruments": (InstrumentList, Trends),
    "runs": (Runs,),
    "advice": (Advice,),
}


def new_page(name: str) -> Vertical:
    return Vertical(*_parts(name), id=name)


def _parts(page: str) -> ComposeResult:
    match page:
        case "overview":
            yield Notices()
            yield Diagram()
            side = Vertical(Gauges(), Constants(), EventList(), id="side")
            yield Horizontal(side, _cycle_plots())
        case "plots":
            yield _cycle_plots()
        case "alarms":
            yield VerticalScroll(AlarmList(), EventList())
        case "instruments":
            yield VerticalScroll(InstrumentTable(), SignalCharts())
        case "runs":
            by_run = (charts.cake_by_run, charts.cloth_by_run)
            yield Grid(*map(ChartPanel, by_run), classes="charts")
            yield VerticalScroll(RunTable())
        case "advice":
            yield VerticalScroll(AdviceList())


def _cycle_plots() -> Grid:
    shown = (charts.flux, charts.mean_flow, charts.pressures, charts.resistance)
    return Grid(*map(ChartPanel, shown), classes="charts")

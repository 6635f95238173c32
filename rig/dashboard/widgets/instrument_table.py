"""Each signal: its value, how old and how good it is, and how its device is doing."""

from rig.dashboard.drawing.lines import Line, heading, table, wrapped
from rig.dashboard.formats import roughly
from rig.dashboard.view import View
from rig.dashboard.widgets.panel import Panel
from rig.service.messages import ShownInstrument

_COLUMNS = ("Signal", ">Value", "", ">Age", "Quality", ">Errors", ">Round trip")


class InstrumentTable(Panel):
    def draw(self, view: View, width: int, height: int) -> list[Line]:
        instruments = view.instruments.instruments
        lines = [heading("Instruments", width), *table(_COLUMNS, [*map(_row, instruments)], width)]
        troubled = [one for one in instruments if one.value is None and one.detail]
        if troubled:
            lines += [[], heading("What is wrong", width)]
        for one in troubled:
            lines += [[(row, "plain")] for row in wrapped(f"{one.name}: {one.detail}", width)]
        return lines


def _row(instrument: ShownInstrument) -> Line:
    value = instrument.value
    unit = instrument.unit
    age = instrument.age
    if value is None:
        shown = "–"
    elif unit:
        shown = unit.number(value)
    elif instrument.name == "vent":
        shown = "open" if value else "shut"
    else:
        shown = "on" if value else "off"
    trip = instrument.round_trip
    return [
        (instrument.name, "plain"),
        (shown, "value"),
        (unit.label if unit else "", "label"),
        ("never" if age is None else f"{age:.1f} s" if age < 10 else roughly(age), "value"),
        (f"▲ {instrument.quality}", "warning") if value is None else (instrument.quality, "value"),
        (str(instrument.errors), "plain" if instrument.errors else "label"),
        ("–" if trip is None else f"{1000 * trip:.1f} ms", "plain"),
    ]

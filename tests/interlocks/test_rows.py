"""Each row acts within the time that the manual gives for it, and the manual has each row."""

from dataclasses import replace

import pytest

from rig.control.interlocks import interlocks
from rig.control.interlocks.interlocks import ROWS
from rig.control.step_position import StepPosition
from rig.physics.process import Mode
from rig.physics.steps import CycleStep, StepKind
from tests.interlocks.manual_table import PAGE, up_to_date
from tests.interlocks.panel import Panel, within


def running(kind, *signals, **keys):
    return Panel(kind, *signals, **{"limit": 200} | keys).running(200 if "max_cake" in keys else 40)


def freeze(panel, *names):
    panel.steady.update(names)
    return panel


def filling(panel, **changes):
    vars(panel).update(filling=True, **changes)
    return panel.switch_on()


def by_hand(panel):
    panel.recipe = replace(panel.recipe, mode=Mode.MANUAL)
    return panel


def after(panel, seconds, **values):
    panel.run(seconds, **values)
    return panel


def stalled(panel):
    panel.time += 60
    return panel


def in_step(index, **position):
    """A membrane press in its squeeze (1) or its blow (2)."""
    steps = (
        CycleStep(kind=StepKind.FEED),
        CycleStep(kind=StepKind.SQUEEZE, outputs=("squeeze",), pressure=8e5, max_pressure=9e5),
        CycleStep(kind=StepKind.BLOW, outputs=("blow", "squeeze"), max_pressure=50),
    )
    panel = Panel("on-off", "squeeze_pressure", "closed", "feed_flow", steps=steps)
    panel.wanted, panel.values["closed"] = True, 1.0
    position = position or {"is_running": True}
    panel.interlocks.position = StepPosition(panel.settings, index, lasted=60, **position)
    return panel


GAUGED, WEIGHED = ("throttled", "pump_pressure"), ("on-off", "filtrate_mass")
GONE = {"filtrate_flow": 0, "inlet_pressure": 0}
# For each row: the first words of its failure, a rig, and the readings that it then gets.
EXAMPLES = {
    "The membranes pass": (lambda: in_step(1), {"squeeze_pressure": 9.1e5}),
    "The inlet passes": (lambda: in_step(2), {"inlet_pressure": 51}),
    "An input that": (lambda: in_step(1), {"closed": 0}),
    "The membranes' gauge": (lambda: in_step(2), {"squeeze_pressure": None}),
    "A step cannot": (lambda: in_step(1, is_waiting=True), {"feed_flow": 50}),
    "The feed flows during": (lambda: in_step(1), {"feed_flow": 50}),
    "The membranes inflate": (lambda: in_step(0), {"squeeze_pressure": 8e5}),
    "The membranes stay": (lambda: in_step(1), {"squeeze_pressure": 3e5}),
    "A wash or a blow": (lambda: in_step(2), {"inlet_pressure": 40}),
    "Pressure stays after": (lambda: in_step(2, is_venting=True), {"squeeze_pressure": 1e5}),
    "The service wakes": (lambda: stalled(running("on-off")), {}),
    "The pressure or the vacuum": (lambda: running("on-off"), {"inlet_pressure": 201}),
    "The pressure would pass": (
        lambda: running("displacement", ramp=8, limit=100),
        {"inlet_pressure": lambda second: 40 + 15 * second},
    ),
    "The pressure passes": (lambda: Panel("on-off"), {"inlet_pressure": 101}),
    "The regulator gives": (lambda: running("gas"), {"inlet_pressure": 90}),
    "The pump's drive": (lambda: running("drive"), {"pump": (None, "fault", "overcurrent")}),
    "A switch, a drive": (lambda: running("drive"), {"speed": None}),
    "The gauge is silent": (lambda: running("drive"), {"inlet_pressure": None}),
    "A switch reads": (lambda: running("gas", "vent"), {"vent": 1.0}),
    "The valve sticks": (lambda: running("throttled", "valve_position").send(valve=0.6), {}),
    "The pump's switch": (lambda: Panel("on-off", "dosing"), {"dosing": None}),
    "A signal that the rig needs": (lambda: Panel("on-off"), {"filtrate_flow": None}),
    "A signal that the rig can": (lambda: running("on-off", "temperature"), {"temperature": None}),
    "A fill shows": (lambda: filling(Panel("on-off"), blind_for=60), {}),
    "The supply does not": (lambda: running("on-off", "running"), {"running": 0, **GONE}),
    "The pump runs dry": (lambda: running("on-off"), GONE),
    "A feed meter shows": (
        lambda: after(filling(Panel("on-off", "feed_flow")), 20, inlet_pressure=5, feed_flow=100),
        {"feed_flow": 0},
    ),
    "The supply fails": (lambda: running("gas"), GONE),
    "The valve is shut": (lambda: by_hand(running("throttled")).send(valve=0), GONE),
    "`pump_pressure` shows the line": (lambda: running(*GAUGED), {"pump_pressure": 99, **GONE}),
    "`pump_pressure` shows the pump": (lambda: running(*GAUGED), {"pump_pressure": 0, **GONE}),
    "The flow and the drop": (lambda: running("throttled"), GONE),
    "The pump is starved": (lambda: running(*GAUGED), {"pump_pressure": 20}),
    "The flow is off": (lambda: running("throttled"), {"filtrate_flow": 195}),
    "The line is shut": (lambda: running("throttled"), {"inlet_pressure": 99, "filtrate_flow": 0}),
    "There is pressure": (lambda: running("gas"), {"filtrate_flow": 0}),
    "No filtrate comes": (lambda: running("on-off"), {"filtrate_flow": 0}),
    "No filtrate is": (lambda: running("gas", max_cake=1), {"filtrate_flow": 0}),
    "The gauge is frozen": (
        lambda: after(freeze(running("gas", limit=90), "inlet_pressure"), 2),
        {"filtrate_flow": 50},
    ),
    "The gauge stays": (lambda: freeze(running("on-off"), "inlet_pressure"), {}),
    "The gauge reads low": (lambda: running("gas", limit=80).send(regulator=95.0), {}),
    "The gauge freezes (": (lambda: freeze(running("gas"), "inlet_pressure"), {}),
    "The gauge drops": (
        lambda: freeze(running("on-off", mode=Mode.OBSERVE), "inlet_pressure"),
        {"inlet_pressure": 0},
    ),
    "The gauge freezes just": (
        lambda: after(freeze(running("gas"), "inlet_pressure"), 3).switch_off(),
        {},
    ),
    "The gauge reads less": (lambda: running("drive", "pump_pressure"), {"pump_pressure": 99}),
    "The gauge reads backwards": (lambda: running("on-off"), {"inlet_pressure": -40}),
    "The gauge shows no": (lambda: running("on-off"), {"inlet_pressure": 0}),
    "The gauge falls": (lambda: running("on-off"), {"inlet_pressure": 15}),
    "The vessel reaches": (lambda: running(*WEIGHED, max_mass=4050), {}),
    "The vessel's reading": (lambda: running(*WEIGHED, max_mass=9e3), {"filtrate_mass": 1e4}),
    "The vessel is full": (
        lambda: running(*WEIGHED, "recirculation", max_mass=4050).send(recirculation=True),
        {},
    ),
    "The recirculation": (lambda: running(*WEIGHED, "recirculation").send(recirculation=True), {}),
    "Filtrate runs on": (lambda: running(*WEIGHED, max_mass=4050).switch_off(), {}),
    "A meter or another": (lambda: freeze(running("on-off"), "filtrate_flow"), {}),
    "One flow instrument": (lambda: running("gas", "feed_flow", max_cake=1), {"filtrate_flow": 0}),
    "The supply runs on": (lambda: running("on-off", "running").switch_off(), GONE),
    "The contactor welds": (lambda: running("on-off").switch_off(), {}),
    "The shut-off valve": (lambda: running("gas").switch_off(), {}),
    "The vent stays": (lambda: running("gas", "vent").switch_off(), {}),
    "Pressure is trapped": (lambda: running("gas").switch_off(), {"filtrate_flow": 0}),
}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.failure[:30])
def test_a_row_acts_in_its_time_with_no_help_from_the_others(row, monkeypatch):
    ((make, readings),) = (
        each for words, each in EXAMPLES.items() if row.failure.startswith(words)
    )
    monkeypatch.setattr(interlocks, "ROWS", (row,))
    panel = make()
    tripped = panel.run(row.within + 5, **readings)
    assert (tripped or next(iter(panel.first.items()), None)) == (row.code, within(row.within))
    assert bool(tripped) == (row.effect == "trip")


def test_the_manuals_tables_are_made_from_the_rows():
    page = PAGE.read_text("utf-8")
    assert page == up_to_date(page), "run: python -m tests.interlocks.manual_table"

"""Planning and sizing by the whole cycle, and the files that `rig init` writes for it."""

import io
from pathlib import Path

import pytest
import tomli_w
from pytest import approx

from rig.config.rig_file import load_rig
from rig.physics.steps import FilterKind
from tests.whole_cycle.plain_press import MEMBRANE, PlainPress

CAKE = "--alpha-c '1.2e15 1/m2' --hold-pressure '12 bar' --cake-density '280 kg/m3'"
FULL_VOLUME, FULL_TIME = 28.8, 1e-3 * 1.2e15 * (28.8 / 300) ** 2 / (2 * 12e5)


def planned(rig, sections, options=""):
    Path("press.toml").write_text(tomli_w.dumps(sections))
    return rig.json(f"plan press.toml {CAKE} {options}")


def test_a_chamber_press_is_planned_until_it_is_full(rig):
    plan = planned(rig, PlainPress().rig_sections(), "--duty '30 t/d'")
    assert (plan["volume_m3"], plan["stop_time_s"]) == approx((FULL_VOLUME, FULL_TIME), rel=1e-3)
    assert plan["dry_solids_kg"] == approx(280 * 4.8)
    assert plan["dry_solids_kg_per_day"] == approx(1344 * 86400 / (FULL_TIME + 1800), rel=1e-3)
    assert plan["filters_needed"] == 2
    assert "wetter than cycle.max_moisture" in plan["warnings"][0]


def test_twice_the_solids_fill_it_with_half_the_filtrate(rig):
    plan = planned(rig, PlainPress().rig_sections(), "--solids '93.33 kg/m3'")
    assert (plan["volume_m3"], plan["dry_solids_kg"]) == approx((FULL_VOLUME / 2, 1344), rel=1e-3)


def test_a_membrane_press_is_planned_with_its_least_fill_and_its_timers(rig):
    sections = MEMBRANE.rig_sections()
    sections["steps"][1]["time"] = "5 min"
    plan = planned(rig, sections)
    assert plan["volume_m3"] == approx(0.7 * FULL_VOLUME, rel=1e-3)
    assert plan["cycle_time_s"] == approx(0.49 * FULL_TIME + 300 + 1800, rel=1e-3)
    assert "The blow is left out" in plan["warnings"][0]


def test_a_nutsche_is_planned_through_its_charge(rig):
    sections = PlainPress().rig_sections() | {"filter": {"kind": "nutsche", "area": "300 m2"}}
    assert "give cycle.charge" in " ".join(planned(rig, sections)["warnings"])
    sections["cycle"]["charge"] = "70 m3"
    assert planned(rig, sections)["volume_m3"] == approx(70 * (1 - 40 / 280), rel=1e-3)


def test_a_press_is_sized_for_dry_tonnes_a_day(rig):
    line = (
        "size press --duty '20 t/d' --pressure '12 bar' --viscosity '1 cP' --alpha-c '1.2e15 1/m2'"
        " --solids '46.6667 kg/m3' --cake-density '280 kg/m3' --chamber-depth '32 mm'"
    )
    size = rig.json(f"{line} --downtime '30 min' --steps-time '10 min'")
    assert size["area_m2"] == approx(20000 / 86400 * (FULL_TIME + 2400) / (280 * 0.016), rel=1e-3)
    assert "--downtime" in rig.refused(line)


@pytest.mark.parametrize("kind", ["observed", "balance", "gas", "displacement"])
@pytest.mark.parametrize("filter_kind", ["chamber-press", "membrane-press", "nutsche"])
def test_init_writes_a_file_that_loads(rig, kind, filter_kind):
    rig(f"init new.toml --kind {kind} --filter {filter_kind}")
    assert load_rig(Path("new.toml")).config.process().kind == filter_kind


def test_init_asks_for_the_kind_at_a_terminal(rig, monkeypatch):
    typed = io.StringIO("drum\nChamber press\n")
    monkeypatch.setattr(typed, "isatty", lambda: True)
    monkeypatch.setattr("sys.stdin", typed)
    assert rig("init new.toml").count("What kind of filter") == 2
    assert load_rig(Path("new.toml")).config.process().kind is FilterKind.CHAMBER_PRESS


def test_other_solids_or_another_density_fill_a_logged_press_at_another_volume(rig):
    press = PlainPress(timers={"feed": 11000.0})
    Path("press.toml").write_text(tomli_w.dumps(press.rig_sections()))
    lines = ["time (s),step,feed flow (m3/s),inlet pressure (Pa)"]
    lines += [f"{time},70,0,0" for time in range(0, 1800, 60)]
    for time, row in press.rows(60, 0):
        lines.append(f"{1800 + time:.0f},30,{row['feed_flow']},{row['inlet_pressure']}")
    lines += [f"{12860 + wait},70,0,0" for wait in range(0, 600, 60)]
    Path("export.csv").write_text("\n".join(lines))
    rig.call("import press.toml export.csv")

    logged = rig.json("plan press.toml")
    assert (logged["volume_m3"], logged["cycles_logged"]) == (approx(FULL_VOLUME, rel=0.04), 1)
    thicker = rig.json("plan press.toml --solids '93.3 kg/m3'")
    assert thicker["volume_m3"] == approx(FULL_VOLUME / 2, rel=0.04)
    looser = rig.json("plan press.toml --cake-density '200 kg/m3'")
    assert (looser["volume_m3"], looser["dry_solids_kg"]) == approx((4.8 * 4, 4.8 * 200))
    tighter = rig.json("plan press.toml --medium-resistance '1e14 1/m'")
    assert tighter["step_times_s"]["feed"] == tighter["stop_time_s"] > 1.5 * logged["stop_time_s"]


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("init new.toml --kind nutsche --filter chamber-press", "give one"),
        ("sim nutsche --history h.csv --days 1e7", "fewer days"),
        ("sim nutsche --history h.csv --from 0001-01-01", "a date like"),
    ],
)
def test_bad_input_names_its_remedy(rig, line, remedy):
    assert remedy in rig.refused(line)

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from rig.api.logged import load_run
from rig.control.values import Action, Command, Event
from rig.lab.notation import number
from rig.lab.report import run_plots
from rig.lab.report.blocks import Text
from rig.lab.runs.stretches import Stretches
from rig.storage.database import open_for_reading
from tests.planning.logs import log_run
from tests.planning.pages import Report
from tests.storage import logs

PLOTS = [
    "Volume against time",
    "Pressures and flux",
    "Δt/ΔV against volume",
    "log α against log Δp",
]
NOTE = '<img src=x onerror="alert(1)"> $a_$'


@pytest.fixture(scope="module")
def cellar(tmp_path_factory):
    """A rig file whose log holds a whole run, then one that has barely begun."""
    folder = tmp_path_factory.mktemp("cellar")
    whole = log_run(folder, instruments={"signals": ["inlet_pressure", "filtrate_flow"]})
    log_run(folder, until=30)
    return folder / "rig.toml", whole.estimate


def test_a_whole_run_with_only_a_meter(rig, cellar):
    path, estimate = cellar
    result = rig.json(f"report {path} 1")
    assert result.items() >= {"run": 1, "report": "rig-run-1.html", "warnings": []}.items()
    assert (result["window_from_s"], result["window_to_s"]) == estimate.window
    report = Report("rig-run-1.html")
    assert list(report.plots) == PLOTS
    assert f"{estimate.volume:.4g} m³" in report.text
    assert "Stop now" in report.text
    assert "Advised stop" in report.plots["Volume against time"]


@pytest.mark.parametrize(
    ("kind", "drop", "words"),
    [("vacuum", 7e4, "on or off"), ("balance", 1e5, "observe, 1 bar")],
)
def test_a_rig_with_no_inlet_gauge(rig, tmp_path, kind, drop, words):
    named = {0: Command(Action.SET_PRODUCT, text=NOTE)}
    log_run(tmp_path, kind, until=400, commands=named if kind == "balance" else {1: named[0]})
    rig("report rig.toml")
    report = Report("rig-run-1.html")
    assert words in report.text and NOTE in report.text
    assert not re.search(r"\b(inf|nan|[Vv]alve|β₀)\b", report.text)
    assert list(report.plots) == PLOTS
    with open_for_reading(tmp_path / "rig.db") as engine:
        logged = load_run(engine, tmp_path / "rig.toml", 1)
        trace = logged.trace(engine)
    assert trace.drop[-1] == approx(drop, rel=0.03)


def test_a_run_that_has_barely_begun(rig, cellar):
    page = rig(f"report {cellar[0]} -o -")
    assert page.startswith("<!DOCTYPE html>")
    assert "cellar, run 2" in page
    assert "still going on" in page
    assert "did not fix the cake" in page


@pytest.mark.usefixtures("undrawn")
def test_the_log_is_not_overwritten(rig, cellar):
    path, _ = cellar
    assert "not a report" in rig.refused(f"report {path} -o {path.with_suffix('.db')}")
    assert "no run 9" in rig.refused(f"report {path} 9")


def test_a_plan_from_the_last_measured_run_foretells_that_run(rig, cellar):
    path, estimate = cellar
    plan = rig.json(f"plan {path}")
    assert plan["source"] == "run 1"
    assert (plan["stop_time_s"], plan["volume_m3"]) == approx(
        (estimate.time, estimate.volume), rel=0.02
    )
    assert plan["alpha_m_per_kg"] == approx(5e11 * (plan["pressure_pa"] / 1e5) ** 0.3, rel=0.03)
    assert "run 2 did not measure" in rig.refused(f"plan {path} --run 2")


@pytest.mark.usefixtures("undrawn")
def test_a_weighed_cake_changes_alpha_and_not_the_fitted_line(rig, cellar, tmp_path, monkeypatch):
    path, estimate = cellar
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)
    rig(f"annotate rig.toml 1 --dry-mass '{4 * estimate.volume} kg'")
    drawn = []
    monkeypatch.setattr(run_plots, "line_plot", lambda *plot, **_: drawn.append(plot) or Text(""))
    rig("report rig.toml 1")
    alpha = rig.json("runs rig.toml")[0]["alpha_m_per_kg"]
    page = Path("rig-run-1.html").read_text("utf-8")
    assert f"α</th><td>{number(alpha)} m/kg" in page
    assert "Solids c</th><td>4 kg/m³" in page
    (((_, corrected, fitted), _, _),) = drawn
    assert fitted.y[-1] == approx(corrected.y[-1], rel=0.05)


def test_a_plan_takes_the_latest_run_and_not_the_last_one_imported(rig, cellar, tmp_path):
    shutil.copytree(cellar[0].parent, tmp_path, dirs_exist_ok=True)
    rows = "".join(f"{volume * (60 + 5 * volume)},{volume},1\n" for volume in range(12))
    Path("old.csv").write_text(f"t (s),V (m3),p (bar)\n{rows}")
    rig.call("import rig.toml old.csv --started '2001-01-01 09:00'")
    assert rig.json("plan rig.toml --run 3")["source"] == "run 3"
    assert rig.json("plan rig.toml")["source"] == "run 1"


def test_a_paused_run_with_only_a_scale_and_a_hole_in_its_log(rig, tmp_path):
    commands = {
        600: Command(Action.PAUSE),
        800: Command(Action.START),
        900: Command(Action.NOTE, text=NOTE),
    }
    scale = {"signals": ["inlet_pressure", "filtrate_mass"]}
    log_run(tmp_path, instruments=scale, commands=commands, unlogged=(1200, 1500), until=2000)
    warnings = " ".join(rig.json("report rig.toml -o run.html")["warnings"])
    assert "nothing was filtered" in warnings
    assert "Nothing was logged for 4 min" in warnings
    report = Report("run.html")
    assert NOTE in report.text
    assert "Forecast" in report.plots["Volume against time"]
    assert "Flux, as estimated" in report.plots["Pressures and flux"]


def test_a_tripped_run_that_lost_its_meter(rig, tmp_path):
    gap = {"kind": "gap", "signal": "filtrate_flow", "at": "400 s", "lasts": "200 s"}
    log_run(tmp_path, events=[gap], commands={900: Command(Action.EMERGENCY_STOP)})
    tripped, lost = rig.json("report rig.toml")["warnings"]
    assert "tripped" in tripped
    assert lost == "filtrate_flow had no good reading for 3 min 20 s."


def test_the_corrected_points_lie_on_the_true_line_through_a_pause_and_a_warming(tmp_path):
    log_run(
        tmp_path,
        cake={"compressibility": 0},
        instruments={"signals": ["inlet_pressure", "filtrate_flow", "temperature"]},
        events=[{"kind": "temperature-drift", "to": "35 degC", "over": "1500 s"}],
        commands={600: Command(Action.PAUSE), 800: Command(Action.START)},
        until=2400,
    )
    with open_for_reading(tmp_path / "rig.db") as engine:
        logged = load_run(engine, Path("rig.toml"), None)
        trace = logged.trace(engine)
    times, volumes = np.array([(row["time"], row["volume"]) for row in logged.estimates]).T
    found = Stretches.of(trace, logged.process, times, volumes)
    assert len(found.volumes) > 15
    assert found.resistances[1:] == approx(1e12 * found.volumes[1:] / 36 + 5e10, rel=0.04)


@pytest.mark.parametrize("steps", [0, 1, 2])
def test_a_run_with_next_to_nothing_in_it(rig, steps):
    Path("rig.toml").write_text(logs.RIG_TEXT)
    logs.record(Path("log.db"), logs.cycle(steps) if steps else [logs.step(cycle_began=True)])
    rig("report rig.toml")
    assert "too short to plot" in Report("rig-run-1.html").text


def test_a_chattering_alarm_does_not_crowd_out_a_note(rig):
    chatter = (Event("alarm", "a", "Again"),) * 500
    events = (*chatter, Event("note", "note", "Changed the cloth"), *chatter)
    Path("rig.toml").write_text(logs.RIG_TEXT)
    logs.record(Path("log.db"), [logs.step(cycle_began=True, events=events)])
    rig("report rig.toml")
    text = Report("rig-run-1.html").text
    assert "Changed the cloth" in text
    assert "701 more" in text

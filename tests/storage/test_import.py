"""`rig import`, on a filter whose every cycle is known."""

import csv
import json
import math
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

import pytest
from pytest import approx

from rig.cli.main import main
from rig.control.values import Action, Command
from rig.storage import imports
from rig.storage.database import open_for_reading
from rig.storage.memories import stored_memory
from simulators.scenarios.scenario import built_in
from tests.support import until, wired

RIG = """
name = "leaf"
filter = { area = "36 m2" }
slurry = { viscosity = "1 mPa.s" }
cycle = { mode = "observe", downtime = "30 min" }
steps = [{ kind = "feed", plc_steps = [30] }]
"""
MIDNIGHT = datetime(2026, 3, 2)
IDLE, FEED = 40, 50  # minutes: neither the stated downtime, nor the best stop at 35
CYCLE = IDLE + FEED


def filtrate(seconds):
    """At 2 bar, with α·c 2e12 and Rm 1e11."""
    return 36 * (math.sqrt(1e16 + 8e14 * max(seconds, 0)) - 1e8) / 2e9


def export(folder, first, last, name="export.csv", area=36):
    """From and to these minutes after midnight."""
    lines = ["Timestamp,Step,Volume (m3),Pressure (bar)"]
    for minute in range(first, last):
        done, age = minute // CYCLE, minute % CYCLE - IDLE
        total = (done * filtrate(60 * FEED) + filtrate(60 * age)) * area / 36
        moment = MIDNIGHT + timedelta(minutes=minute)
        lines.append(f"{moment},{30 if age >= 0 else 70},{total:.7f},{2 * (age >= 0)}")
    (folder / name).write_text("\n".join(lines))
    return folder / name


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "rig.toml").write_text(RIG)
    return tmp_path / "rig.toml"


@pytest.fixture
def ask(capsys):
    def ask(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return ask


def minutes(runs):
    return [
        (datetime.fromisoformat(run["started_at"]).timestamp() - MIDNIGHT.timestamp()) / 60
        for run in runs
    ]


def contents(log):
    with closing(sqlite3.connect(log)) as connection:
        return list(connection.iterdump())


def test_each_cycle_becomes_a_run_with_its_date_and_its_measured_downtime(rig, ask):
    summary = ask("import", rig, export(rig.parent, 0, 3 * CYCLE + 60))
    assert (summary["cycles_found"], summary["runs"]) == (4, [1, 2, 3])
    assert [cycle["reason"] for cycle in summary["left_out"]] == ["no-end"]
    runs = ask("runs", rig)
    assert minutes(runs) == [IDLE, IDLE + CYCLE, IDLE + 2 * CYCLE]
    assert [run["downtime_s"] for run in runs] == [None, 60 * IDLE, 60 * IDLE]
    last = runs[-1]
    assert (last["stop_reason"], last["source"]) == ("external", "export.csv")
    assert last["alpha_c_per_m2"] == approx(2e12, rel=0.04)
    assert last["volume_m3"] == approx(filtrate(60 * FEED), rel=0.015)
    assert last["mean_flow_m3_per_s"] == approx(last["volume_m3"] / (60 * CYCLE))
    with open_for_reading(rig.with_suffix(".db")) as engine:
        assert len(stored_memory(engine, "").cycles) == 3


def test_older_and_overlapping_files_add_no_double_and_are_listed_by_date(rig, ask):
    later = export(rig.parent, 2 * CYCLE, 3 * CYCLE + 10, "later.csv")
    ask("import", rig, later)
    assert ask("import", rig, later)["runs"] == []
    summary = ask("import", rig, export(rig.parent, 0, 2 * CYCLE + 70))
    assert [cycle["reason"] for cycle in summary["left_out"]] == ["already-logged"]
    runs = ask("runs", rig)
    assert [run["run"] for run in runs] == [2, 3, 1]
    assert runs[-1]["downtime_s"] == 60 * IDLE
    assert [run["run"] for run in ask("runs", rig, "--last", 1)] == [1]
    with open_for_reading(rig.with_suffix(".db")) as engine:
        assert len(stored_memory(engine, "").cycles) == 3


def test_a_cycle_that_lies_across_two_files_is_whole(rig, ask):
    first = export(rig.parent, 0, 60, "first.csv")
    second = export(rig.parent, 60, CYCLE + 10, "second.csv")
    assert ask("import", rig, second, first)["left_out"] == []
    (run,) = ask("runs", rig)
    assert (run["time_s"], run["source"]) == (60 * FEED, "first.csv")


def test_a_cycle_that_daily_files_cut_is_added_when_they_are_given_together(rig, ask, capsys):
    days = [export(rig.parent, 0, 150, "monday.csv"), export(rig.parent, 150, 280, "tuesday.csv")]
    for day in days:
        assert main(["import", str(rig), str(day)]) == 0
        assert "import both in one command" in capsys.readouterr().out
    assert ask("import", rig, *days)["runs"] == [3]
    runs = ask("runs", rig)
    assert minutes(runs) == [IDLE, IDLE + CYCLE, IDLE + 2 * CYCLE]
    assert [run["downtime_s"] for run in runs] == [None, 60 * IDLE, 60 * IDLE]
    assert runs[1]["volume_m3"] == approx(filtrate(60 * FEED), rel=0.015)


@pytest.mark.parametrize(("heading", "on"), [("Step", 30), ("Running", 1), ("Other", 0)])
def test_a_meter_s_first_rush_is_counted_though_it_fell_between_rows(rig, ask, heading, on):
    lines = [f"Timestamp,{heading},Flow (m3/h),Pressure (bar)"]
    for minute in range(2 * CYCLE + 10):
        age = 60 * (minute % CYCLE - IDLE) + 40
        flow = 3600 * (filtrate(age + 0.5) - filtrate(age - 0.5))
        lines.append(
            f"{MIDNIGHT + timedelta(minutes=minute)},{on * (age > 0)},{flow},{2 * (age > 0)}"
        )
    rig.with_suffix(".csv").write_text("\n".join(lines))
    if heading != "Step":
        rig.write_text(RIG.partition("steps")[0])
    ask("import", rig, rig.with_suffix(".csv"))
    volumes = [run["volume_m3"] for run in ask("runs", rig)]
    assert volumes == approx([filtrate(60 * FEED - 20)] * 2, rel=0.03)


@pytest.mark.parametrize("late", [10, 60, 110])
@pytest.mark.parametrize(("heading", "on"), [("Step", 30), ("Running", 1)])
def test_a_plc_s_word_cuts_off_none_of_a_totaliser_s_gain(rig, ask, heading, on, late):
    lines = [f"Timestamp,{heading},Volume (m3),Pressure (bar)"]
    for minute in range(0, 2 * CYCLE + 10, 2):
        done, age = divmod(60 * minute + late, 60 * CYCLE)
        age -= 60 * IDLE
        total = done * filtrate(60 * FEED) + filtrate(age)
        lines.append(
            f"{MIDNIGHT + timedelta(minutes=minute)},{on * (age > 0)},{total},{2 * (age > 0)}"
        )
    rig.with_suffix(".csv").write_text("\n".join(lines))
    if heading != "Step":
        rig.write_text(RIG.partition("steps")[0])
    ask("import", rig, rig.with_suffix(".csv"))
    volumes = [run["volume_m3"] for run in ask("runs", rig)]
    assert volumes == approx([filtrate(60 * FEED)] * 2, rel=0.002)


@pytest.mark.parametrize("kind", ["beside a meter", "zeroed at each start", "rolling over"])
def test_a_totaliser_with_rows_far_apart_gives_each_cycle_its_whole_volume(rig, ask, kind):
    whole = filtrate(60 * FEED)
    lines = ["Timestamp,Volume (m3),Pressure (bar)" + ",Flow (m3/h)" * (kind == "beside a meter")]
    for minute in range(0, 2 * CYCLE + 10, 2):
        done, age = divmod(60 * minute + 110, 60 * CYCLE)
        age -= 60 * IDLE
        total = done * whole + filtrate(age)
        if kind == "zeroed at each start":
            total = filtrate(age) if age > 0 else whole
        elif kind == "rolling over":
            total = (total + 964) % 1000
        flow = f",{3600 * (filtrate(age + 0.5) - filtrate(age - 0.5))}" * (kind == "beside a meter")
        lines.append(f"{MIDNIGHT + timedelta(minutes=minute)},{total},{2 * (age > 0)}{flow}")
    rig.with_suffix(".csv").write_text("\n".join(lines))
    rig.write_text(RIG.partition("steps")[0])
    ask("import", rig, rig.with_suffix(".csv"))
    assert [run["volume_m3"] for run in ask("runs", rig)] == approx([whole] * 2, rel=0.005)


def test_signals_of_the_rig_s_own_are_stored_too(rig, ask, capsys):
    rig.write_text(
        RIG
        + """
        columns = { ph = "AT101" }
        signals.ph = { role = "log", unit = "pH" }
        signals.flow = { role = "log", unit = "L/h" }
        """
    )
    file = export(rig.parent, 0, CYCLE + 10)
    heading, *rows = file.read_text().splitlines()
    file.write_text("\n".join([f"{heading},AT101,flow (L/h)", *(f"{row},7.25,3" for row in rows)]))
    ask("import", rig, file)
    assert main(["export", str(rig)]) == 0
    first = next(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert (first["ph (pH)"], first["flow (L/h)"]) == ("7.25", "3")
    assert not any(name.startswith("filtrate_flow") for name in first)


def test_a_lab_test_is_known_again_by_its_readings(rig, ask):
    test = rig.parent / "leaf test.csv"
    times = [60, 180, 360, 600, 900, 1300, 1800, 2400]
    test.write_text("t (s),V (m3)\n" + "".join(f"{t},{filtrate(t):.3f}\n" for t in times))
    flags = ["--pressure", "2 bar", "--product", "lime"]
    assert ask("import", rig, test, *flags, "--started", "2026-03-02 09:00")["runs"] == [1]
    assert ask("import", rig, test, *flags)["runs"] == []
    (run,) = runs = ask("runs", rig)
    assert (minutes(runs), run["product"]) == ([540], "lime")
    assert run["volume_m3"] == approx(filtrate(2400), rel=0.001)
    assert run["alpha_c_per_m2"] == approx(2e12, rel=0.03)


@pytest.mark.parametrize("place", ["add", "_copy"])
def test_an_interrupted_import_leaves_the_log_as_it_was(rig, ask, monkeypatch, place):
    ask("import", rig, export(rig.parent, 0, CYCLE + 10))
    before, work = contents(rig.with_suffix(".db")), getattr(imports.Staged, place)

    def interrupted(*arguments):
        work(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(imports.Staged, place, interrupted)
    assert main(["import", str(rig), str(export(rig.parent, 0, 2 * CYCLE + 10))]) == 130
    assert contents(rig.with_suffix(".db")) == before


@pytest.mark.parametrize(
    ("edit", "rows", "cause"),
    [
        (("[30]", "[3]"), CYCLE, "never has the feed's step, 3, but only 30, 70"),
        (("name =", 'columns = { stpe = "Step" }\nname ='), CYCLE, "did you mean step?"),
        (("", ""), IDLE, "holds no cycle"),
    ],
)
def test_what_cannot_be_imported_is_named_and_makes_no_log(rig, capsys, edit, rows, cause):
    rig.write_text(RIG.replace(*edit))
    assert main(["import", str(rig), str(export(rig.parent, 0, rows))]) == 2
    assert cause in capsys.readouterr().err
    assert not rig.with_suffix(".db").exists()


def test_a_running_service_keeps_its_open_run_and_takes_up_the_memory(tmp_path, ask, monkeypatch):
    monkeypatch.setattr("rig.service.memories._LOOKS_EVERY", 0.01)
    scenario = built_in("bench-cell", instruments={"signals": ["inlet_pressure", "filtrate_flow"]})
    with wired(scenario, tmp_path, "modbus-tcp") as (simulated, service):
        service.submit(Command(Action.START))
        until(service.tick, lambda step: step.sample and step.sample.time > 1)
        until(lambda: ask("runs", simulated.rig.path), bool, limit=500)
        history = export(tmp_path, 0, CYCLE + 10, area=simulated.rig.config.process().area)
        assert ask("import", simulated.rig.path, history)["runs"] == [2]
        service.submit(Command(Action.PAUSE))
        until(service.tick, lambda step: step.cycles_in_memory == 1, limit=2000)
        service.submit(Command(Action.STOP))
        until(service.tick, lambda step: step.cycle_ended)
    imported, own = ask("runs", simulated.rig.path)
    assert (imported["run"], own["run"], own["stop_reason"]) == (2, 1, "operator")

"""A live run's export, replayed and fitted, as it is and as other loggers would have written it."""

import contextlib
import csv
import io
import json
import math
import tomllib
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest
import tomli_w
from pytest import approx

from rig.cli.main import main
from rig.config.rig_file import load_rig
from rig.control.values import Action, Command
from simulators.scenarios.scenario import built_in
from tests.support import wired

SCENARIO = built_in("bench-cell")
COMMANDS = {
    0: Command(Action.START),
    600: Command(Action.PAUSE),
    630: Command(Action.START),
    720: Command(Action.SET_FLUX, 1.5 / 3600),
    900: Command(Action.STOP),
}


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([*map(str, arguments)]) == 0
    return output.getvalue()


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder, estimates = tmp_path_factory.mktemp("live"), []
    with wired(SCENARIO, folder, "modbus-tcp") as (simulated, service):
        for period in range(max(COMMANDS) + 1):
            if period in COMMANDS:
                service.submit(COMMANDS[period])
            if (step := service.tick()).refreshed:
                estimates.append(step.estimate.as_json())
    rows = list(csv.DictReader(io.StringIO(printed("export", simulated.rig.path))))
    sections = tomllib.loads(simulated.rig.text)
    del sections["links"], sections["signals"]
    (folder / "unwired.toml").write_text(tomli_w.dumps(sections))
    return SimpleNamespace(rig=folder / "unwired.toml", rows=rows, estimates=estimates)


def saved(tmp_path, rows, without=()):
    with (tmp_path / "log.csv").open("w") as file:
        names = [name for name in rows[0] if not name.startswith(without)]
        writer = csv.DictWriter(file, names, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return tmp_path / "log.csv"


def replayed(live, log):
    return [json.loads(line) for line in printed("replay", live.rig, log, "--json").splitlines()]


def numbers(line):
    return {key: value for key, value in line.items() if isinstance(value, float)}


def test_an_export_replays_to_the_live_numbers(live, tmp_path):
    lines = replayed(live, saved(tmp_path, live.rows))
    assert len(lines) == len(live.estimates)
    for line, estimate in zip(lines, live.estimates, strict=True):
        assert numbers(line) == approx(numbers(estimate), rel=1e-4)
    assert [line["stop_now"] for line in lines[:-1]] == [e["stop_now"] for e in live.estimates[:-1]]


def test_no_line_depends_on_later_rows(live, tmp_path):
    whole, part = (replayed(live, saved(tmp_path, live.rows[:end])) for end in (500, 250))
    assert part[:-1] == whole[: len(part) - 1]
    assert part[-1]["time_s"] == float(live.rows[249]["time (s)"])


@pytest.mark.parametrize("without", ["filtrate_flow", "filtrate_mass"])
def test_one_instrument_with_gaps_clock_times_other_units_and_a_lead_in(live, tmp_path, without):
    idle = dict.fromkeys(live.rows[0], "0")
    start, rows = datetime(2024, 5, 6, 23, 59), []
    for index, row in enumerate([idle] * 400 + live.rows[:500]):
        grams = 1000 * float(row["filtrate_mass (kg)"]) + 250 * (index > 50)
        rows.append(
            {
                "Date": start + timedelta(seconds=index / 10),
                "Pump pressure [kPa]": 100 * float(row["pump_pressure (bar)"]),
                "Inlet pressure [kPa]": 100 * float(row["inlet_pressure (bar)"]),
                "filtrate_flow_L_h": 1000 * float(row["filtrate_flow (m3/h)"]),
                "filtrate_mass_g": "" if index % 37 == 0 else grams,
            }
        )
    last = replayed(live, saved(tmp_path, rows[:700] + rows[705:], without))[-1]
    assert last["time_s"] == approx(50, abs=1)
    assert last["alpha_m_per_kg"] == approx(SCENARIO.cake.alpha, rel=0.05)
    assert last["stop_time_s"] == approx(
        live.estimates[len(live.estimates) // 2]["stop_time_s"], rel=0.1
    )


def test_the_last_line_of_text_has_the_final_estimate(live, tmp_path):
    lines = printed("replay", live.rig, saved(tmp_path, live.rows[:401])).splitlines()
    assert lines[-1].startswith("0:00:40")
    assert "stop at" in lines[-1]


def test_a_constant_pressure_by_flag_or_by_vacuum_gauge(live, tmp_path, capsys):
    volumes = {time: (math.sqrt(1e8 + 4e7 * time) - 1e4) / 2e7 for time in range(2, 200, 2)}
    rows = [{"t (s)": t, "V (m3)": v, "vacuum (kPa)": -50} for t, v in volumes.items()]
    flag = ["--pressure", "50 kPa"]
    assert main(["replay", str(live.rig), str(saved(tmp_path, rows)), *flag]) == 2
    assert "--column pressure=none" in capsys.readouterr().err
    assert replayed(live, saved(tmp_path, rows))[-1]["alpha_c_per_m2"] == approx(2.5e12, rel=0.02)
    last = printed("replay", live.rig, saved(tmp_path, rows, "vacuum"), *flag).splitlines()[-1]
    assert " L  α 1e+11 m/kg" in last


def test_a_log_out_of_order_prints_nothing(live, tmp_path, capsys):
    log = saved(tmp_path, live.rows[:50] + live.rows[30:50])
    assert main(["replay", str(live.rig), str(log)]) == 2
    output, error = capsys.readouterr()
    assert (output, "log.csv: row 52: the time goes back" in error) == ("", True)


def test_an_export_is_a_varying_pressure_test(live, tmp_path):
    given = ["--area", "0.05 m2", "--viscosity", "1 cP", "--solids", "25 g/L", "--json"]
    (test,) = json.loads(printed("fit", saved(tmp_path, live.rows), *given))["tests"]
    assert test["kind"] == "varying-pressure"
    assert test["alpha_m_per_kg"] == approx(SCENARIO.cake.alpha, rel=0.03)
    assert test["compressibility"] < 0.03
    assert "pause" in [span["reason"] for span in test["left_out"]]


OBSERVED = """
name = "cell"
filter = { area = "100 cm2" }
slurry = { viscosity = "1 mPa.s" }
cycle = { mode = "observe", downtime = "200 s", pressure = "1 bar" }
"""


def grams(age):
    """The best stop is at 400 s."""
    return (math.sqrt(4e20 + 8e18 * min(max(age, 0), 500)) - 2e10) / 4e7


@pytest.mark.parametrize(
    "logs",
    [
        [[(t, grams(t)) for t in range(500)]] * 2,
        [[(t, grams(t)) for t in range(500)] * 2],
        [[(t + start, grams(t)) for start in (0, 900) for t in range(500)]],
        [[(t, 250 + grams(t - 100 if t < 750 else t - 800)) for t in range(1400)]],
    ],
    ids=["two files", "a clock that restarts", "a gap", "a logger that runs on"],
)
def test_logs_are_successive_cycles(tmp_path, logs):
    (tmp_path / "rig.toml").write_text(OBSERVED)
    paths = [tmp_path / f"{number}.csv" for number in range(len(logs))]
    for path, rows in zip(paths, logs, strict=True):
        path.write_text("t (s),m (g)\n" + "".join(f"{t},{m:.2f}\n" for t, m in rows))
    output = printed("replay", tmp_path / "rig.toml", *paths, "--json")
    lines = [json.loads(line) for line in output.splitlines()]
    assert {line["cycle"] for line in lines} == {1, 2}
    for cycle in (1, 2):
        own = [line for line in lines if line["cycle"] == cycle]
        assert next(line["time_s"] for line in own if line["stop_now"]) == approx(400, rel=0.03)
        assert own[-1]["volume_m3"] == approx(grams(500) / 1e6, rel=0.02)
        assert own[len(own) // 4]["cycles_remembered"] == cycle - 1


def test_a_log_with_no_dosing_column_counts_the_aid_from_the_dose(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text(tomli_w.dumps(built_in("cellar").rig_sections()))
    rows = [{"t (s)": t, "V (L)": t, "p (bar)": 1} for t in range(60)]
    last = json.loads(printed("replay", rig, saved(tmp_path, rows), "--json").splitlines()[-1])
    assert last["dose_kg_per_m3"] == approx(load_rig(rig).config.recipe().dose, rel=0.05)


def test_a_long_file_s_first_cycles_come_before_it_is_read_and_none_twice(
    tmp_path, monkeypatch, capsys
):
    rig = tmp_path / "rig.toml"
    rig.write_text(
        'name = "r"\nfilter.area = "1 m2"\nslurry.viscosity = "1 mPa.s"\ncycle.mode = "observe"'
    )
    rows = [
        {"t (s)": 30 * row, "q (L/h)": 90 * (row % 20 > 7), "p (bar)": max(row % 20 - 7, 0)}
        for row in range(85)
    ]
    whole = printed("replay", rig, saved(tmp_path, rows))
    monkeypatch.setattr("rig.cli.replay._LONG_READ", 0)
    monkeypatch.setattr("rig.cli.replay._FIRST_ROWS", 55)
    assert printed("replay", rig, saved(tmp_path, rows)) == whole
    rows[-1]["q (L/h)"] = "1..2"
    assert main(["replay", str(rig), str(saved(tmp_path, rows))]) == 2
    assert capsys.readouterr().out == whole.partition("Cycle 3")[0] != whole


def test_an_export_of_a_rig_with_a_running_input_keeps_its_first_rush(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text(
        """
        name = "r"
        filter.area = "1 m2"
        slurry.viscosity = "1 mPa.s"
        cycle = { mode = "observe", pressure = "1 bar" }
        links.plc = { protocol = "modbus-tcp", address = "127.0.0.1:1" }
        signals.running = { link = "plc", table = "coil", register = 1 }
        signals.filtrate_flow = { link = "plc", table = "input", register = 1, unit = "L/s" }
        """
    )
    rows = [{"time (s)": 60 * row, "filtrate_flow (L/s)": 1} for row in range(11)]
    last = printed("replay", rig, saved(tmp_path, rows), "--json").splitlines()[-1]
    assert json.loads(last)["volume_m3"] == approx(0.63)

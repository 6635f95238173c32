import json

import pytest
import tomli_w

from rig.bench.population import random_plant, troubled
from rig.bench.scenarios import scenario_for_rig
from rig.bench.score import OURS, score
from rig.bench.summary import summarise
from rig.bench.trial import settings_for
from rig.cli.main import main
from rig.config.rig_file import parse_rig
from simulators.scenarios.scenario import built_in, overlay


def figures(suite, seeds):
    return summarise([score(troubled(random_plant, suite, seed)) for seed in seeds])


@pytest.mark.sweep
def test_textbook_plants_meet_the_targets():
    found = figures("textbook", range(5))
    ours = found["rules"][OURS]
    assert ours["quarter"]["median"] <= 0.01
    assert ours["quarter"]["p90"] <= 0.03
    assert ours["mean_loss"] <= 0.0005
    assert ours["worst_loss"] <= 0.002
    assert all(rule["mean_loss"] >= ours["mean_loss"] for rule in found["rules"].values())
    assert (found["trips"], found["findings"]) == ({}, {})


@pytest.mark.parametrize("suite", ["wrong-pump", "bai-tien", "cake-trouble", "instrument-trouble"])
@pytest.mark.sweep
def test_troubled_plants_meet_the_targets(suite):
    found = figures(suite, (1, 5))
    assert found["rules"][OURS]["worst_loss"] <= 0.005
    assert found["trips"] == {}
    if suite != "cake-trouble":
        assert found["rules"][OURS]["half"]["median"] <= 0.03


def bench(tmp_path, *flags, **changes):
    path = tmp_path / "[b]rig.toml"
    scenario = built_in("bench-cell", **overlay({"rig": {"cycle": {"period": "500 ms"}}}, changes))
    path.write_text(tomli_w.dumps(scenario.rig_sections()))
    return main(["bench", str(path), "--runs", "2", "--jobs", "1", *flags])


def test_a_sound_rig_file_passes(tmp_path, capsys):
    assert bench(tmp_path) == 0
    printed = capsys.readouterr().out
    assert "[b]rig.toml" in printed.replace("\n", "")
    assert all(text in printed for text in ("t = downtime", "t/V line", "flow = mean", "Passed"))


@pytest.mark.parametrize("suite", ["limits", "wrong-pump"])
def test_a_suite_may_change_the_users_rig_file(tmp_path, capsys, suite):
    bench(tmp_path, "--json", "--suite", suite)
    (found,) = json.loads(capsys.readouterr().out).values()
    assert (found["plants"], found["trips"], found["unscored"]) == (2, {}, [])


@pytest.mark.parametrize("value", ["1.5", "-0.1", "nan"])
def test_an_impossible_compressibility_is_blamed_on_the_flag(tmp_path, capsys, value):
    assert bench(tmp_path, "--compressibility", value) == 2
    assert "--compressibility: must be from 0 to 0.95" in capsys.readouterr().err


def test_a_plc_whose_filter_gives_nothing_leaves_its_cycles_unscored():
    plc = {"filter_for": "20 s", "downtime": "20 s"}
    assert score(built_in("balance", plc=plc, line={"static_head": "5 bar"}), cycles=2).rules == {}


def test_a_rig_that_would_trip_fails(tmp_path, capsys):
    unheld = {"filter": {"max_pressure": "1 bar"}, "rig": {"cycle": {"mode": "manual"}}}
    assert bench(tmp_path, "--json", **unheld) == 1
    (found,) = json.loads(capsys.readouterr().out).values()
    assert found["trips"] == {"over-pressure": 2}


def test_a_scenario_runs_in_worker_processes(tmp_path, capsys):
    path = tmp_path / "cell.toml"
    path.write_text('base = "bench-cell"\nrig.cycle.period = "500 ms"')
    assert main(["bench", str(path), "--runs", "2", "--jobs", "2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[str(path)]["plants"] == 2


def test_a_rig_file_may_give_a_diameter_and_name_water(tmp_path):
    changes = {
        "filter": {"area": None, "diameter": "7 m"},
        "slurry": {"viscosity": "water at 30 degC", "temperature": None},
    }
    text = tomli_w.dumps(overlay(built_in("cellar").rig_sections(), changes))
    process = settings_for(scenario_for_rig(parse_rig(text, tmp_path / "rig.toml"))).process
    assert (process.area, process.temperature) == pytest.approx((38.485, 303.15), rel=1e-4)

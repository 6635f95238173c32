import re
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import tomli_w

from rig.cli.main import main
from rig.commissioning.template import KINDS
from rig.config.rig_file import load_rig, parse_rig
from simulators.scenarios.scenario import built_in
from tests.support import wired


@pytest.fixture
def sim(tmp_path, monkeypatch):
    """Runs `rig sim` in an empty folder, until `meanwhile` has been called."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, meanwhile=lambda: None):
        @contextmanager
        def exit_requests(*_):
            yield SimpleNamespace(wait=lambda _: meanwhile() or True)

        monkeypatch.setattr("rig.cli.sim.exit_requests", exit_requests)
        return main(["sim", *arguments])

    return run


@pytest.fixture
def own(sim, tmp_path):
    """The file from `rig init` with all its examples switched on, and patient links."""
    assert main(["init"]) == 0
    path = tmp_path / "rig.toml"
    load_rig(path).require_runnable()
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text())
    text = text.replace('"200 ms"', '"20 s"').replace('"serial"', '"serial"\ntimeout = "20 s"')
    path.write_text(text.replace('period = "1 s"', 'period = "2 s"'))
    return path


def test_init_leaves_an_existing_file_alone(own, capsys):
    before = own.read_bytes()
    assert main(["init"]) == 2
    assert "exists" in capsys.readouterr().err
    assert own.read_bytes() == before


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_file_can_be_run_and_planned_and_loads_with_its_options_on(kind, tmp_path):
    path = tmp_path / "rig.toml"
    assert main(["init", str(path), "--kind", kind]) == 0
    rig = load_rig(path)
    rig.require_runnable()
    parse_rig(re.sub(r"(?m)^# (?=\[|\w+ = )", "", rig.text), path).require_runnable()
    assert main(["plan", str(path), "--alpha-c", "1e12 1/m2", "--hold-pressure", "0.5 bar"]) == 0


def test_choices_in_capitals_reach_the_same_simulated_devices(sim, own):
    choices = r'(?m)^((?:profile|protocol|parity|table|type|mode|reference) = )("[^"]*")'
    own.write_text(re.sub(choices, lambda line: line[1] + line[2].upper(), own.read_text()))
    assert '"KELLER-30"' in own.read_text()
    checks = []
    sim("--rig", "rig.toml", meanwhile=lambda: checks.append(main(["check", "sim.toml"])))
    assert checks == [0]


def test_a_users_rig_passes_its_check_against_the_simulator(sim, own, tmp_path):
    own.write_text(own.read_text() + '\n[notify]\ncommand = ["true"]\n')
    before, statuses = own.read_bytes(), []
    assert (
        sim("--rig", "rig.toml", meanwhile=lambda: statuses.append(main(["check", "sim.toml"])))
        == 0
    )
    assert statuses == [0]
    copy, original = load_rig(tmp_path / "sim.toml"), load_rig(own)
    assert copy.config.signals == original.config.signals
    assert copy.database != original.database
    assert "notify" not in copy.text
    assert own.read_bytes() == before


def test_a_fault_from_the_command_line(sim, own, capsys):
    fault = "no-value:inlet_pressure,lasts=1min"
    sim("--rig", "rig.toml", "--fault", fault, meanwhile=lambda: main(["check", "sim.toml"]) > 9)
    assert re.search(r"inlet_pressure .* fault", capsys.readouterr().out)


def test_rerunning_works_and_keeps_an_edited_copy(sim, tmp_path):
    assert sim() == sim() == 0
    assert [path.name for path in tmp_path.iterdir()] == ["sim.toml"]
    edited = (tmp_path / "sim.toml").read_text() + "# my note\n"
    (tmp_path / "sim.toml").write_text(edited)
    assert sim() == 0
    assert (tmp_path / "sim.toml.edited-1").read_text() == edited


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--write", "rig.toml"], "is not from `rig sim`"),
        (["--rig", "rig.toml", "--write", "./rig.toml"], "cannot be its own copy"),
        (["--write", "."], "is not from `rig sim`"),
        (["--write", "nowhere/sim.toml"], "folder does not exist"),
        (["--fault", "silent:pmup"], "the rig has no pmup"),
        (["--fault", "other-unit:pump"], "pump is not on a serial link"),
    ],
)
def test_a_refusal_changes_no_file(sim, own, tmp_path, capsys, arguments, words):
    before = own.read_bytes()
    assert sim(*arguments) == 2
    assert words in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [own]
    assert own.read_bytes() == before


def test_a_scenarios_wire_faults_keep_plant_time(tmp_path):
    fault = {"kind": "link-down", "link": "field", "at": "2.9 s", "lasts": "2 s"}
    rig = {"cycle": {"period": "1 s"}, "links": {"field": {"timeout": "20 s"}}}
    scenario = built_in("bench-cell", wire_faults=[fault], rig=rig)
    with wired(scenario, tmp_path, "modbus-tcp") as (_, service):
        steps = [service.tick() for _ in range(7)]
    assert [step.time for step in steps if step.readings["inlet_pressure"].value is None] == [3, 4]


def test_signals_that_are_only_logged_are_nothing_to_stand_in_for(sim, tmp_path, capsys):
    sections = built_in("observed").rig_sections() | {"signals": {"ph": {"role": "log"}}}
    (tmp_path / "own.toml").write_text(tomli_w.dumps(sections))
    assert sim("--rig", "own.toml") == 2
    assert "no [signals] to stand in for" in capsys.readouterr().err

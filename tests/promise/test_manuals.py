"""The commands, keys and outputs that the manuals of earlier releases show still work."""

import enum
import json
import shlex
import shutil
import threading
import tomllib
import typing
from contextlib import contextmanager
from pathlib import Path

import pytest
from pydantic import BaseModel

from drivers.profiles.profile import Profile
from rig.bench.simulated_rig import PlantClock, simulated_rig
from rig.cli.main import main
from rig.config.profiles import shipped_profiles
from rig.config.rig_file import RigConfig
from rig.control.values import Action, Command
from rig.service.assembly import open_service
from rig.service.notifications import payloads
from rig.signals import SIGNALS
from simulators.instruments.faults import Fault
from simulators.scenarios.scenario import Scenario, built_in, built_in_names

HERE = Path(__file__).parent
SHOWN = tomllib.loads((HERE / "manuals.toml").read_text("utf-8"))


def run(line, capsys):
    try:
        status = main(shlex.split(line))
    except SystemExit as leaving:
        status = leaving.code
    return status, capsys.readouterr().out


def lacking(words, offered):
    return [word for word in words.split() if word not in offered]


def test_commands_and_their_flags(capsys):
    for command, flags in SHOWN["flags"].items():
        words = command.removeprefix("rig").replace("ctl ", "ctl rig.toml ")
        status, text = run(f"{words} --help", capsys)
        assert (command, status, lacking(flags, text.replace(",", " ").split())) == (command, 0, [])


def keys_of(place, kind):
    """As `section.key`, and as `section.key=value` where the values are a list of words."""
    if typing.get_origin(kind) is typing.Literal:
        yield from (f"{place}={value}" for value in typing.get_args(kind))
    elif isinstance(kind, enum.EnumMeta):
        yield from (f"{place}={member.value}" for member in kind)
    elif isinstance(kind, type(BaseModel)):
        for name, field in kind.model_fields.items():
            yield (key := f"{place}.{field.alias or name}")
            yield from keys_of(key, field.annotation)
    else:
        for part in typing.get_args(kind):
            yield from keys_of(place, part)


def test_the_keys_of_users_files():
    files = {"rig": RigConfig, "profile": Profile, "scenario": Scenario, "fault": Fault}
    known = {key for name, model in files.items() for key in keys_of(name, model)}
    shown = [f"{place}.{key}" for place, keys in SHOWN["keys"].items() for key in keys.split()]
    assert lacking(" ".join(shown), known) == []


def test_signals_profiles_and_scenarios_keep_their_names():
    known = {"signal": SIGNALS, "profile": shipped_profiles(), "scenario": built_in_names()}
    for kind, names in SHOWN["names"].items():
        assert lacking(names, known[kind]) == []


def paths_in(value, place=""):
    if isinstance(value, dict):
        for key, part in value.items():
            yield place + key
            yield from paths_in(part, f"{place}{key}.")
    elif isinstance(value, list):
        for part in value:
            yield from paths_in(part, place)


def check(example, capsys):
    line = example["line"]
    status, text = run(line, capsys)
    if "--json" in line:
        printed = set(paths_in([json.loads(each) for each in text.splitlines()]))
    else:
        printed = {heading.partition(" ")[0] for heading in text.partition("\n")[0].split(",")}
    missing = lacking(example.get("prints", ""), printed)
    assert (line, status, missing) == (line, example.get("status", 0), [])


@pytest.mark.usefixtures("undrawn")
def test_what_the_offline_commands_print(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(HERE / "release-0.1", tmp_path / "old"))
    shutil.copy(HERE / "leaf.csv", ".")
    for example in SHOWN["offline"]:
        check(example, capsys)


@contextmanager
def ticking(service):
    done = threading.Event()

    def serve():
        while not done.is_set():
            service.tick()

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_what_a_running_rig_prints_and_publishes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before_the_start, *while_it_runs = SHOWN["online"]
    patient = {"links": {"field": {"timeout": "20 s"}}, "cycle": {"period": "500 ms"}}
    scenario = built_in("bench-cell", rig=patient)
    with simulated_rig(scenario, tmp_path / "sim.toml", "modbus-tcp") as simulated:
        check(before_the_start, capsys)
        with open_service(simulated.rig, PlantClock(simulated.world, 20)) as service:
            service.submit(Command(Action.START))
            while (step := service.tick()).sample is None:
                pass
            published = {"state": payloads.state("name", step, 0.0)}
            with ticking(service):
                for example in while_it_runs:
                    check(example, capsys)
            service.submit(Command(Action.NOTE, text="text"))
            step = service.tick()
    published["alarms"] = payloads.alarms(step)
    published["events"] = payloads.event("name", step.events[0], 0.0)
    for topic, keys in SHOWN["mqtt"].items():
        assert lacking(keys, set(paths_in(published[topic]))) == []

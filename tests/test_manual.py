"""The manual's examples work. Scenario files and the planning page are tested with their code."""

import re
import shlex
import signal
import subprocess
import threading
import time
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest
import tomli_w

import rig.lab.fitting
import rig.physics
from rig.api import Rig
from rig.cli.main import main, parse
from rig.config.rig_file import RigConfig, parse_rig
from rig.control.values import Action, Command
from rig.dashboard.keys import KEYS
from simulators.scenarios.scenario import built_in, overlay
from tests.support import RIG, until, wired

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TEXTS = {name: path.read_text("utf-8") for name, path in PAGES.items()}


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", TEXTS[page], re.DOTALL)


def commands(page):
    """The words after `rig` in each example, less comments and redirections."""
    indented = re.findall(r"^    (rig .*)", TEXTS[page], re.MULTILINE)
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines() + indented
    found = [re.match(r"(?:\.ci/uv run )?rig ([^>]*)", line) for line in lines]
    return [shlex.split(re.sub(r"[][]", "", m[1]), comments=True) for m in found if m]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@contextmanager
def in_the_background(words):
    with subprocess.Popen([*RIG, *words], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline()
            yield
        finally:
            process.send_signal(signal.SIGTERM)
            process.communicate()
    assert process.returncode == 0


@contextmanager
def a_rig_with_a_run(folder):
    """`rig.toml`, with its service running and one cycle in its log."""
    scenario = built_in("bench-cell", instruments={"signals": ["inlet_pressure", "filtrate_flow"]})
    done = threading.Event()
    with wired(scenario, folder, "modbus-tcp") as (_, service):
        service.submit(Command(Action.START))
        until(service.tick, lambda step: step.sample and step.sample.time > 20)
        service.submit(Command(Action.STOP))
        until(service.tick, lambda step: step.cycle_ended)

        def serve():
            while not done.wait(0.05):
                service.tick()

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


@pytest.mark.parametrize("page", PAGES)
def test_every_command_and_link_exists(page):
    for words in commands(page):
        assert parse(words).handler
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[page]):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_operating(folder):
    with a_rig_with_a_run(folder):
        examples = [words for words in commands("operating.md") if words[0] == "ctl"]
        assert {main(words) for words in examples} == {0}


def test_reading_the_log(folder, capsys):
    with a_rig_with_a_run(folder):
        pass
    assert main(["export", "rig.toml"]) == 0
    Path("log.csv").write_text(capsys.readouterr().out)
    (table,) = blocks("fitting.md", "csv")
    Path(commands("fitting.md")[0][1]).write_text(table)
    assert {main(words) for words in commands("data.md") + commands("fitting.md")} == {0}
    for code in blocks("fitting.md", "python"):
        exec(code, {})


def test_a_study(folder):
    """Its log has one run, where the page has eight."""
    with a_rig_with_a_run(folder):
        until(
            lambda: time.sleep(0.05) or Rig("rig.toml").runs(),
            lambda runs: any(runs.get("ended_at", ())),
        )
        for words in commands("study.md"):
            words = [word.replace("1-8", "1") for word in words]
            assert main([word for word in words if "figures" not in word]) == 0
        (code,) = blocks("study.md", "python")
        exec(code, {})


def test_bench_testing(folder):
    Path("rig.toml").write_text(tomli_w.dumps(built_in("bench-cell").rig_sections()))
    assert {main([*words, "--jobs", "1"]) for words in commands("bench-testing.md")} == {0}


def test_commissioning(folder):
    """Examples that name a real port are only parsed: it may have a pump on it."""
    examples = commands("commissioning.md")
    assert main(next(words for words in examples if words[0] == "init")) == 0
    *_, faulty = simulators = [words for words in examples if words[0] == "sim"]
    check, run = (words for words in examples if "sim.toml" in words)
    with in_the_background(simulators[0]):
        assert main(check) == 0
        with in_the_background(run):
            assert main(["ctl", "sim.toml", "status"]) == 0
    with in_the_background(faulty):
        pass


@pytest.mark.parametrize(
    "page", ["instruments.md", "profiles.md", "operating.md", "dashboard.md", "data.md"]
)
def test_rig_file_fragments(page, folder):
    bus = {"protocol": "modbus-rtu", "address": "a"}
    links = {
        "bus": bus,
        "field": bus | {"address": "b"},
        "scale": {"protocol": "serial", "address": "c"},
    }
    (smallest,) = blocks("rig-file.md", "toml")
    for text in blocks(page, "toml"):
        fragment = tomllib.loads(text)
        if fragment.keys() & {"read_limit", "line"}:
            Path("mine.toml").write_text(text)
            link = "scale" if "line" in fragment else "bus"
            fragment = {"signals": {"filtrate_flow": {"link": link, "profile": "mine"}}}
        sections = overlay(tomllib.loads(smallest) | {"links": links}, fragment)
        assert parse_rig(tomli_w.dumps(sections), folder / "rig.toml").config.name


def test_every_key_and_supported_name_is_in_the_manual():
    manual = "".join(TEXTS.values())
    keys = [
        key
        for model in RigConfig.model_json_schema()["$defs"].values()
        for key in model.get("properties", ())
    ]
    names = [*keys, *rig.physics.__all__, *rig.lab.fitting.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", manual)] == []


def test_each_default_that_the_manual_states_changes_nothing_when_written(folder):
    def settings(**more):
        sections = overlay(tomllib.loads(*blocks("rig-file.md", "toml")), more)
        return parse_rig(tomli_w.dumps(sections), folder / "rig.toml").settings()

    row = r'^\| `(\w+)\.(\w+)` \| (?:([\d.]+|`false`)|`?"?([\d.]+ [^ `"]+)"?`?|`([a-z-]+)`) \|'
    pages = ("rig-file.md", "operating.md", "driving.md", "interlocks.md")
    rows = re.findall(row, "".join(TEXTS[page] for page in pages), re.MULTILINE)
    assert len(rows) > 15
    for section, key, number, quantity, choice in rows:
        value = tomllib.loads(f"x = {number.strip('`')}")["x"] if number else quantity or choice
        assert settings(**{section: {key: value}}) == settings(), key


def test_the_dashboards_keys_are_listed_as_its_own_help_has_them():
    shown = (key for key in KEYS if key.description)
    rows = "".join(f"| `{key.key_display or key.key}` | {key.description} |\n" for key in shown)
    assert f"|---|---|\n{rows}\n" in TEXTS["dashboard.md"]


def test_every_alarm_outside_the_table_of_interlocks_is_in_the_manual():
    sources = (path.read_text("utf-8") for path in (ROOT / "rig").rglob("*.py"))
    raising = r'\b(?:Cause|Finding|SavedAlarm|trip)\(\s*"([a-z-]+)"'
    codes = set(re.findall(raising, "".join(sources)))
    manual = "".join(TEXTS.values())
    assert len(codes) > 20
    assert [code for code in codes if f"`{code}`" not in manual] == []

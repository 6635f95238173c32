"""Each walk-through is followed from top to bottom, and must print what its page shows."""

import math
import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest

from rig.bench.scenarios import scenario_for_rig
from rig.bench.simulated_rig import PlantClock, simulated_rig
from rig.cli.main import main
from rig.config.rig_file import load_rig

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"(?:as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
WALL_CLOCK = re.compile(r"^\d\d:\d\d:\d\d|\((?:[0-9A-F]{4} ?)+\)")
NUMBER = re.compile(r"\d+:\d\d:\d\d|\d+ min \d+ s|\d+ h \d+ min|-?\d+\.?\d*(?:e[-+]?\d+)?")
# A live forecast moves with the noise and with the moment at which its line is printed. A check
# shows the noise of gauges at rest and the machine's round trips, so only its words are compared.
TOLERANCES = {"fit": 0.02, "plan": 0.02, "run": 0.2, "report": 0, "check": math.inf}
TOLERANCES |= {"sim": 0, "import": 0.02, "annotate": 0, "advise": 0.4}


class AgreeingAttendant:
    def __init__(self, _exiting):
        self._answers = []

    def say(self, text):
        print(text)

    def ask(self, question):
        print(f"{question} [y/N] y")
        self._answers.append("y")

    def typed(self):
        return self._answers.pop() if self._answers else None

    def has_left(self):
        return False


def value(number):
    """A duration counts in its smallest unit."""
    total = 0.0
    for part in re.findall(r"[-+.\de]+", number):
        total = 60 * total + float(part)
    return total


def agrees(shown, printed, tolerance):
    lines = [WALL_CLOCK.sub("", line) for line in (shown, printed)]
    words, other_words = (NUMBER.sub("#", line).split() for line in lines)
    return words == other_words and all(
        math.isclose(value(one), value(other), rel_tol=tolerance)
        for one, other in zip(*map(NUMBER.findall, lines), strict=True)
    )


def run_and_compare(block, capsys):
    command, *shown = block.splitlines()
    command, _, saved_as = command.removeprefix("$ rig ").partition(" > ")
    words = shlex.split(command)
    assert main(words) == 0
    output = capsys.readouterr().out
    if saved_as:
        Path(saved_as).write_text(output, "utf-8")
    printed = iter(output.splitlines())
    for line in shown:
        found = line == "..." or any(agrees(line, one, TOLERANCES[words[0]]) for one in printed)
        assert found, f"rig {command} did not print\n{line}\nbut\n{output}"


@pytest.mark.parametrize(
    "page", ["walk-history.md", "walk-spreadsheet.md", "walk-balance.md", "walk-control.md"]
)
def test_a_walk_through_prints_what_it_shows(page, tmp_path, monkeypatch, capsys):
    """`rig sim` is served in plant time. A command that names a real port is never run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rig.cli.check.require_terminal", lambda: None)
    monkeypatch.setattr("rig.cli.check.TerminalAttendant", AgreeingAttendant)
    monkeypatch.setattr("rig.service.instruments.frame_gap", lambda _: 0.0)  # it costs real time
    blocks = BLOCK.findall((DOCS / page).read_text("utf-8"))
    assert sum(language == "console" for _, language, _ in blocks) >= 3
    with ExitStack() as stack:
        for name, language, text in blocks:
            if name:
                Path(name).write_text(text, "utf-8")
            elif text.startswith("rig sim --rig "):
                own = load_rig(Path(text.split()[-1]))
                served = simulated_rig(scenario_for_rig(own), Path("sim.toml"), wired_as=own)
                clock = PlantClock(stack.enter_context(served).world)
                for command in ("run", "check"):
                    monkeypatch.setattr(f"rig.cli.{command}.RealClock", lambda clock=clock: clock)
            elif language == "console":
                assert not re.match(r"\$ rig (scan|(check|run) (?!sim\.toml))", text)
                run_and_compare(text, capsys)
                if "--move" in text:  # a reader takes longer than the drive's bus timeout
                    clock.sleep_until(clock.now() + 60)


def test_a_line_agrees_only_in_its_words_and_within_the_tolerance():
    shown = "19:45:46  α·c 1.2e+12 1/m²  stop at 0:03:18"
    assert agrees(shown, "08:00:01  α·c 1.25e+12 1/m²  stop at 0:02:59", 0.1)
    assert not agrees(shown, "19:45:46  α·c 1.2e+13 1/m²  stop at 0:03:18", 0.1)
    assert not agrees(shown, "19:45:46  α·c 1.2e+12 1/m²  stop at 0:04:18", 0.1)
    assert not agrees(shown, "19:45:46  α·c 1.2e+12 1/m²  STOP (optimum)", 0.1)

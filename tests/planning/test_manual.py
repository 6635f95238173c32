import re
from pathlib import Path

import pytest

MANUAL = (Path(__file__).parents[2] / "docs" / "planning.md").read_text("utf-8")


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.mark.usefixtures("undrawn")
def test_the_commands_run(rig):
    Path("cellar.toml").write_text(*blocks("toml"))
    lines = "".join(blocks("sh")).replace("\\\n", "").splitlines()
    assert len(lines) > 5
    for line in lines:
        assert rig(line.removeprefix("rig "))


def test_the_notebook_runs():
    (code,) = blocks("python")
    exec(code, {})  # it holds its own assertions

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


def blocks(language, page="planning.md"):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.usefixtures("undrawn")
def test_the_commands_run(rig):
    Path("cellar.toml").write_text(*blocks("toml", "rig-file.md"))
    lines = "".join(blocks("sh")).replace("\\\n", "").splitlines()
    assert len(lines) > 5
    for line in lines:
        assert rig(line.removeprefix("rig "))


def test_the_notebook_runs():
    (code,) = blocks("python")
    exec(code, {})  # it holds its own assertions

"""What users stored with each release opens, whole. Never make these files again.

Each release wrote its folder: a log of two runs and part of a third, an `.unwritten` file with the
rows that the locked log had refused, and the fit of `leaf.csv`. `runs.json` and `run-3.csv` are
what it printed once it had taken those rows in.
"""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

from rig.cli.main import main
from rig.storage.database import open_for_writing
from tests.storage.logs import contents, sql

RELEASES = sorted(Path(__file__).parent.glob("release-*"))
LOG = Path("rig.db")


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def printed(request, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "old"))

    def printed(command, *arguments):
        assert main([command, "rig.toml", *arguments]) == 0
        return capsys.readouterr().out

    return printed


def test_the_migration_keeps_every_value_and_takes_in_the_unwritten_rows(printed):
    tables = sql(LOG, "SELECT name FROM sqlite_master WHERE type = 'table'")
    # The unwritten rows end the third run, and replace what stands and what was learnt.
    queries = [
        f"SELECT {', '.join(column[1] for column in sql(LOG, f'PRAGMA table_info({table})'))}"
        f" FROM {table}" + " WHERE id < 3" * (table == "runs")
        for (table,) in tables
        if table not in ("alembic_version", "sqlite_sequence", "standing", "memories")
    ]
    before = {query: sql(LOG, query) for query in queries}
    with open_for_writing(LOG):
        pass
    for query, rows in before.items():
        assert set(sql(LOG, query)) >= set(rows), query
    assert not Path("rig.db.unwritten").exists()
    assert printed("export", "3") == Path("run-3.csv").read_text("utf-8")
    runs = json.loads(printed("runs", "--json"))
    for now, then in zip(runs, json.loads(Path("runs.json").read_bytes()), strict=True):
        del then["mean_flow_m3_per_s"]  # it is worked out, and now from the measured downtime
        assert {key: now[key] for key in then} == then


@pytest.mark.usefixtures("undrawn")
def test_every_command_reads_the_log_without_changing_it(printed, tmp_path):
    before = contents(Path.cwd())
    assert "Lot 7, trüb" in printed("runs")
    assert Path("run-3.csv").read_text("utf-8").startswith(printed("export"))
    assert "Lot 7" in printed("export", "--all-events")
    assert "Lot 7" in printed("report", "1", "-o", "-") + printed("report", "2", "-o", "-")
    assert "run 3" in printed("plan")
    assert "Copied" in printed("backup", str(tmp_path / "copy.db"))
    assert contents(Path.cwd()) == before


def test_a_saved_fit_gives_a_plan(printed):
    saved = json.loads(Path("fit.json").read_bytes())["cake"]
    plan = json.loads(printed("plan", "--fit", "fit.json", "--json"))
    for key in ("alpha_m_per_kg", "medium_resistance_per_m", "compressibility", "pressure_pa"):
        assert plan[key] == approx(saved[key])

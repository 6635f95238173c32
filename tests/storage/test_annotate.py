import json
import shutil

import pytest

from rig.cli.main import main
from rig.estimation.estimate import Interval
from rig.storage import queries
from rig.storage.database import open_for_reading
from tests.storage.logs import cycle, estimate, observe, record, recording, sample, sql, step
from tests.storage.test_first_schema import FIRST_RELEASE


@pytest.fixture
def two_runs(log):
    """Each made 2 m³ on 36 m²."""
    last = estimate(100, alpha_c=Interval(1e12, 9e11, 1.1e12))
    run = [
        step(sample=sample(0), cycle_began=True),
        step(sample=sample(100), estimate=last, cycle_ended=True),
    ]
    return record(log, run, run)


def runs(rig, capsys):
    capsys.readouterr()
    assert main(["runs", rig, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_weighed_cake_gives_the_runs_own_constants(two_runs, rig, capsys):
    readings = sql(two_runs, "SELECT * FROM samples"), sql(two_runs, "SELECT * FROM estimates")
    assert main(["annotate", rig, "1", "--wet-mass", "28 kg", "--name", "[b]A'1"]) == 0
    assert main(["annotate", rig, "1", "--dry-mass", "10000 g", "--thickness", "1 mm"]) == 0
    assert main(["annotate", rig, "1", "--note", "cracked at the rim"]) == 0
    first, second = runs(rig, capsys)
    assert first["moisture"] == pytest.approx(18 / 28)
    assert first["solids_kg_per_m3"] == pytest.approx(5)
    assert first["alpha_m_per_kg"] == pytest.approx(2e11)
    assert first["porosity"] == pytest.approx(0.5)
    assert (first["name"], first["notes"]) == ("[b]A'1", ["cracked at the rim"])
    assert (second["moisture"], second["alpha_m_per_kg"], second["notes"]) == (None, 5e11, [])
    assert readings == (
        sql(two_runs, "SELECT * FROM samples"),
        sql(two_runs, "SELECT * FROM estimates"),
    )


def test_each_edit_is_logged_with_what_it_replaced(two_runs, rig, capsys):
    for moisture in ("76 %", "67 %", ""):
        assert main(["annotate", rig, "--moisture", moisture]) == 0
    assert [text for (text,) in sql(two_runs, "SELECT text FROM events WHERE run_id = 2")] == [
        "Run 2: moisture set to 76 %",
        "Run 2: moisture set to 67 % (was 76 %)",
        "Run 2: moisture cleared (was 67 %)",
    ]
    assert runs(rig, capsys)[1]["moisture"] is None


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (["1", "--dry-mass", "30 kg"], "is above the wet mass, 28 kg"),
        (["1", "--moisture", "120 %"], "under 100 %"),
        (["1", "--dry-mass", "10 kg", "--thickness", "0.1 mm"], "does not fit in 0.1 mm"),
        (["1", "--wet-mass", "1e300 kg"], "no cake has a wet mass of 1e+300 kg"),
        (["1", "--note", " "], "the note is empty"),
        (["9"], "no run 9"),
    ],
)
def test_a_bad_value_is_refused_with_its_cause_and_nothing_changes(
    two_runs, rig, capsys, edit, cause
):
    main(["annotate", rig, "1", "--wet-mass", "28 kg"])
    before = runs(rig, capsys)
    assert main(["annotate", rig, *edit, "--name", "new"]) == 2
    assert cause in capsys.readouterr().err
    assert runs(rig, capsys) == before


def test_an_excluded_run_is_listed_but_leaves_the_memory(two_runs, rig, capsys):
    sql(two_runs, "INSERT INTO memories VALUES ('', 0, '{}'), ('ale', 0, '{}')")
    main(["annotate", rig, "1", "--exclude"])
    assert [run["excluded"] for run in runs(rig, capsys)] == [True, False]
    with open_for_reading(two_runs) as engine:
        assert [run.id for run in queries.runs_of_product(engine, "", 8)] == [2]
        assert [queries.stored_memory(engine, name)[1] for name in ("", "ale")] == ["", "{}"]
    main(["annotate", rig, "1", "--include", "--product", "ale"])
    with open_for_reading(two_runs) as engine:
        assert [run.id for run in queries.runs_of_product(engine, "ale", 8)] == [1]


def test_an_open_run_can_be_annotated_while_it_is_logged(log, rig, capsys):
    steps = list(cycle(30))
    record(log, steps[:10])
    with recording(log) as (_, recorder):
        assert main(["annotate", rig, "--name", "first"]) == 0
        observe(recorder, steps[10:])
    [run] = runs(rig, capsys)
    assert (run["name"], run["time_s"]) == ("first", 29)


def test_the_log_of_an_earlier_release_can_be_annotated(tmp_path, capsys):
    folder = shutil.copytree(FIRST_RELEASE, tmp_path / "old")
    rig = str(folder / "rig.toml")
    assert main(["annotate", rig, "2", "--moisture", "67 %"]) == 0
    assert runs(rig, capsys)[1]["moisture"] == pytest.approx(0.67)

"""A log from the first release must stay readable for ever. Never regenerate it."""

import json
import shutil
from pathlib import Path

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from rig.cli.main import main
from rig.storage import queries, schema
from rig.storage.database import open_for_writing
from tests.storage.logs import record, sample, step


def test_it_opens_with_its_values_and_can_be_continued(log, rig, capsys):
    shutil.copy(Path(__file__).with_name("schema-0001.db"), log)
    with open_for_writing(log) as engine:
        with engine.connect() as connection:
            assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        assert queries.interrupted_run(engine).id == 2
        assert queries.estimates_of(engine, 1)[0]["stop_time_high"] == 4100
    record(log, [step(sample=sample(11))])

    def output(*arguments):
        assert main([*arguments]) == 0
        return capsys.readouterr().out

    assert output("export", rig, "1").splitlines()[1:] == [
        "0,6,1,72,0,50,0.1,75.6,0.5,20,49,1,2",
        "1,6,1.01,72,20,50,0.1,75.6,0.5,20,49,0,",
        "2,6,1.02,,40,50,0.1,75.6,0.5,20,49,1,1.5",
    ]
    assert len(output("export", rig, "2").splitlines()) == 13
    first, second = json.loads(output("runs", rig, "--json"))
    assert (first["alpha_m_per_kg"], first["notes"]) == (5e11, ["Lot 7, trüb"])
    assert (first["stop_reason"], second["downtime_s"]) == ("operator", 1750)

import pytest
from sqlalchemy import event

from rig.control.values import Event
from rig.sensing.sample import Sample
from rig.storage import queries
from rig.storage.courses import drops_at
from rig.storage.database import open_for_reading
from tests.storage.logs import cycle, record, step

QUERIES = {
    "latest runs": lambda engine, last: queries.list_runs(engine, 2),
    "last run": lambda engine, last: queries.find_run(engine),
    "interrupted run": lambda engine, last: queries.interrupted_run(engine),
    "downtimes": lambda engine, last: queries.recent_downtimes(engine, 2),
    "samples": lambda engine, last: list(queries.samples_of(engine, last)),
    "pauses": queries.was_paused,
    "estimates": queries.estimates_of,
    "recipes": queries.recipes_of,
    "events": queries.events_of,
    "runs of a product": lambda engine, last: queries.runs_of_product(engine, "", 2),
    "notes": queries.notes_from,
    "latest events": lambda engine, last: queries.recent_events(engine, 2),
}


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    first, *rest = cycle(12, downtime=60.0)
    run = [first, step(events=(Event("note", "note", "Text"),)), *rest]
    folder = tmp_path_factory.mktemp("sizes")
    return {runs: record(folder / f"{runs}.db", *[run] * runs) for runs in (3, 30)}


def instructions(path, query, last):
    """How much SQLite does for it, which no load on the machine can change."""
    done = []
    with open_for_reading(path) as engine:

        @event.listens_for(engine, "connect")
        def count(connection, _):
            connection.set_progress_handler(lambda: done.append(1), 1)

        query(engine, last)
    return len(done)


@pytest.mark.parametrize("name", QUERIES)
def test_a_query_costs_no_more_in_a_log_ten_times_larger(logs, name):
    small, large = (instructions(path, QUERIES[name], last) for last, path in logs.items())
    assert large == small > 0


@pytest.mark.parametrize("name", ["order", "nothing", "returning", "rowid"])
def test_a_signal_may_be_named_with_a_word_of_sql(log, name):
    read = Sample.of(0.0, {name: 7.0})
    record(log, [step((name,), sample=read, cycle_began=True)])
    with open_for_reading(log) as engine:
        assert [one[name] for one in queries.samples_of(engine, 1)] == [7.0]


def test_there_is_no_drop_while_one_of_the_rig_s_gauges_is_silent(log):
    gauges = ("inlet_pressure", "outlet_pressure")
    read = [dict(zip(gauges, pair, strict=True)) for pair in ((3, 1), (None, 1), (3, None))]
    steps = [step(gauges, sample=Sample(t, **read[t]), cycle_began=t == 0) for t in range(3)]
    with open_for_reading(record(log, steps)) as engine:
        assert drops_at(engine, 1, [0, 1, 2]) == [(0, 2), (1, None), (2, None)]

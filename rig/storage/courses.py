"""A run's readings at a few moments, for a plot or a summary that cannot wait for them all."""

from collections.abc import Sequence

from sqlalchemy import Engine, literal, null, select

from rig.storage.queries import signals_of
from rig.storage.schema import estimates, samples


def last_estimate_times(engine: Engine, run_id: int, count: int) -> list[float]:
    query = select(estimates.c.time).where(estimates.c.run_id == run_id)
    with engine.connect() as connection:
        return list(connection.scalars(query.order_by(estimates.c.time.desc()).limit(count)))


def drops_at(
    engine: Engine, run_id: int, times: Sequence[float]
) -> list[tuple[float, float | None]]:
    """Across the filter, while it filtered. A side with no gauge is open to the air."""
    signals = signals_of(engine, run_id)
    gauges = ("inlet_pressure", "outlet_pressure")
    inlet, outlet = (samples.c[name] if name in signals else literal(0.0) for name in gauges)
    drop = null() if signals.isdisjoint(gauges) else inlet - outlet
    query = select(samples.c.time, drop).where(
        samples.c.run_id == run_id, samples.c.time.in_(times), samples.c.filtering
    )
    with engine.connect() as connection:
        return [(row[0], row[1]) for row in connection.execute(query.order_by(samples.c.time))]

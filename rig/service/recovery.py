"""What a new service takes over from the log."""

import time
from collections.abc import Iterator

from sqlalchemy import Engine

from rig.control.causes import LAST_TRIP
from rig.control.controller import Controller
from rig.control.values import Action, Command
from rig.physics.process import StopReason
from rig.storage import queries

_DOWNTIMES = 50


def recover(controller: Controller, engine: Engine, product: str, now: float) -> None:
    """`product` is the present one, and `now` the time on the controller's clock."""
    run = next(iter(queries.list_runs(engine, 1)), None)
    last_ended = None
    # A wall clock that has been set back tells nothing.
    if run and run.ended_at is not None and run.ended_at <= time.time():
        last_ended = now - (time.time() - run.ended_at)
    controller.recall_downtimes(queries.recent_downtimes(engine, _DOWNTIMES), last_ended)
    if run and run.ended_at is None:
        samples, setpoints = queries.samples_of(engine, run.id), _last_setpoints(engine, run.id)
        # The cycle's clock leaves out earlier outages, so this can only be too long.
        outage = time.time() - run.started_at - (run.time or 0.0)
        controller.recall_interrupted(samples, setpoints, outage if outage > 0 else None)
    elif run and run.stop_reason == StopReason.TRIP and run.product in (None, product):
        samples, setpoints = queries.samples_of(engine, run.id), _last_setpoints(engine, run.id)
        controller.recall_tripped(samples, setpoints)
    if trip := _unanswered_trip(engine):
        controller.recall_trip(trip.code, trip.text.removesuffix(" Then reset."))


def _unanswered_trip(engine: Engine) -> queries.LoggedEvent | None:
    if not (events := queries.last_trip(engine, (Action.RESET, Action.ACKNOWLEDGE))):
        return None
    trip, *since = events
    # The last word of a command's text is its action, or else the one alarm that it was for.
    answers = {Action.RESET, Action.ACKNOWLEDGE, LAST_TRIP, trip.code}
    return None if any(event.text.split()[-1] in answers for event in since) else trip


def _last_setpoints(engine: Engine, run_id: int) -> Iterator[Command]:
    for recipe in queries.recipes_of(engine, run_id)[-1:]:
        yield Command(Action.SET_FLUX, recipe["beta0"])
        yield Command(Action.SET_PRESSURE, recipe["pressure"])
        yield Command(Action.SET_DOSE, recipe.get("dose"))
        yield Command(Action.SET_MODE, text=recipe["mode"])

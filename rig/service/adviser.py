"""Advice for the dashboard, worked out again only when the log or the product has changed."""

import threading

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from rig.advice.advise import advise
from rig.advice.item import GAINS_MEAN
from rig.advice.past import SERVICES
from rig.config.rig_file import RigFile
from rig.service import messages
from rig.storage import queries


class Adviser:
    def __init__(self, rig: RigFile, engine: Engine) -> None:
        self._rig = rig
        self._engine = engine
        self._lock = threading.Lock()
        self._basis: object = None
        """What the advice was worked out from."""
        self._advice = messages.Advice()

    def advice(self, product: str) -> messages.Advice:
        """Called on a client's thread."""
        try:
            ended = [run for run in queries.list_runs(self._engine, 2) if run.ended_at]
            services = len(queries.events_coded(self._engine, SERVICES))
            basis = (product, ended[-1:], services, queries.latest_annotation(self._engine))
            with self._lock:
                if basis != self._basis:
                    items = advise(self._rig, self._engine, product)
                    shown = [messages.ShownAdvice.model_validate(item) for item in items]
                    self._advice = messages.Advice(items=shown, note=GAINS_MEAN)
                    self._basis = basis
                return self._advice
        except SQLAlchemyError as error:
            return messages.Advice(note=f"The log cannot be read: {error.args[0]}")

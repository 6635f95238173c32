"""The plotted course of the present cycle, including any part from before a restart."""

import math
import threading
from contextlib import suppress

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from rig.control.settings import Settings
from rig.control.values import Step
from rig.errors import RigError
from rig.estimation.estimate import Estimate
from rig.estimation.estimator import Estimator
from rig.physics.process import Mode, Recipe
from rig.sensing.sample import Sample
from rig.service import messages
from rig.service.trend_lines import TrendLines
from rig.signals import FLOW_SIGNALS, rows_among
from rig.storage import queries
from rig.text.json_text import finite

_ESTIMATED = ("volume", "mean_flow", "measured_resistance", "fitted_resistance")
_RECALLED_FITS = 100  # enough for a smooth line; each one takes the processor from control


class TrendKeeper:
    def __init__(self, settings: Settings, engine: Engine) -> None:
        self._settings = settings
        self._engine = engine
        rows = rows_among(settings.signals).values()
        self._signals = [s.name for s in rows if s.is_sampled and s.name not in FLOW_SIGNALS]
        self._history = TrendLines()
        self._forecast: tuple[tuple[float, float], ...] = ()
        self._interrupted = queries.last_own_run(engine)
        """The run that an earlier service cut short, for as long as it is the latest."""
        self._earlier = TrendLines()
        self._resumed_at = math.inf
        self._recall_begun = threading.Lock()

    def observe(self, step: Step) -> None:
        is_taken_up = step.interrupted or step.can_resume or step.cycle_time is not None
        if not is_taken_up and math.isinf(self._resumed_at):
            self._interrupted = None
        if step.cycle_began:
            self._history = TrendLines()
            self._interrupted = None
            self._forecast = ()
        if step.sample:
            self._resumed_at = min(self._resumed_at, (*step.lead_in, step.sample)[0].time)
            for earlier in step.lead_in:
                self._add_sample(self._history, earlier, None)
            self._add_sample(self._history, step.sample, step.flow)
            self._history.add(step.sample.time, _setpoints(step.recipe, step.sample.time))
            if step.estimate and step.refreshed:
                _add_estimate(self._history, step.estimate)
                self._forecast = step.estimate.forecast
        if step.cycle_ended:
            self._forecast = ()

    def trends(self) -> messages.Trends:
        """From any thread. The part from before a restart fills in as it is read back."""
        traces = self._history.points()
        if run := self._interrupted:
            if self._recall_begun.acquire(blocking=False):
                threading.Thread(
                    target=self._recall, args=[run], name="recall", daemon=True
                ).start()
            for name, earlier in self._earlier.points().items():
                gap = [(time, None) for time, _ in earlier[-1:]]
                traces[name] = [*earlier, *gap, *traces.get(name, [])]
        readings = {name: traces.pop(name) for name in self._signals if name in traces}
        return messages.Trends(readings=readings, **traces, forecast=list(self._forecast))

    def _recall(self, run: queries.RunSummary) -> None:
        """The log holds readings, so flux and resistance are worked out from them again."""
        settings = self._settings
        estimator = Estimator(settings.process, settings.signals)
        spacing = (run.time or 0.0) / _RECALLED_FITS
        next_fit = spacing
        # A log that cannot be read has its own alarm; the plots then begin at the restart.
        with suppress(SQLAlchemyError, RigError):
            for sample in queries.samples_of(self._engine, run.id):
                if sample.time >= self._resumed_at or not self._interrupted:
                    break
                estimator.absorb(sample, settings.recipe)
                self._add_sample(self._earlier, sample, estimator.flow)
                if sample.time >= next_fit:
                    next_fit = sample.time + spacing
                    _add_estimate(self._earlier, estimator.refresh(settings.recipe))

    def _add_sample(self, history: TrendLines, sample: Sample, flow: float | None) -> None:
        settings = self._settings
        values = {name: sample[name] for name in self._signals}
        flux = None if flow is None else flow / settings.process.area
        history.add(sample.time, values | {"flux": flux})


def _setpoints(recipe: Recipe, time: float) -> dict[str, float | None]:
    held = recipe.pressure_at(time) if recipe.mode is Mode.CONSTANT_PRESSURE else None
    return {"beta0": finite(recipe.beta0), "pressure_setpoint": held}


def _add_estimate(history: TrendLines, estimate: Estimate) -> None:
    history.add(estimate.time, {name: getattr(estimate, name) for name in _ESTIMATED})

"""The logged runs as the dashboard shows them. All of it is called on a client's thread."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from rig.config.rig_file import RigFile
from rig.errors import InputError
from rig.physics.process import Mode
from rig.service.annotating import annotate, porosity_of
from rig.service.messages import PastRun, Runs, ShownRun
from rig.storage import queries
from rig.storage.courses import drops_at, last_estimate_times

_MOST_RUNS = 60
_MOST_POINTS = 160  # two to each column of a small screen
_MOST_NOTES = 10
_LATE_ESTIMATES = 9  # enough that the pump running down does not sway their median


class RunBook:
    def __init__(self, rig: RigFile, engine: Engine) -> None:
        self._rig = rig
        self._engine = engine
        self._settings: dict[tuple[int, float | None], dict[str, Any]] = {}
        """By a run's number and its last time, since they are slow to work out."""

    def runs(self) -> Runs:
        try:
            runs = queries.list_runs(self._engine, _MOST_RUNS)
            notes = queries.notes_from(self._engine, runs[0].id) if runs else {}
            known = self._settings
            self._settings = {
                (run.id, run.time): known.get((run.id, run.time)) or self._setting(run.id)
                for run in runs
            }
        except SQLAlchemyError as error:
            return Runs(problem=f"The log cannot be read: {error.args[0]}")
        return Runs(runs=[self._shown(run, notes.get(run.id, [])) for run in runs])

    def past_run(self, run_id: int) -> PastRun:
        run = queries.find_run(self._engine, run_id)
        rows = _thinned(queries.estimates_of(self._engine, run.id))
        return PastRun(
            volume=[(row["time"], row["volume"]) for row in rows],
            drop=drops_at(self._engine, run.id, [row["time"] for row in rows]),
            porosity=porosity_of(run.cake, self._rig, self._engine, run.id),
        )

    def annotate(self, run_id: int, edits: Mapping[str, Any]) -> str | None:
        """None, or why the edits are refused."""
        try:
            annotate(self._rig, self._engine, run_id, edits)
        except InputError as error:
            return str(error)
        except SQLAlchemyError as error:
            return f"the log cannot be written: {error.args[0]}"
        return None

    def _shown(self, run: queries.RunSummary, notes: list[str]) -> ShownRun:
        cake = vars(run.cake) | {"moisture": run.cake.moisture, "solids": run.solids}
        setting = self._settings[run.id, run.time]
        return ShownRun.model_validate(vars(run) | cake | setting | {"notes": notes[-_MOST_NOTES:]})

    def _setting(self, run_id: int) -> dict[str, Any]:
        """The pressure that was set, or else the one that the run came to."""
        recipe: dict[str, Any] = next(reversed(queries.recipes_of(self._engine, run_id)), {})
        late = last_estimate_times(self._engine, run_id, _LATE_ESTIMATES)
        drops = [drop for _, drop in drops_at(self._engine, run_id, late) if drop]
        is_held = recipe.get("mode") == Mode.CONSTANT_PRESSURE and not recipe["programme"]
        if recipe.get("pressure") and (is_held or not drops):
            return {"pressure": recipe["pressure"], "pressure_was_set": True}
        return {
            "pressure": statistics.median(drops) if drops else None,
            "beta0": recipe.get("beta0"),
        }


def _thinned(rows: Sequence[dict[str, Any]]) -> Sequence[dict[str, Any]]:
    """With the last, and at even steps back from it."""
    return rows[:: -max(-(-len(rows) // _MOST_POINTS), 1)][::-1]

"""One rig, by its file."""

import math
import time
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rig.control.values import Phase
from rig.errors import InputError, RigError
from rig.places import find_database, find_socket
from rig.service.client import Client
from rig.service.obedience import STOPPING, UNCONFIRMED, pump_obeys
from rig.service.run_list import runs_json
from rig.storage import queries
from rig.storage.database import open_for_reading
from rig.storage.export import export_samples

if TYPE_CHECKING:
    from rig.lab.fitting import Fit

Columns = dict[str, NDArray[Any]]

_POLL_INTERVAL = 0.1  # s: as often as the quickest rigs step
_NOT_NUMBERS = ("started_at", "ended_at", "stop_reason", "product", "name", "notes", "mode")


class Refused(RigError):
    """The rig did not carry out a command, and the message says why."""


class Rig:
    """The log can be read at any time. Commands need the rig's service, which `rig run` starts."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)

    def runs(self) -> Columns:
        """The keys of `rig runs --json`, each with a value for every run."""
        with open_for_reading(find_database(self.path)) as engine:
            rows = runs_json(self.path, engine, queries.list_runs(engine))
        keys = dict.fromkeys(key for row in rows for key in row)
        return {key: _column(key, [row.get(key) for row in rows]) for key in keys}

    def samples(self, run: int | None = None) -> Columns:
        """The keys of `rig export --json`, for this run or the last. A setpoint fills every row."""
        with open_for_reading(find_database(self.path)) as engine:
            found = queries.find_run(engine, None if run is None else int(run))  # NumPy's too
            export = export_samples(engine, found.id, {})
            cells: dict[str, list[object]] = {column.name: [] for column in export.columns}
            held: dict[str, object] = {}
            for row in export.rows:
                held |= row
                for name, values in cells.items():
                    values.append(held.get(name))
        return {c.name + c.si_ending: _column(c.name, cells[c.name]) for c in export.columns}

    def fit(self, runs: Iterable[int] | None = None, *, downtime: float | None = None) -> "Fit":
        """As `rig fit RIG --runs`."""
        # Commands that only read a run's constants come through this package too.
        from rig.api.study import fit_runs
        from rig.config.rig_file import load_rig
        from rig.lab.fitting.readings import Window

        numbers = None if runs is None else map(int, runs)
        return fit_runs(load_rig(self.path), numbers, {"downtime": downtime}, Window())

    def status(self) -> dict[str, Any]:
        """As `rig ctl RIG status --json`."""
        return self._client().ask("status")

    def command(self, action: str, value: float | str | None = None) -> None:
        """An action of `rig ctl`, such as "start", or a setting, such as "set-pressure"."""
        client = self._client()
        if isinstance(value, str):
            refusal = client.command(action, text=value)
        else:
            refusal = client.command(action, None if value is None else float(value))
        if refusal:
            raise Refused(refusal)
        if action in STOPPING and not pump_obeys(client, find_socket(self.path)):
            raise Refused(UNCONFIRMED)

    def wait_for(self, *phases: str, timeout: float = math.inf) -> dict[str, Any]:
        """The status, once the rig is in one of these phases. A trip ends the wait too."""
        if not phases or not set(phases) <= set(Phase):
            raise InputError(f"wait for one or more of these phases: {', '.join(Phase)}")
        give_up = time.monotonic() + timeout
        while (status := self.status())["phase"] not in phases:
            if status["phase"] == "tripped":
                causes = [one["text"] for one in status["alarms"] if one["priority"] == "trip"]
                raise Refused(f"the rig has tripped: {' '.join(causes)}")
            if time.monotonic() >= give_up:
                raise TimeoutError(f"the rig is still {status['phase']}")
            time.sleep(_POLL_INTERVAL)
        return status

    def _client(self) -> Client:
        return Client(find_socket(self.path), rig_path=self.path)


def _column(key: str, values: list[Any]) -> NDArray[Any]:
    """A number that is not known is NaN. Texts and lists stay as they are."""
    known = [value for value in values if value is not None]
    if key in _NOT_NUMBERS or not all(isinstance(value, int | float) for value in known):
        return np.fromiter(values, dtype=object, count=len(values))
    return np.array(values, dtype=None if len(known) == len(values) else float)

"""Fits from files or from arrays."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rig import units
from rig.errors import InputError
from rig.lab.fitting.files import Given, file_source
from rig.lab.fitting.readings import Conditions, Specimen, Window
from rig.lab.fitting.results import Fit
from rig.lab.fitting.series import fit_series
from rig.lab.fitting.source import Source, source_of
from rig.lab.tables.hints import Hints
from rig.lab.tables.quantities import KINDS
from rig.lab.tables.reader import errors_naming
from rig.lab.tables.table import DataTable
from rig.physics.water import WATER_DENSITY

FileName = str | PathLike[str]


def fit_file(
    path: FileName | Sequence[FileName],
    *,
    area: float | None = None,
    viscosity: float | None = None,
    solids: float | None = None,
    downtime: float | None = None,
    pressure: float | Sequence[float] | None = None,
    flow: float | None = None,
    density: float = WATER_DENSITY,
    tank_area: float | None = None,
    start: str | None = None,
    end: str | None = None,
    hints: Hints | None = None,
) -> Fit:
    """As `rig fit`, of one file or several. `pressure` may have a value for each file.

    `start` and `end` are --from and --to, such as "13:44" or "5 min".
    """
    paths = [Path(path)] if isinstance(path, str | PathLike) else [Path(one) for one in path]
    pressures = np.array(pressure, dtype=object, ndmin=1).tolist()
    if len(pressures) == 1:
        pressures *= len(paths)
    if not paths or len(pressures) != len(paths):
        raise InputError("give one pressure for all the files, or one for each")
    require_positive(area=area, viscosity=viscosity, solids=solids, downtime=downtime, flow=flow)
    require_positive(density=density, tank_area=tank_area)
    given = Given(area, viscosity, solids, downtime, None, flow, density, tank_area, start, end)
    sources = []
    for one, drop in zip(paths, pressures, strict=True):
        require_positive(pressure=drop)
        sources.append(file_source(one, given._replace(pressure=drop), hints or Hints()))
    if len(paths) > 1:
        return fitted(_joined(paths, sources))
    with errors_naming(paths[0]):
        return fitted(sources[0])


def fit_readings(
    time: ArrayLike,
    *,
    pressure: ArrayLike,
    volume: ArrayLike | None = None,
    flow: ArrayLike | None = None,
    area: float,
    viscosity: float,
    solids: float | None = None,
    downtime: float | None = None,
    start: float = -math.inf,
    end: float = math.inf,
) -> Fit:
    """The same fit from arrays. `pressure` and `flow` may be single values; NaN is a gap."""
    conditions = Conditions(area=area, viscosity=viscosity, solids=solids, downtime=downtime)
    require_positive(**vars(conditions))
    if (volume is None) == (flow is None):
        raise InputError("give either volume or flow")
    given = {"time": time, "pressure": pressure, "volume": volume, "flow": flow}
    arrays = {
        name: np.asarray(values, float) for name, values in given.items() if values is not None
    }
    shape = arrays["time"].shape
    if len(shape) != 1 or any(array.shape not in (shape, ()) for array in arrays.values()):
        raise InputError("time must be a list of readings, and the other lists as long as it")
    values = {n: np.where(np.isfinite(a), a, np.nan) * np.ones(shape) for n, a in arrays.items()}
    table = DataTable(values=values, rows=np.arange(1, shape[0] + 1, dtype=np.int32))
    table = table.take(np.isfinite(np.sum(list(values.values()), axis=0)))
    if not len(table.rows):
        raise InputError("there are no readings")
    return fitted(source_of(table, conditions, Window(start, end)))


def _joined(paths: Sequence[Path], sources: Sequence[Source]) -> Source:
    """Each test is named after its file."""
    specimens = []
    warnings = []
    for path, source in zip(paths, sources, strict=True):
        warnings += [f"{path.name}: {text}" for text in source.warnings]
        for number, specimen in enumerate(source.specimens, 1):
            name = path.stem
            if len(source.specimens) > 1:
                name += f" {specimen.readings.name or number}"
            specimens.append(replace(specimen, readings=replace(specimen.readings, name=name)))
    return Source(specimens, warnings)


def fitted(source: Source) -> Fit:
    fit = fit_series(source.specimens, _usual(source.specimens))
    warnings = [*fit.cautions, *source.warnings, *fit.warnings[len(fit.cautions) :]]
    return replace(fit, warnings=warnings, sources=source.columns)


def _usual(specimens: Sequence[Specimen]) -> Conditions:
    each = [specimen.conditions for specimen in specimens]
    solids = [one.solids for one in each if one.solids]
    if 0 < len(solids) < len(each):
        raise InputError("only some of the tests give their solids; give them for all, or --solids")
    return Conditions(
        area=float(np.median([one.area for one in each])),
        viscosity=float(np.median([one.viscosity for one in each])),
        solids=float(np.median(solids)) if solids else None,
        downtime=each[0].downtime,
    )


def require_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not (np.isreal(value) and 1e-30 < value < 1e30):
            raise InputError(f"{name} must be a number above zero, in SI units; it is {value!r}")
        if value is not None and (kind := KINDS.get(name)):
            units.require_possible(value, kind, name)

"""The runs in a rig's log, as tests to fit."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from sqlalchemy import Engine

from rig.api.logged import load_run
from rig.config.rig_file import RigFile
from rig.errors import InputError
from rig.lab.fitting.api import fitted, require_positive
from rig.lab.fitting.readings import Conditions, Specimen, Window
from rig.lab.fitting.results import Fit
from rig.lab.fitting.source import Source, source_of, with_each
from rig.lab.runs.logged_run import LoggedRun
from rig.lab.tables.reader import errors_naming
from rig.lab.tables.table import DataTable
from rig.storage import queries
from rig.storage.database import open_for_reading

_MOST_RUNS = 200  # more would take minutes, and be too many to read
_QUANTITIES = {
    "filtrate_volume": "volume",
    "filtrate_mass": "mass",
    "filtrate_level": "level",
    "filtrate_flow": "flow",
    "feed_flow": "feed_flow",
}


def fit_runs(
    rig: RigFile, numbers: Iterable[int] | None, given: Mapping[str, float | None], window: Window
) -> Fit:
    """The conditions that are `given` outrank the log's."""
    require_positive(**given)
    with open_for_reading(rig.database) as engine:
        source = _logged_source(rig, engine, numbers, window, given.get("area"))
    for name, value in given.items():
        if value:
            source = with_each(source, name, [value] * len(source.specimens))
    with errors_naming(rig.path):
        return fitted(source)


def _logged_source(
    rig: RigFile, engine: Engine, numbers: Iterable[int] | None, window: Window, area: float | None
) -> Source:
    """With no `numbers`, the runs of the last run's product."""
    specimens = []
    warnings = []
    runs = _chosen(engine, numbers)
    for run in runs:
        if run.excluded:
            warnings.append(f"Run {run.id} is excluded, and was left out.")
            continue
        try:
            logged = load_run(engine, rig.path, run.id)
            if area:  # the porosity depends on it too
                logged = replace(logged, process=replace(logged.process, area=area))
            specimens.append(_specimen(rig, engine, logged, window))
        except InputError as error:
            warnings.append(f"Run {run.id} was skipped: it {error}.")
    if not specimens:
        raise InputError(f"{rig.path}: there is no run to fit. {' '.join(warnings)}")
    if len(products := {run.product or "" for run in runs if not run.excluded}) > 1:
        names = ", ".join(sorted(product or "unnamed" for product in products))
        warnings.append(f"The runs are of different products ({names}), but were fitted as one.")
    weighed = {run.id: run for run in runs if run.cake.solids_mass}
    return _with_weighed_solids(Source(specimens, warnings), weighed)


def _chosen(engine: Engine, numbers: Iterable[int] | None) -> list[queries.RunSummary]:
    if numbers is None:
        product = queries.find_run(engine).product or ""
        runs = [run for run in queries.list_runs(engine) if (run.product or "") == product]
    else:
        runs = [queries.find_run(engine, number) for number in dict.fromkeys(numbers)]
    if len(runs) > _MOST_RUNS:
        raise InputError(f"over {_MOST_RUNS} runs cannot be fitted at once; choose with --runs")
    return runs


def _specimen(rig: RigFile, engine: Engine, logged: LoggedRun, window: Window) -> Specimen:
    run = logged.run
    process = logged.process
    trace = logged.trace(engine)
    values = {_QUANTITIES[n]: v for n, v in trace.readings.items() if n in _QUANTITIES}
    values |= {
        "time": trace.times,
        "pressure": trace.drop,
        "filtering": trace.filtering.astype(np.float64),
    }
    feeding = ~trace.holes
    if "step" in trace.readings:  # a squeeze or a wash follows another law
        feeding &= [not process.step_index(step) for step in np.nan_to_num(trace.readings["step"])]
    table = DataTable(values=values, rows=np.arange(1, len(feeding) + 1, dtype=np.int32))
    table = table.take(feeding)
    if not any(np.isfinite(table.values.get(q, np.nan)).any() for q in _QUANTITIES.values()):
        raise InputError("has no reading of the filtrate")
    if np.isnan(table.values["pressure"]).all():
        raise InputError("has no pressure")
    cake = run.cake
    area = process.area
    # The particles' density is often looked up after the runs.
    particle_density = process.particle_density or rig.config.slurry.particle_density
    porosity = cake.porosity(area, process.density, particle_density)
    conditions = Conditions(
        area=area,
        viscosity=trace.viscosity(process),
        solids=process.solids,
        porosity=porosity,
        moisture=cake.moisture,
        cake_density=cake.density(area, process.density, particle_density),
    )
    source = source_of(
        table, conditions, window, density=process.density, tank_area=process.tank_area
    )
    specimen = max(source.specimens, key=lambda one: len(one.readings.time))
    return replace(specimen, readings=replace(specimen.readings, name=run.name or ""), run=run.id)


def _with_weighed_solids(source: Source, weighed: dict[int, queries.RunSummary]) -> Source:
    """A nominal c beside weighed ones would pass for a change in α, so their median stands in."""
    measured = [run.solids for run in weighed.values() if run.solids and not run.excluded]
    if not measured:
        return source
    usual = float(np.median(measured))
    specimens = []
    unweighed = []
    for specimen in source.specimens:
        run = weighed.get(specimen.run or 0)
        if not (solids := run and run.solids):
            unweighed.append(str(specimen.run))
        conditions = replace(specimen.conditions, solids=solids or usual)
        specimens.append(replace(specimen, conditions=conditions))
    if not unweighed:
        return Source(specimens, source.warnings)
    text = (
        f"Runs with no dry mass ({', '.join(unweighed)}) were given the median c of the others,"
        f" {usual:.3g} kg/m³."
    )
    return Source(specimens, [*source.warnings, text])

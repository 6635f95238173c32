"""Scenarios from a name, from a user's file, or made to fit a user's rig."""

import re
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import ValidationError

from rig import units
from rig.bench.ideal import ideal_cycle
from rig.bench.plant_for_rig import tables_for_rig
from rig.config.problems import describe, suggestion
from rig.config.rig_file import RigFile, parse_rig
from rig.errors import InputError
from rig.text import read_text
from rig.text.toml_file import parse_toml
from simulators.instruments.standard_wiring import standard_wiring
from simulators.presses.scenario import PressScenario
from simulators.presses.world import PressWorld
from simulators.scenarios.scenario import (
    BaseScenario,
    Scenario,
    built_in_names,
    built_in_press_names,
    built_in_tables,
    overlay,
    with_base,
)
from simulators.scenarios.world import World

_Kind = TypeVar("_Kind", bound=BaseScenario)
_PAST_THE_BEST = 1.6  # of the best time, when the PLC of an observed rig stops


def load_scenario(name_or_path: str | Path) -> Scenario:
    """One whose cycle is a single filtration."""
    scenario = load_any_scenario(name_or_path)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{name_or_path}: has steps, which only `rig sim` and `rig demo` run")
    return scenario


def load_any_scenario(name_or_path: str | Path) -> Scenario | PressScenario:
    """A built-in scenario by its name, or else a scenario file."""
    names = [*built_in_names(), *built_in_press_names()]
    path = Path(name_or_path)
    if name_or_path in names:
        return _of_its_kind(built_in_tables(str(name_or_path)), path)
    if str(path) == path.stem and not path.exists():
        raise InputError(
            f"{path}: is neither a file nor a built-in scenario; {suggestion(path.name, names)}"
        )
    tables = {"name": path.stem} | parse_toml(read_text(path), path)
    if "base" in tables and tables["base"] not in names:
        advice = suggestion(str(tables["base"]), names)
        raise InputError(f"{path}: base: {tables['base']!r} is not a built-in scenario; {advice}")
    scenario = _of_its_kind(with_base(tables), path)
    _require_runnable(scenario, path)
    return scenario


def scenario_for_rig(
    rig: RigFile,
    /,
    happenings: BaseScenario | None = None,
    *,
    alpha: float | None = None,
    medium_resistance: float | None = None,
    compressibility: float | None = None,
    seed: int = 0,
    **changes: Any,
) -> Scenario:
    """The plant that a rig file describes, with its signals and its way of running.

    The cake is in SI, with `alpha` at 1 bar. What is not given is drawn from the seed, such that
    a cycle lasts a few times the downtime. `changes` are laid over the scenario's tables.
    Of `happenings`, only the events and the faults on the wire are taken.
    """
    tables = tables_for_rig(rig, seed, alpha, medium_resistance, compressibility)
    if happenings:
        tables |= {"events": happenings.events, "wire_faults": happenings.wire_faults}
    if "plc" in tables:
        best = ideal_cycle(_checked(Scenario, tables, rig.path)).time
        if rig.config.cycle.downtime or not has_limit(rig):
            tables["plc"]["filter_for"] = f"{_PAST_THE_BEST * best} s"
    return _checked(Scenario, overlay(tables, changes), rig.path)


def has_limit(rig: RigFile) -> bool:
    """Whether anything but the optimum would end its cycle."""
    cycle = rig.config.cycle
    full_volume = rig.config.process().full_volume
    return any((cycle.end_pressure, cycle.end_flow, cycle.end_time, cycle.batch, full_volume))


def new_world(scenario: Scenario | PressScenario) -> World | PressWorld:
    return World(scenario) if isinstance(scenario, Scenario) else PressWorld(scenario)


def _of_its_kind(tables: dict[str, Any], path: Path) -> Scenario | PressScenario:
    if "steps" in tables:
        return _checked(PressScenario, tables, path)
    return _checked(Scenario, tables, path)


def _checked(kind: type[_Kind], tables: dict[str, Any], path: Path) -> _Kind:
    try:
        return kind.model_validate(tables, context=as_in_a_rig_file)
    except ValidationError as error:
        problems = describe(error, kind)
        raise InputError("\n".join(f"{path}: {problem}" for problem in problems)) from None


def as_in_a_rig_file(text: object, unit: str) -> float | None:
    if unit in ("delta_degC", "NTU"):  # these have only their plain spellings
        return None
    try:
        return units.parse_quantity(text, units.Kind("", "1/s" if unit == "Hz" else unit, ""))
    except InputError:
        return None


def _require_runnable(scenario: BaseScenario, path: Path) -> None:
    """Check the rig file that the scenario implies, and name its keys as the scenario does."""
    cycle = scenario.rig.get("cycle")
    if not scenario.is_observed and isinstance(cycle, dict) and cycle.get("mode") == "observe":
        raise InputError(f"{path}: rig.cycle.mode: an observed rig needs a [plc] table to run it")
    wiring = standard_wiring(scenario.signals)
    for link in wiring["links"].values():
        link["address"] = "unopened:502"
    sections = overlay(wiring, scenario.rig_sections())
    try:
        parse_rig(tomli_w.dumps(sections), path).require_runnable()
    except InputError as error:
        lines = (line.removeprefix(f"{path}: ") for line in str(error).splitlines())
        raise InputError("\n".join(f"{path}: {_in_scenario(line)}" for line in lines)) from None


def _in_scenario(problem: str) -> str:
    if missing := re.match(r"signals\.(\w+): is missing", problem):
        return f"instruments.signals: a rig cannot run without {missing[1]}; add it"
    return f"instruments.{problem}" if problem.startswith("signals:") else f"rig.{problem}"

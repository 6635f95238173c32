"""What `rig bench` can be pointed at: each gives a plant for every seed."""

from pathlib import Path
from typing import Any

from rig.bench.kinds import CALIBRATION_ERRORS
from rig.bench.population import Plants
from rig.bench.scenarios import has_limit, load_scenario, scenario_for_rig
from rig.config.rig_file import RigFile
from rig.errors import InputError
from rig.physics.resistance import MOST_COMPRESSIBILITY
from rig.text import read_text
from rig.text.toml_file import parse_toml
from simulators.scenarios.scenario import Scenario, overlay


def is_rig_file(name: str) -> bool:
    """A scenario keeps these sections under [rig]."""
    path = Path(name)
    sections = parse_toml(read_text(path), path) if path.is_file() else {}
    return any(section in sections for section in ("cycle", "links", "signals"))


def plants_behind(rig: RigFile, **cake: Any) -> Plants:
    """The rig as described, with imperfect instruments, and a cake drawn unless it is given."""
    if rig.config.process().has_whole_cycle:
        raise InputError(
            f"{rig.path}: is a press or a Nutsche, whose best stop this bench cannot score. To"
            f" watch it on a simulated plant, run `rig sim --rig {rig.path}`. To score its feed"
            ' alone, bench a copy with filter.kind = "other" and no [[steps]]'
        )
    if rig.config.cycle.downtime is None and not has_limit(rig):
        raise InputError(
            f"{rig.path}: nothing ends its cycle, so there is no stop to score; "
            "add cycle.downtime, end_pressure, end_flow or end_time"
        )
    if not 0 <= (cake.get("compressibility") or 0) <= MOST_COMPRESSIBILITY:
        raise InputError(f"--compressibility: must be from 0 to {MOST_COMPRESSIBILITY}")
    zero = f"{scenario_for_rig(rig, **cake).instruments.pressure_noise} Pa"

    def plant(seed: int, **changes: Any) -> Scenario:
        errors = {"instruments": CALIBRATION_ERRORS | {"pressure_zero_spread": zero}}
        tables = overlay(errors, {"name": f"seed {seed}", **changes})
        return scenario_for_rig(rig, seed=seed, **cake, **tables)

    return plant


def reseeded(name: str) -> Plants:
    scenario = load_scenario(name)
    return lambda seed: scenario.model_copy(update={"seed": seed, "name": f"seed {seed}"})

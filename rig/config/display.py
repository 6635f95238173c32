"""The units in which values are shown: those that are asked for, or else the rig file's own."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationInfo, field_validator

from rig import units
from rig.config.fields import Section
from rig.config.plant import FilterSection
from rig.errors import InputError
from rig.text.toml_file import parse_toml

# What is shown: its kind, the rig-file keys whose unit it borrows, and the last resort.
_SHOWN = {
    "pressure": (
        units.PRESSURE,
        [
            *("filter.max_pressure", "cycle.end_pressure", "cycle.pressure"),
            *("signals.inlet_pressure.unit", "signals.outlet_pressure.unit"),
        ],
        "bar",
    ),
    "flow": (units.FLOW, ["pump.max_flow", "cycle.end_flow", "signals.filtrate_flow.unit"], "m3/h"),
    "flux": (units.FLUX, ["cycle.beta0"], "m/h"),
    "volume": (units.VOLUME, ["cycle.batch", "pump.max_flow"], "m3"),
    "mass": (units.MASS, ["signals.filtrate_mass.unit"], "kg"),
    "thickness": (units.LENGTH, ["filter.max_cake"], "mm"),
    "level": (units.LENGTH, ["signals.filtrate_level.unit"], "m"),
    "temperature": (units.TEMPERATURE, ["slurry.temperature", "signals.temperature.unit"], "degC"),
}
_NUMBER = re.compile(r"^\s*[-+−]?[\d.,]+(?:[eE][-+]?\d+)?")
_BENCH_FLOW = 1 / 3600
_BENCH_AREA = 0.5  # m²: at a usual flux, it gives about that flow
_VOLUME_OF_FLOW = {"gpm": "gal", "lpm": "L"}


class DisplaySection(Section):
    pressure: str | None = None
    flow: str | None = None
    flux: str | None = None
    volume: str | None = None
    mass: str | None = None
    thickness: str | None = None
    level: str | None = None
    temperature: str | None = None

    @field_validator("*")
    @classmethod
    def _is_a_unit(cls, unit: str, field: ValidationInfo) -> str:
        kind, _, usual = _SHOWN[str(field.field_name)]
        try:
            units.conversion(unit, kind)
        except InputError:
            raise ValueError(
                f'{unit!r} is not a unit for {kind.name}; write one alone, such as "{usual}"'
            ) from None
        return unit


def display_units(
    section: DisplaySection, rig_text: str
) -> dict[str, tuple[str, units.Conversion]]:
    """For each key of the section, the unit's label and its conversion."""
    document = parse_toml(rig_text, Path())
    is_small = _volumes_are_small(document)
    if is_small:
        section = section.model_copy(update={"volume": section.volume or "L"})
    chosen = {}
    for name, (kind, keys, usual) in _SHOWN.items():
        last_resort = "L/h" if name == "flow" and is_small else usual
        for unit in filter(None, [getattr(section, name), *_written(document, keys), last_resort]):
            with suppress(InputError):
                chosen[name] = (_label(unit), units.conversion(unit, kind))
                break
    return chosen


def _volumes_are_small(document: dict[str, Any]) -> bool:
    """A bench pump may be rated in m³/h, but nobody weighs its filtrate in m³."""
    flow = _written_at(document, "pump.max_flow")
    if "batch" in document["cycle"]:
        return False
    if flow is None:
        return FilterSection.model_validate(document["filter"]).area < _BENCH_AREA
    in_cubic_metres = _label(_NUMBER.sub("", flow)).startswith("m³")
    small = units.parse_quantity(flow, units.FLOW) < _BENCH_FLOW
    return in_cubic_metres and small


def _written(document: dict[str, Any], keys: list[str]) -> Iterator[str]:
    """The unit at each key, then its numerator, so that a flow in L/min gives volumes in L."""
    for key in keys:
        if value := _written_at(document, key):
            unit = _NUMBER.sub("", value).strip()
            yield unit
            yield _VOLUME_OF_FLOW.get(unit.lower(), unit.split("/")[0])


def _written_at(document: dict[str, Any], key: str) -> str | None:
    value: Any = document
    for part in key.split("."):
        value = value.get(part, {})
    return value if isinstance(value, str) else None


def _label(unit: str) -> str:
    unit = re.sub(r"^(?:deg)?([CF])$", r"°\1", " ".join(unit.split()))
    return re.sub(r"(?<=[A-Za-z])(?:\^|\*\*)?([23])", lambda m: "²³"[int(m[1]) - 2], unit)

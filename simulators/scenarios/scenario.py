"""A scenario file."""

import tomllib
from importlib import resources
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from simulators.instruments.sensors import SensorSpec
from simulators.plant.spec import PlantSpec
from simulators.scenarios.events import Event


class Scenario(PlantSpec):
    name: str = Field(min_length=1)
    description: str = ""
    seed: int = 0
    instruments: SensorSpec = SensorSpec()
    events: tuple[Event, ...] = ()
    wire_faults: list[dict[str, Any]] = Field(default_factory=list)
    """Passed on unread, to whatever serves the instruments."""
    rig: dict[str, Any]
    """Sections of the rig file, laid over those that describe the plant truly."""

    @property
    def signals(self) -> list[str]:
        return list(dict.fromkeys([*self.instruments.signals, "valve", "pump"]))

    @field_validator("events", "wire_faults", mode="before")
    @classmethod
    def _is_a_list(cls, tables: object, info: ValidationInfo) -> object:
        if not isinstance(tables, list | tuple):
            raise ValueError(f"each one goes under [[{info.field_name}]], in double brackets")
        return tables

    @model_validator(mode="after")
    def _events_have_their_sensors(self) -> Self:
        for number, event in enumerate(self.events):
            if event.signal and event.signal not in self.signals:
                raise ValueError(
                    f"events.{number}.signal: the rig has no {event.signal}; "
                    "add it to instruments.signals"
                )
        return self

    def rig_sections(self) -> dict[str, Any]:
        """What an engineer would write down about this plant. It leaves out α, s and Rm."""
        sections: dict[str, Any] = {
            "name": self.name,
            "filter": {
                "area": f"{self.filter.area:.9g} m2",
                "max_pressure": f"{self.filter.max_pressure / 1e5:.9g} bar",
            },
            "slurry": {
                "viscosity": f"{self.slurry.viscosity * 1e3:.9g} mPa.s",
                "solids": f"{self.slurry.solids:.9g} kg/m3",
                "density": f"{self.slurry.density:.9g} kg/m3",
                "cake_density": f"{self.slurry.cake_density:.9g} kg/m3",
                "temperature": f"{self.slurry.temperature - 273.15:.9g} degC",
            },
            "pump": {
                "shutoff_pressure": f"{self.pump.shutoff_pressure / 1e5:.9g} bar",
                "max_flow": f"{self.pump.max_flow * 3600:.9g} m3/h",
            },
            "valve": {
                "kvs": f"{self.valve.kvs * 3600:.9g} m3/h",
                "characteristic": self.valve.characteristic,
                "rangeability": self.valve.rangeability,
                "stroke_time": f"{self.valve.stroke_time:.9g} s",
            },
        }
        if self.filter.max_cake:
            sections["filter"]["max_cake"] = f"{self.filter.max_cake * 1e3:.9g} mm"
        if "filtrate_level" in self.signals:
            level = {"link": "field", "cross_section": f"{self.tank_area:.9g} m2"}
            sections["signals"] = {"filtrate_level": level}
        return overlay(sections, self.rig)


def overlay(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table. None removes a key."""
    merged = dict(base)
    for key, value in changes.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = overlay(base[key], value)
        else:
            merged[key] = value
    return merged


def built_in_names() -> list[str]:
    files = resources.files("simulators.scenarios").iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def built_in(name: str, /, **changes: Any) -> Scenario:
    return Scenario.model_validate(overlay(_built_in_tables(name), changes))


def with_base(tables: dict[str, Any]) -> dict[str, Any]:
    """A file's tables, laid over those of the built-in scenario that its `base` names."""
    if "base" not in tables:
        return tables
    base = overlay(_built_in_tables(tables["base"]), {"description": None})
    return overlay(base, tables | {"base": None})


def _built_in_tables(name: str) -> dict[str, Any]:
    text = (resources.files("simulators.scenarios") / f"{name}.toml").read_text("utf-8")
    return with_base({"name": name} | tomllib.loads(text))

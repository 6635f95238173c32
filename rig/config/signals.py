"""The sections that say where each input and output is found."""

from typing import Literal

from pydantic import Field

from drivers.modbus.codec import Order, RegisterType
from drivers.modbus.link import Table
from rig import units
from rig.config import fields
from rig.config.fields import Section

# None marks an on/off signal.
INPUTS: dict[str, units.Kind | None] = {
    "pump_pressure": units.PRESSURE,
    "inlet_pressure": units.PRESSURE,
    "outlet_pressure": units.PRESSURE,
    "feed_flow": units.FLOW,
    "filtrate_flow": units.FLOW,
    "filtrate_mass": units.MASS,
    "filtrate_level": units.LENGTH,
    "temperature": units.TEMPERATURE,
    "valve_position": units.FRACTION,
    "ready": None,
}
OUTPUTS: dict[str, units.Kind | None] = {
    "pump": None,
    "valve": units.FRACTION,
    "recirculation": None,
    "wash": None,
    "beacon": None,
    "heartbeat": None,
}
KINDS = INPUTS | OUTPUTS


class SignalSection(Section):
    link: str
    profile: Literal["mt-sics"] | None = None
    device: int = Field(default=1, ge=0, le=255)
    table: Table | None = None
    address: int | None = Field(default=None, alias="register", ge=0, le=65535)
    type: RegisterType = "uint16"
    order: Order = "ABCD"
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    cross_section: fields.Area | None = None

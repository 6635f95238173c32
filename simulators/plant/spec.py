"""What the plant really is, in SI."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from simulators.quantities import Duration, Share, Spec, in_unit, read, within

# The range over which the law of viscosity holds.
Temperature = Annotated[float, in_unit("K"), within(253, 424, "-20 degC to 150 degC")]
Pressure = Annotated[float, in_unit("Pa"), Field(gt=0)]
PressureOrZero = Annotated[float, in_unit("Pa"), Field(ge=0)]
Flow = Annotated[float, in_unit("m3/s"), Field(gt=0)]
Flux = Annotated[float, in_unit("m/s"), Field(gt=0)]
Volume = Annotated[float, in_unit("m3"), Field(gt=0)]
Time = Annotated[float, in_unit("s"), Field(gt=0)]
Turbidity = Annotated[float, in_unit("NTU"), Field(ge=0)]
_FlowOrZero = Annotated[float, in_unit("m3/s"), Field(ge=0)]
_Load = Annotated[float, in_unit("kg/m2"), Field(gt=0)]
"""Dry solids on each square metre of the medium."""

_GRAVITY = 9.80665
_FREE_FLUX = 100 / 3600  # m/s at which a gas supply's own pipe takes all its pressure
_PUMP_KEYS = {
    "centrifugal": {"shutoff_pressure", "max_flow", "curve"},
    "displacement": {"shutoff_pressure", "max_flow", "slip", "slip_exponent", "cushion"}
    | {"pulse_rate", "pulse_depth"},
    "gas": {"supply_pressure", "max_flow", "headspace", "vent_time", "relieving", "sag"},
}
_PUMP_KEYS["vacuum"] = _PUMP_KEYS["gas"]


class FilterSpec(Spec):
    area: Annotated[float, in_unit("m2"), Field(gt=0)]
    max_pressure: Pressure
    max_cake: Annotated[float, in_unit("m"), Field(gt=0)] | None = None
    medium_resistance: Annotated[float, in_unit("1/m"), Field(ge=0)] = 0.0
    back_pressure: PressureOrZero = 0.0
    cleaning_time: Duration | None = None
    """Once the pump has been off for this long, the filter is clean and the vessel empty."""
    empty_volume: Volume | None = None
    """What a clean filter takes before it gives any filtrate."""
    blinding: float = Field(default=0.0, ge=0, le=1e3)
    """Fines add this many times the clean medium's resistance, most of it by `blinding_load`."""
    blinding_load: _Load = 0.5
    cake_space: Annotated[float, in_unit("m"), Field(gt=0)] | None = None
    """The thickness at which the cakes of two plates meet."""


class LineSpec(Spec):
    """Between the pump's gauge and the filter's."""

    static_head: PressureOrZero = 0.0
    loss: PressureOrZero = 0.0
    """By friction, at the pump's greatest flow."""


class SlurrySpec(Spec):
    viscosity: Annotated[float, in_unit("Pa.s"), Field(gt=0)]
    solids: Annotated[float, in_unit("kg/m3"), Field(gt=0)]
    density: Annotated[float, in_unit("kg/m3"), Field(gt=0)] = 1000.0
    cake_density: Annotated[float, in_unit("kg/m3"), Field(gt=0)] = 300.0
    temperature: Temperature = 293.15
    """At the start, and at which `viscosity` holds."""
    wander: Annotated[Share, within(0, 0.5, "0 % to 50 %")] = 0.0
    """The standard deviation of the solids, which stay high or low for about `wander_time`."""
    wander_time: Annotated[Time, within(1, 1e9, "1 s up")] = 300.0
    settling_velocity: Annotated[float, in_unit("m/s"), Field(ge=0)] = 0.0
    charge: Volume | None = None
    """The filtrate that one cycle's slurry holds."""


class BaiTienSpec(Spec):
    """Solidosity goes as (1 + p_s/pa)^b. The defaults are like chalk."""

    relation: Literal[1, 2, 3] = 1
    """Which law links the liquid's pressure to the stress on the solids."""
    solidosity: float = Field(default=0.2, ge=0.01, le=0.8)
    solidosity_exponent: float = Field(default=0.13, ge=0, le=0.5)
    reference_stress: Annotated[float, in_unit("Pa"), Field(ge=100)] = 44e3
    particle_density: Annotated[float, in_unit("kg/m3"), Field(gt=0)] = 2650.0
    alpha_at: PressureOrZero = 1e5
    """The drop at which the cake's `alpha` is stated. At 0 it is the unstressed α₀."""
    layers: int = Field(default=12, ge=2, le=1000)


class CakeSpec(Spec):
    alpha: Annotated[float, in_unit("m/kg"), Field(gt=0)]
    """At a drop of 1 bar across the cake."""
    compressibility: float = Field(default=0.0, ge=0, le=0.95)
    """The exponent s of the mean α, or in a Bai–Tien cake the exponent n of the local α."""
    bai_tien: BaiTienSpec | None = None
    clogging_load: _Load | None = None
    """Fines clog the whole cake, whose resistance doubles with each such load."""
    limiting_load: _Load | None = None
    """Ever fewer solids stay as the cake nears this, so the flux levels off."""


class PumpSpec(Spec):
    kind: Literal["centrifugal", "displacement", "gas", "vacuum"] = "centrifugal"
    shutoff_pressure: Pressure | None = None
    """It makes a displacement pump an air-diaphragm pump, with air at this pressure."""
    max_flow: Flow | None = None
    curve: tuple[tuple[_FlowOrZero, PressureOrZero], ...] = ()
    """The pump follows it. Any `shutoff_pressure` and `max_flow` then go only to the rig file."""
    supply_pressure: Pressure | None = None
    spin_up: Duration = 1.0
    ramp_time: Duration | None = None
    """Up and down. It takes the place of `spin_up`."""
    reports_ramp: bool = False
    """Its read-back says "running" until it has come to rest."""
    setting_error: Annotated[
        float, in_unit("dimensionless"), within(-0.5, 0.5, "-50 % to 50 %")
    ] = 0.0
    """How much more speed or pressure it gives than it is asked for."""

    slip: Share = 0.05
    """Of `max_flow`, at the filter's `max_pressure`."""
    slip_exponent: float = Field(default=1.0, ge=1, le=4)
    cushion: Time | None = None
    """How soon `max_flow` would raise a shut line to the filter's `max_pressure`."""
    pulse_rate: Annotated[float, in_unit("Hz"), Field(gt=0)] | None = None
    """At `max_flow`."""
    pulse_depth: Share = 0.5

    headspace: Volume | None = None
    vent_time: Time = 2.0
    relieving: bool = True
    """The regulator lets gas out when its setpoint is lowered."""
    sag: Share = 0.3
    """The share of the pressure that is lost once gas has broken through."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        for key in sorted(self.model_fields_set - _PUMP_KEYS[self.kind]):
            if any(key in keys for keys in _PUMP_KEYS.values()):
                raise ValueError(f'kind = "{self.kind}" takes no {key}; remove it')
        needed = {
            "centrifugal": () if self.curve else ("shutoff_pressure", "max_flow"),
            "displacement": ("max_flow",),
        }.get(self.kind, ("supply_pressure",))
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f'kind = "{self.kind}" needs {key}; add it')
        stray = sorted(self.model_fields_set & {"slip", "slip_exponent", "pulse_depth"})
        if self.shutoff_pressure and stray:
            raise ValueError(f"an air-diaphragm pump takes no {stray[0]}; remove it")
        if self.kind == "vacuum" and (self.supply_pressure or 0) > 101_325:
            raise ValueError("supply_pressure is the vacuum's depth, which cannot pass 1 atm")
        if self.curve and not (
            all(before[0] < after[0] for before, after in pairwise(self.curve))
            and self.curve[-1][1] < self.curve[0][1]
        ):
            raise ValueError("curve needs two points or more, of rising flow and falling pressure")
        return self


class ValveSpec(Spec):
    kvs: Flow
    characteristic: Literal["linear", "equal-percentage", "quick-opening"] = "equal-percentage"
    rangeability: float = Field(default=50.0, gt=1)
    stroke_time: Duration
    dead_band: Share = 0.0
    stiction: Share = 0.0
    backlash: Share = 0.0


class VesselSpec(Spec):
    tare: Annotated[float, in_unit("kg"), Field(ge=0)] = 0.0
    """What the scale shows with the vessel empty."""
    cross_section: Annotated[float, in_unit("m2"), Field(gt=0)] | None = None


class BodyFeedSpec(Spec):
    """With it, `slurry.solids` is the dirt alone, and `cake.alpha` is that of the clean aid."""

    tightening: float = Field(default=6.0, ge=0, le=15)
    """The logarithm of the dirt's α over the aid's."""
    dose: Annotated[float, in_unit("kg/m3"), Field(ge=0)] = 1.0
    """On a rig that has no `dosing` output."""
    max_rate: Annotated[float, in_unit("kg/s"), Field(gt=0)]
    """The dry aid that the dosing pump gives at full speed."""


class ClothSpec(Spec):
    """After n cycles the medium resists 1 + ageing · n^ageing_exponent times as much."""

    ageing: Annotated[float, in_unit("dimensionless"), Field(ge=0)] = 0.0
    ageing_exponent: float = Field(default=1.0, ge=0.3, le=3)
    deep_clean: Annotated[Share, Field(gt=0)] = 0.8
    """The share of its age that a deep clean takes away."""


class ClaritySpec(Spec):
    clear: Turbidity = 1.0
    cloudy: Turbidity = 200.0
    """Through a clean medium."""
    clearing: Annotated[float, in_unit("m"), Field(gt=0)] = 0.05
    """The liquid through each square metre that clears the excess turbidity to 1/e."""
    shock: Turbidity = 40.0
    """The turbidity that a sudden start would add."""
    breakthrough_pressure: Pressure | None = None


class ScatterSpec(Spec):
    """Standard deviations from one cycle to the next, of the same product."""

    alpha: Share = 0.0
    solids: Share = 0.0
    medium_resistance: Share = 0.0
    fouling: Share = 0.0
    """Of each of blinding, clogging, settling and the limiting load."""


class PlantSpec(Spec):
    filter: FilterSpec
    slurry: SlurrySpec
    cake: CakeSpec
    pump: PumpSpec
    valve: ValveSpec | None = None
    line: LineSpec = LineSpec()
    vessel: VesselSpec = VesselSpec()
    body_feed: BodyFeedSpec | None = None
    cloth: ClothSpec = ClothSpec()
    clarity: ClaritySpec = ClaritySpec()
    scatter: ScatterSpec = ScatterSpec()

    @field_validator("pump", mode="before")
    @classmethod
    def _heads_as_pressures(cls, pump: Any, info: ValidationInfo) -> Any:
        try:
            weight = info.data["slurry"].density * _GRAVITY
            curve = [[q, f"{read(h, 'm', info.context) * weight} Pa"] for q, h in pump["curve"]]
        except (KeyError, TypeError, ValueError):  # no curve in head; the pump's checks say more
            return pump
        return pump | {"curve": curve}

    @property
    def pressure_scale(self) -> float:
        """The most that the supply gives, or the filter's limit if the supply has none."""
        pump = self.pump
        if pump.curve:
            return pump.curve[0][1]
        return pump.shutoff_pressure or pump.supply_pressure or self.filter.max_pressure

    @property
    def flow_scale(self) -> float:
        """The supply's greatest flow."""
        if self.pump.curve:
            return self.pump.curve[-1][0]
        return self.pump.max_flow or _FREE_FLUX * self.filter.area

    @property
    def tank_area(self) -> float:
        """Unless stated, an hour of the pump's greatest flow stands two metres deep."""
        return self.vessel.cross_section or self.flow_scale * 3600 / 2

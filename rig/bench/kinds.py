"""Seeded random plants of each kind of rig, as tables of a scenario."""

import math
from collections.abc import Callable

from rig.bench.draws import Draw, Tables, data_sheet, laid, written
from simulators.plant.cake import BAR
from simulators.scenarios.scenario import overlay

CALIBRATION_ERRORS = {
    "pressure_zero_spread": "0.02 bar",
    "pressure_gain_spread": "0.5 %",
    "flow_gain_spread": "1 %",
    "vessel_gain_spread": "0.2 %",
}

_VISCOSITY = 1e-3
_SOLIDS = 2.0
_METER = ["filtrate_flow"]
_SCALE = ["filtrate_mass"]
_TOTALISER = ["filtrate_volume"]
_LONGEST_FILL = 12 * 60  # s at β₀, which is a quarter of an hour at a careful start's flow


def _throttled(draw: Draw) -> Tables:
    """A precoat filter behind a centrifugal pump and a valve."""
    area = draw.log_uniform(0.01, 50)
    beta0 = draw.uniform(1.5, 2.5) / 3600
    shutoff = draw.uniform(6e5, 7e5)
    at_start = draw.uniform(2e5, 2.5e5)
    flow = area * beta0
    return {
        "filter": {
            "area": f"{area} m2",
            "max_pressure": "8 bar",
            "medium_resistance": f"{draw.uniform(1e4, 4e4) / (_VISCOSITY * beta0)} 1/m",
            "cleaning_time": "25 min",
        },
        "slurry": {"viscosity": f"{_VISCOSITY} Pa.s", "solids": f"{_SOLIDS} kg/m3"},
        "cake": {
            "alpha": f"{draw.log_uniform(1e8, 1e10) / (_VISCOSITY * _SOLIDS)} m/kg",
            "compressibility": draw.uniform(0, 0.6),
        },
        "pump": {
            "shutoff_pressure": f"{shutoff} Pa",
            "max_flow": f"{flow / math.sqrt(1 - at_start / shutoff)} m3/s",
        },
        "valve": {
            "kvs": f"{flow * draw.uniform(1.8, 3)} m3/s",
            "characteristic": draw.choice(["equal-percentage", "linear"]),
            "stroke_time": f"{draw.uniform(15, 60)} s",
            "dead_band": "0.2 %",
        },
        "vessel": {"tare": f"{1000 * flow * draw.uniform(0, 600)} kg"},
        "instruments": {
            "signals": [
                "pump_pressure",
                "inlet_pressure",
                *draw.choice([_METER + _SCALE, _METER + _SCALE, _METER, _SCALE]),
            ],
            "pressure_noise": "0.02 bar",
            "flow_noise": "1 %",
            "mass_noise": f"{0.1 * 1000 * flow} kg",
            **CALIBRATION_ERRORS,
        },
        "rig": {
            "cycle": {
                "mode": draw.choice(["constant-rate", "fixed-valve"]),
                "beta0": f"{beta0} m/s",
                "downtime": f"{draw.uniform(15, 60)} min",
            }
        },
    }


def _precoat(draw: Draw) -> Tables:
    """A cellar's filter, with body feed and a cloth that ages. It holds β₀ up to 4 bar.

    Its dose is near the one that uses up the pressure and the cake space together.
    """
    area = draw.log_uniform(2, 50)
    beta0 = draw.uniform(1.5, 2.5) / 3600
    space = 6.0  # kg/m²
    flow = area * beta0
    dirt = draw.uniform(0.5, 1.2)
    tightening = draw.uniform(5, 8)
    dose = dirt * draw.uniform(1.2, 2.5)
    medium_drop = draw.uniform(1e4, 4e4)
    mixed = (4e5 - medium_drop) / (_VISCOSITY * beta0 * space)
    changes = {
        "filter": {
            "area": f"{area} m2",
            "max_cake": f"{space / 300} m",
            "medium_resistance": f"{medium_drop / (_VISCOSITY * beta0)} 1/m",
        },
        "slurry": {"solids": f"{dirt} kg/m3", "cake_density": "300 kg/m3"},
        "cake": {
            "alpha": f"{mixed / math.exp(tightening * dirt / (dirt + dose))} m/kg",
            "compressibility": draw.uniform(0, 0.2),
        },
        "body_feed": {
            "tightening": tightening,
            "dose": f"{dose} kg/m3",
            "max_rate": f"{5 * dose * flow} kg/s",
        },
        "cloth": {"ageing": f"{draw.uniform(3, 15)} %", "ageing_exponent": draw.uniform(0.7, 1.3)},
        "pump": {"max_flow": f"{flow * draw.uniform(2.2, 2.8)} m3/s"},
        "valve": {"kvs": f"{flow * draw.uniform(1.8, 3)} m3/s"},
        "vessel": None,
        "instruments": {"mass_noise": f"{0.1 * 1000 * flow} kg"},
        "rig": {
            "cycle": {"mode": "constant-rate", "beta0": f"{beta0} m/s", "end_pressure": "4 bar"}
        },
    }
    return overlay(_throttled(draw), changes)


class _Duty:
    """What the other kinds share: a filter, its instruments, and a cake that suits the pressure."""

    def __init__(self, draw: Draw, pressure: float, largest_area: float = 50.0) -> None:
        self.draw = draw
        self.pressure = pressure
        self.area = draw.log_uniform(0.01, largest_area)
        self.beta0 = draw.uniform(1.5, 2.5) / 3600
        self.flow = self.area * self.beta0
        self.downtime = draw.uniform(600, 2400)
        self.used_up_at = self.downtime * draw.log_uniform(0.3, 2)
        """When the cake would take the whole pressure, at β₀."""

    def tables(self, max_pressure: float, signals: list[str], *, fills: bool = True) -> Tables:
        draw = self.draw
        pressure = self.pressure
        s = self.draw.uniform(0, 0.6)
        laid_down = _VISCOSITY * _SOLIDS * self.beta0**2 * self.used_up_at
        medium = draw.uniform(0.02, 0.08) * pressure / (_VISCOSITY * self.beta0)
        fill_time = draw.sometimes(20, _LONGEST_FILL) if fills else 0.0
        flow_by = draw.choice([_METER + _SCALE, _METER, _METER, _SCALE, _METER + _TOTALISER])
        tables = {
            "filter": {
                "area": f"{self.area} m2",
                "max_pressure": f"{max_pressure} Pa",
                "medium_resistance": f"{medium} 1/m",
                "cleaning_time": f"{0.8 * self.downtime} s",
            },
            "slurry": {"viscosity": f"{_VISCOSITY} Pa.s", "solids": f"{_SOLIDS} kg/m3"},
            "cake": {
                "alpha": f"{BAR * (pressure / BAR) ** (1 - s) / laid_down} m/kg",
                "compressibility": s,
            },
            "vessel": {"tare": f"{1000 * self.flow * draw.uniform(0, 600)} kg"},
            "instruments": {
                "signals": signals + flow_by,
                "pressure_noise": f"{0.003 * pressure} Pa",
                "mass_noise": f"{0.1 * 1000 * self.flow} kg",
                "volume_step": f"{0.1 * self.flow} m3",
                **CALIBRATION_ERRORS,
                "pressure_zero_spread": f"{0.003 * pressure} Pa",
            },
            "rig": {"cycle": {"beta0": f"{self.beta0} m/s", "downtime": f"{self.downtime} s"}},
        }
        empty = {
            "filter": {"empty_volume": f"{fill_time * self.flow} m3"},
            "rig": {"cycle": {"fill_time": f"{60 + 1.5 * fill_time:.0f} s"}},
        }
        return overlay(tables, empty) if fill_time else tables

    def line(self) -> Tables:
        head, loss = (self.draw.sometimes(0.02, 0.12) * self.pressure for _ in range(2))
        return {"line": {"static_head": f"{head} Pa", "loss": f"{loss} Pa"}}

    def way_of_running(self, rate_share: float) -> Tables:
        """At constant rate in this share of the plants, and else at one pressure or in steps."""
        draw = self.draw
        if draw.random() < rate_share:
            return {"rig": {"cycle": {"mode": "constant-rate"}}}
        top = draw.uniform(0.5, 0.8) * self.pressure
        setpoint: Tables = {"pressure": f"{top} Pa"}
        if draw.random() < 0.4:
            stage = draw.uniform(0.15, 0.3) * self.downtime
            key = draw.choice(["pressure_steps", "pressure_ramp"])
            setpoint = {key: [[f"{n * stage} s", f"{top * (n + 1) / 3} Pa"] for n in range(3)]}
        return {"rig": {"cycle": {"mode": "constant-pressure", **setpoint}}}


def _drive(draw: Draw) -> Tables:
    """A centrifugal pump on a drive. One in three could pass the filter's limit."""
    shutoff = draw.uniform(2e5, 7e5)
    limit = shutoff * draw.choice([draw.uniform(0.7, 0.95), 1.2, 1.5])
    duty = _Duty(draw, min(shutoff, limit))
    sheet = data_sheet(draw, shutoff, duty.flow * draw.uniform(1.3, 2.5), draw.uniform(0.2, 0.6))
    pump = {
        "curve": written(sheet),
        "ramp_time": f"{draw.uniform(2, 15)} s",
        "reports_ramp": draw.random() < 0.5,
        "setting_error": f"{draw.uniform(-3, 3)} %",
    }
    gauges = draw.choice([["inlet_pressure"], ["pump_pressure", "inlet_pressure"]])
    return laid(duty.tables(limit, gauges), duty.line(), duty.way_of_running(0.7), {"pump": pump})


def _displacement_pump(draw: Draw, full_flow: float) -> Tables:
    """The rig file has the flow of a new pump, which is up to 5 % wrong."""
    pump = {
        "kind": "displacement",
        "max_flow": f"{full_flow} m3/s",
        "slip": f"{draw.uniform(2, 20)} %",
        "slip_exponent": draw.choice([1.0, draw.uniform(1.5, 3)]),
        "cushion": f"{draw.log_uniform(2, 10)} s",
        "ramp_time": f"{draw.uniform(1, 10)} s",
    }
    stated = {"max_flow": f"{full_flow * draw.uniform(0.97, 1.05)} m3/s"}
    return {"pump": pump, "rig": {"pump": stated}}


def _displacement(draw: Draw) -> Tables:
    duty = _Duty(draw, draw.uniform(2e5, 8e5))
    return laid(
        duty.tables(duty.pressure, ["inlet_pressure", "speed"]),
        duty.line(),
        duty.way_of_running(0.8),
        _displacement_pump(draw, duty.flow * draw.uniform(1.3, 2.5)),
    )


def _on_off(draw: Draw) -> Tables:
    """A displacement pump at its one speed, whose cycle must end before the filter's limit."""
    duty = _Duty(draw, draw.uniform(2e5, 8e5))
    cycle = {"beta0": f"{0.9 * duty.beta0} m/s", "end_pressure": f"{0.85 * duty.pressure} Pa"}
    return laid(
        duty.tables(duty.pressure, ["inlet_pressure"]),
        duty.line(),
        _displacement_pump(draw, duty.flow),
        {"rig": {"cycle": cycle}},
    )


def _peristaltic(draw: Draw) -> Tables:
    """At β₀ it pulses within 15 % of once or twice a reading."""
    duty = _Duty(draw, draw.uniform(1e5, 2.5e5), largest_area=0.5)
    spare = draw.uniform(1.3, 2.5)
    pulses = {
        "pulse_rate": f"{spare * draw.choice([1, 1, 2]) * draw.uniform(0.85, 1.05)} Hz",
        "pulse_depth": f"{draw.uniform(30, 100)} %",
        "slip_exponent": draw.uniform(1.5, 3),
    }
    return laid(
        duty.tables(duty.pressure, ["inlet_pressure", "speed"]),
        _displacement_pump(draw, duty.flow * spare),
        {"pump": pulses},
    )


def _diaphragm(draw: Draw) -> Tables:
    """A press on a tight cake: at the best stop it strokes two to five times a minute."""
    duty = _Duty(draw, draw.uniform(4e5, 7e5))
    duty.used_up_at = duty.downtime * draw.log_uniform(0.01, 0.05)
    pump = {
        "kind": "displacement",
        "shutoff_pressure": f"{duty.pressure} Pa",
        "max_flow": f"{1.5 * duty.flow} m3/s",
        "pulse_rate": f"{draw.uniform(0.5, 1)} Hz",
    }
    cycle = {"mode": "constant-pressure", "pressure": f"{duty.pressure} Pa", "beta0": None}
    return laid(
        duty.tables(1.2 * duty.pressure, ["inlet_pressure"]),
        duty.line(),
        {"pump": pump, "rig": {"cycle": cycle}},
    )


def _gas_or_vacuum(draw: Draw, kind: str) -> Tables:
    """With a regulator or only a shut-off valve. In half, the liquid may run out first."""
    is_gas = kind == "gas"
    duty = _Duty(draw, draw.uniform(2e5, 6e5) if is_gas else draw.uniform(0.5e5, 0.9e5), 5.0)
    supply = duty.pressure
    limit = 1.2 * duty.pressure if is_gas else 1e5
    outputs = draw.choice([["regulator", "vent"], ["regulator", "vent"], ["regulator"], ["vent"]])
    if "regulator" in outputs:
        running = duty.way_of_running(0.3)
        if is_gas and draw.random() < 0.3:
            supply = 1.3 * limit
    else:
        cycle = {"mode": "constant-pressure", "pressure": f"{supply} Pa", "beta0": None}
        running = {"rig": {"cycle": cycle}}
    pump = {
        "kind": kind,
        "supply_pressure": f"{supply} Pa",
        "ramp_time": f"{draw.uniform(2, 15)} s",
        "setting_error": f"{draw.uniform(-3, 3) * ('regulator' in outputs)} %",
        "sag": f"{draw.uniform(5, 30) if is_gas else draw.uniform(30, 80)} %",
    }
    charge = draw.sometimes(0.5, 1.5) * duty.flow * math.sqrt(duty.used_up_at * duty.downtime)
    gauge = "inlet_pressure" if is_gas else "outlet_pressure"
    return laid(
        duty.tables(limit, [gauge, *outputs], fills=False),
        running,
        {"pump": pump, "slurry": {"charge": f"{charge} m3"} if charge else {}},
    )


def _observed(draw: Draw) -> Tables:
    """A PLC runs one of the other kinds, on past its best stop. Some have only a balance."""
    tables = draw.choice([_drive, _displacement, KINDS["gas"]])(draw)
    cycle = tables.pop("rig")["cycle"]
    signals = tables["instruments"]["signals"]
    steps = cycle.get("pressure_steps") or cycle.get("pressure_ramp")
    downtime = float(cycle["downtime"].split()[0])
    plc = {
        "mode": cycle["mode"],
        "flux": cycle.get("beta0"),
        "pressure": cycle.get("pressure"),
        "pressure_steps": steps,
        "downtime": cycle["downtime"],
        "filter_for": f"{6 * downtime} s",
    }
    inputs = [name for name in signals if name not in ("speed", "regulator", "vent")]
    if plc["pressure"] and tables["pump"].get("kind") == "gas" and draw.random() < 0.6:
        inputs = _SCALE
        plc["flux"] = None
    elif draw.random() < 0.3:
        inputs.append("running")
    return laid(tables, {"instruments": {"signals": inputs}, "plc": overlay({}, plc)})


KINDS: dict[str, Callable[[Draw], Tables]] = {
    "throttled": _throttled,
    "precoat": _precoat,
    "drive": _drive,
    "displacement": _displacement,
    "on-off": _on_off,
    "peristaltic": _peristaltic,
    "diaphragm": _diaphragm,
    "gas": lambda draw: _gas_or_vacuum(draw, "gas"),
    "vacuum": lambda draw: _gas_or_vacuum(draw, "vacuum"),
    "observed": _observed,
}

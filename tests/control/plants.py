"""Seeded plants of every size and fit-out, for the interlocks to be tried on."""

import math
import random

from simulators.scenarios.scenario import built_in

FIT_OUTS = (
    ("pump_pressure", "filtrate_flow", "filtrate_mass"),
    ("pump_pressure", "filtrate_flow", "valve_position"),
    ("pump_pressure", "filtrate_mass"),
    ("pump_pressure", "feed_flow", "filtrate_level", "outlet_pressure"),
    ("filtrate_flow", "filtrate_mass"),
    ("filtrate_flow",),
    ("filtrate_mass",),
)


def sound_plant(seed, periods):
    """Nothing is wrong with it that should stop the pump. Its cake is thick after `periods`."""
    draw = random.Random(seed)

    def spread(low, high):
        return math.exp(draw.uniform(math.log(low), math.log(high)))

    area, shutoff = spread(0.01, 50), draw.uniform(2.5, 7)
    period = draw.choice((0.1, 0.25, 1.0, 2.0))
    flow = 2 * area  # m³/h
    max_flow = flow / draw.uniform(0.3, 0.81)
    # At β₀ the cake would take the pump's whole head this early in the run.
    filled_at = spread(0.01, 0.5) * periods * period
    alpha = shutoff * 1e5 / (1e-3 * 10 * (2 / 3600) ** 2 * filled_at)
    signals = draw.choice(FIT_OUTS)
    cycle = {
        "mode": draw.choice(("constant-rate", "fixed-valve", "constant-pressure")),
        "pressure": f"{draw.uniform(0.2, 0.7) * shutoff} bar",
        "period": f"{period} s",
    }
    events = [
        {**event, "at": f"{draw.uniform(0.05, 0.9) * periods * period} s"}
        for event in _upsets(signals, period)
        if draw.random() < 0.4
    ]
    return built_in(
        "bench-cell",
        seed=seed,
        filter={
            "area": f"{area} m2",
            "max_pressure": f"{shutoff + 0.5} bar",
            "medium_resistance": f"{spread(2e10, 1e11)} 1/m",
        },
        slurry={"solids": "10 kg/m3"},
        cake={"alpha": f"{alpha} m/kg", "compressibility": draw.uniform(0, 0.6)},
        pump={"shutoff_pressure": f"{shutoff} bar", "max_flow": f"{max_flow} m3/h"},
        valve={
            "kvs": f"{flow * spread(1.5, 4)} m3/h",
            "characteristic": draw.choice(("equal-percentage", "linear")),
            "stroke_time": f"{draw.uniform(5, 60) * period} s",
        },
        instruments={
            "signals": ["inlet_pressure", *signals],
            "pressure_noise": "0.02 bar",
            "pressure_zero_spread": "0.02 bar",
            "flow_gain_spread": "1 %",
            "mass_noise": f"{0.1 * flow / 3.6 * period} kg",
        },
        events=events,
        rig={
            "cycle": cycle,
            "pump": {
                "shutoff_pressure": f"{shutoff * draw.uniform(0.9, 1.1)} bar",
                "max_flow": f"{max_flow * draw.uniform(0.9, 1.1)} m3/h",
            },
        },
    )


def _upsets(signals, period):
    yield {"kind": "gap", "signal": "inlet_pressure", "lasts": "1.5 s"}
    yield {"kind": "body-feed-lost"}
    yield {"kind": "crack"}
    for meter in sorted({"filtrate_flow", "feed_flow"}.intersection(signals)):
        yield {"kind": "stuck-at-zero", "signal": meter, "lasts": f"{100 * period} s"}
        yield {"kind": "spikes", "signal": meter}
    for kind in ("vessel-emptied", "vessel-swapped", "vessel-knocked"):
        yield {"kind": kind}

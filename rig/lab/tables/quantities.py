"""The quantities that a table may hold, and the names that people give them."""

from rig import units

KINDS: dict[str, units.Kind | None] = {
    "time": units.TIME,
    "date": None,
    "volume": units.VOLUME,
    "mass": units.MASS,
    "level": units.LENGTH,
    "flow": units.FLOW,
    "pressure": units.PRESSURE,
    "inlet_pressure": units.PRESSURE,
    "outlet_pressure": units.PRESSURE,
    "pump_pressure": units.PRESSURE,
    "feed_flow": units.FLOW,
    "temperature": units.TEMPERATURE,
    "valve": units.FRACTION,
    "valve_position": units.FRACTION,
    "filtering": None,
    "test": None,
    "mode": None,
    "beta0": units.FLUX,
    "pressure_setpoint": units.PRESSURE,
    "downtime": units.TIME,
}
LABELS = frozenset({"test", "mode"})
"""Their cells are words."""

FILLERS = frozenset(
    {"filtrate", "permeate", "filtered", "filtration", "collected", "cumulative", "cum", "total"}
    | {"accumulated", "elapsed", "net", "of", "the", "reading", "measured", "applied", "tank"}
)
"""Words that may stand in a name without changing what it means."""

_NAMES = {
    "time": "t time timestamp datetime clock clocktime runtime duration elapsed θ theta"
    " timeofday zeit uhrzeit temps tiempo tempo tijd",
    "date": "date day datum fecha",
    "volume": "v vf vol volume volumen filtrate filtrat permeate",
    "mass": "m w mass weight wt scale balance masse gewicht peso poids filtrate filtrat permeate",
    "level": "h level height füllstand niveau nivel",
    "flow": "q flow flowrate rate flowmeter durchfluss débit caudal filtrate permeate",
    "pressure": "p dp deltap pressure press pressuredrop pressuredifference differentialpressure"
    " diffpressure tmp transmembranepressure vacuum druck pression presión pressione",
    "inlet_pressure": "inletpressure pressureinlet pinlet pin inlet feedpressure filterpressure",
    "outlet_pressure": "outletpressure pressureoutlet poutlet pout outlet backpressure"
    " filtratepressure permeatepressure",
    "pump_pressure": "pumppressure pressurepump ppump pump",
    "feed_flow": "feedflow feedflowrate feedrate",
    "temperature": "t temp temperature temperatur température",
    "valve": "valve valvecommand valveopening",
    "valve_position": "valveposition",
    "filtering": "filtering",
    "test": "test run trial experiment testno runno testid runid testnumber runnumber",
    "mode": "mode",
    "beta0": "beta0",
    "pressure_setpoint": "pressuresetpoint",
    "downtime": "downtime",
}

ONLY_WITH_A_UNIT = frozenset({"pump", "inlet", "outlet", "rate", "height"})
"""Alone, these names may as well be a switch or a remark."""

BY_UNIT_ALONE = ("time", "volume", "mass", "flow", "pressure")
"""A column with an unknown name is told by its unit, when no other can be meant."""

NOT_THE_FILTRATE = (
    r"cake|wash|feed|slurry|solid|tare|dry|wet|set ?point|target|pump|air|atm|baro|ambient"
    r"|delta|δ|∆|\bd[tvm]\b|interval|incr|step|diff|mean|avg|average|lap|error|model|fit"
)
"""A name that rules out a guess from the unit."""


def quantities_named(name: str) -> list[str]:
    return [quantity for quantity, names in _NAMES.items() if name in names.split()]

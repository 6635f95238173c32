"""Random plants, and the suites of trouble that they are put through."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rig.bench.draws import Draw, Tables, laid, written
from rig.bench.field import SCATTER, TRAITS
from rig.bench.ideal import ideal_cycle
from rig.bench.kinds import KINDS
from rig.bench.trial import settings_for
from simulators.scenarios.scenario import Scenario, overlay

Plants = Callable[..., Scenario]
"""Makes a scenario from a seed, and from tables to lay over its own."""

_OTHER_PRODUCT = 3.0  # times the usual α, or the usual α over this
_OTHER_CYCLE = 4
_LONGEST_LEVELLING = 2.0  # times the best cycle without it; beyond, the best stop is barely there


def random_plant(seed: int, kind: str = "throttled", **changes: Any) -> Scenario:
    """One of the `KINDS`, with tables laid over it."""
    tables = {"name": f"plant {seed}", "seed": seed} | KINDS[kind](Draw(f"{seed} plant"))
    return Scenario.model_validate(overlay(tables, changes))


def troubled(plants: Plants, suite: str, seed: int) -> Scenario:
    """`plants(seed, **changes)` in the trouble that `suite` names."""
    plant = partial(plants, seed)
    return plant(**SUITES[suite](plant, Draw(f"{seed} {suite}")))


def _field(plant: Plants, _: Draw, traits: tuple[str, ...] = tuple(TRAITS)) -> Tables:
    """Each trait has its own random stream, so it is the same alone as with the others."""
    plain = plant()
    cycle = ideal_cycle(plain)
    changes = laid(*(TRAITS[name](plain, cycle, Draw(f"{plain.seed} {name}")) for name in traits))
    if "levelling" in traits:
        # A flux that levels off too soon never falls to the mean, above all with an easy product.
        easy = 1 / _OTHER_PRODUCT
        without = overlay(changes, {"cake": {"limiting_load": None}})
        usual = max(ideal_cycle(scenario, easy).time for scenario in (plain, plant(**without)))
        while ideal_cycle(levelled := plant(**changes), easy).time > _LONGEST_LEVELLING * usual:
            changes["cake"]["limiting_load"] = f"{1.2 * (levelled.cake.limiting_load or 0)} kg/m2"
    return changes | SCATTER


def _other_product(plant: Plants, draw: Draw) -> Tables:
    factor = draw.choice([_OTHER_PRODUCT, 1 / _OTHER_PRODUCT])
    event = {"kind": "other-product", "factor": factor, "cycle": _OTHER_CYCLE}
    return _field(plant, draw) | {"events": [event]}


def _limits(plant: Plants, draw: Draw) -> Tables:
    """A limit ends a field plant's cycle before its optimum."""
    changes = _field(plant, draw)
    scenario = plant(**changes)
    best = ideal_cycle(scenario)
    share = draw.uniform(0.5, 0.9)
    start, earlier, then = (
        ideal_cycle(scenario, until=part * share * best.time) for part in (0.1, 0.8, 1.0)
    )
    limits = [{"end_time": f"{then.time} s"}]
    # Only what changes through the cycle can mark its end.
    if share * best.drop > 1.2 * start.drop:
        limits.append({"end_pressure": f"{share * best.drop} Pa"})
    if then.flow < 0.95 * earlier.flow:
        limits.append({"end_flow": f"{then.flow} m3/s"})
    return overlay(changes, {"rig": {"cycle": draw.choice(limits)}})


def _wrong_pump(plant: Plants, draw: Draw) -> Tables:
    """The rig file overstates or understates the head, the largest flow or both, by 5 %."""
    pump = (plain := plant()).pump
    error = draw.choice([0.95, 1.05])
    head, flow = draw.choice([(error, 1), (1, error), (error, error)])
    stated: Tables = {}
    if pump.curve:
        stated["curve"] = written([(q * flow, p * head) for q, p in pump.curve])
    elif pump.supply_pressure:
        stated["supply_pressure"] = f"{pump.supply_pressure * error} Pa"
    elif pump.shutoff_pressure:
        stated["shutoff_pressure"] = f"{pump.shutoff_pressure * head} Pa"
        stated["max_flow"] = f"{plain.flow_scale * flow} m3/s"
    else:
        stated["max_flow"] = f"{plain.flow_scale * error} m3/s"
    return {} if plain.plc else {"rig": {"pump": stated}}


def _bai_tien(_: Plants, draw: Draw) -> Tables:
    return {"cake": {"bai_tien": {"relation": draw.choice([1, 2, 3])}}}


def _cake_trouble(plant: Plants, draw: Draw) -> Tables:
    length = ideal_cycle(plain := plant()).time
    events: list[Tables] = [
        {"kind": "body-feed-lost", "factor": draw.uniform(2, 6)},
        {"kind": "frames-full"},
        {"kind": "blinding", "factor": draw.uniform(2, 6), "over": f"{0.3 * length} s"},
        {"kind": "crack", "factor": draw.uniform(0.5, 0.8)},
        {"kind": "worn-pump", "factor": draw.uniform(0.85, 0.95), "over": f"{0.3 * length} s"},
        {"kind": "temperature-drift", "to": f"{draw.uniform(10, 30)} degC", "over": f"{length} s"},
    ]
    if plain.valve:
        events.append({"kind": "sticking-valve"})
    return {"events": [draw.choice(events) | {"at": f"{draw.uniform(0.2, 0.8) * length} s"}]}


def _instrument_trouble(plant: Plants, draw: Draw) -> Tables:
    plain = plant()
    length = ideal_cycle(plain).time
    period = settings_for(plain).period
    meters = [name for name in plain.signals if name.endswith("_flow")]
    sensors = [name for name in plain.signals if name.endswith(("_pressure", "_flow", "_mass"))]
    events: list[Tables] = [
        {"kind": "spikes", "signal": draw.choice(sensors), "factor": 0.3},
        # Any longer, and losing a needed reading rightly trips the rig.
        {"kind": "gap", "signal": draw.choice(sensors), "lasts": "3 s"},
    ]
    if meters:
        lasts = f"{draw.uniform(0.01, 0.08) * length} s"
        events.append({"kind": "stuck-at-zero", "signal": meters[0], "lasts": lasts})
    if not {"filtrate_mass", "filtrate_level"}.isdisjoint(plain.signals):
        for kind in ("vessel-emptied", "vessel-swapped", "vessel-knocked"):
            events.append({"kind": kind, "over": f"{draw.uniform(3, 30) * period} s"})
    return {"events": [e | {"at": f"{draw.uniform(0.05, 0.95) * length} s"} for e in events]}


# Each takes the plant of one seed, and gives the tables to lay over it.
SUITES: dict[str, Callable[[Plants, Draw], Tables]] = {
    "field": _field,
    "textbook": lambda *_: {},
    "wrong-pump": _wrong_pump,
    "bai-tien": _bai_tien,
    "cake-trouble": _cake_trouble,
    "instrument-trouble": _instrument_trouble,
    "limits": _limits,
    "other-product": _other_product,
    **{name: partial(_field, traits=(name,)) for name in TRAITS},
}

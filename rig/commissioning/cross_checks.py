"""Mistakes that show only when the readings are set beside each other, or beside the rig.

Each is a warning, since a rig in some unusual state could read so too.
"""

import itertools
import math
from collections.abc import Iterator, Mapping

from rig.commissioning.plausible import shown
from rig.commissioning.results import CheckResult
from rig.config.rig_file import RigConfig
from rig.signals import METERS, Role, named

_ABOUT_ONE_ATMOSPHERE = (0.8e5, 1.1e5)
"""From sea level to 2000 m, allowing for the weather and a little static head."""
_CLEARLY = 0.05
"""Of the rig's scale of pressure or flow: more than a zero error or a static head explains."""
_MIRRORED = 0.1  # of the travel: beyond the error of a position transmitter
_UNIT_RATIOS = (3.6, 1000 / 60, 60.0, 1000.0, 3600.0)
"""Between the usual units of flow, such as L/s and m3/h."""
_METERS_AGREE = 0.15  # the cake keeps some of the feed, and both meters err

Values = Mapping[str, float]
Advice = Iterator[tuple[str, str]]
"""Each with the signal that it is about."""


def cross_check(result: CheckResult, config: RigConfig) -> None:
    signals = {signal.name: signal for signal in result.signals}
    values = {
        name: signal.value
        for name, signal in signals.items()
        if signal.value is not None and not signal.problems
    }
    process = config.process()
    least_flow = _CLEARLY * (process.flow_scale or 0.0)
    flows = any(abs(values.get(name, 0.0)) > least_flow for name in METERS)
    is_at_rest = not (flows or values.get("pump") or values.get("running"))
    for name, advice in (
        *(_gauges_at_rest(values, config) if is_at_rest else ()),
        *_gauges_in_order(values, config),
        *_meters(values, least_flow),
        *_valve(values),
    ):
        signals[name].warnings.append(advice)
    if least_flow and flows and values.get("pump") == 0:
        signals["pump"].warnings.append(
            "it reads off, but liquid flows. If the pump runs, stop it by hand and isolate it:"
            " this output is not its switch, or on_value and off_value are not the manual's"
        )


def _gauges_at_rest(values: Values, config: RigConfig) -> Advice:
    low, high = _ABOUT_ONE_ATMOSPHERE
    for name in named(Role.GAUGE, among=values):
        value = values[name]
        reference = config.signals[name].reference
        reads = f"it reads {shown(name, value, 3)} at rest"
        if reference == "absolute" and low < -value < high:
            yield name, f"{reads}, so it is not absolute, and a trip comes late; remove reference"
        elif reference != "absolute" and low < (-value if reference == "vacuum" else value) < high:
            yield name, f'{reads}; if it is an absolute gauge, set reference = "absolute"'
        elif low < abs(value) < high:
            yield name, f"{reads}; check its offset, its span and its zero"


def _gauges_in_order(values: Values, config: RigConfig) -> Advice:
    """The pressure falls along the flow."""
    gauges = named(Role.GAUGE, among=values)
    clearly = _CLEARLY * max([1e5, *(abs(values[name]) for name in gauges)])
    if config.process().supply.is_vacuum:
        if values.get("outlet_pressure", 0.0) > clearly:
            remedy = 'if it shows suction as positive, set reference = "vacuum"'
            yield "outlet_pressure", f"it is above the atmosphere on a vacuum filter; {remedy}"
        return
    for before, after in itertools.pairwise(gauges):
        if values[after] > values[before] + clearly:
            remedy = "the two may be swapped (device, register, channel), or one's unit is wrong"
            yield after, f"it reads more than {before}, which is upstream; {remedy}"


def _meters(values: Values, least_flow: float) -> Advice:
    for name in METERS:
        if values.get(name, 0.0) < -least_flow / 2:
            yield name, "it reads backwards; if it is mounted so, change the sign of its scale"
    feed, filtrate = (values.get(name, 0.0) for name in METERS)
    if min(feed, filtrate) > 0 and max(feed, filtrate) > least_flow:
        ratio = max(feed, filtrate) / min(feed, filtrate)
        if any(math.isclose(ratio, usual, rel_tol=_METERS_AGREE) for usual in _UNIT_RATIOS):
            text = f"it differs from {METERS[0]} by a factor of {ratio:.3g}; check the unit of both"
            yield METERS[1], text


def _valve(values: Values) -> Advice:
    if "valve" not in values or "valve_position" not in values:
        return
    setpoint = values["valve"]
    position = values["valve_position"]
    if abs(setpoint + position - 1) < _MIRRORED and abs(setpoint - position) > 3 * _MIRRORED:
        yield (
            "valve_position",
            "it mirrors the valve's setpoint, so one of them runs the wrong way; look at the"
            " valve, and reverse the span, or the scale and offset, of the one that is wrong",
        )

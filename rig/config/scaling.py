"""How the number that a device sends becomes SI, and which keys bear on that."""

import math
import re
from collections.abc import Mapping

from drivers.advice import HIGHEST_COUNT
from drivers.profiles.registers import NumberKeys
from drivers.scaling import Linear, Scaling
from rig import units
from rig.config.signals import AS_IT_COMES, KINDS, SignalSection
from rig.errors import InputError
from rig.signals import ADVICE, ADVICE_COUNTER, WRITTEN

_SPEEDS = ("speed", "dosing")
_CURRENT = units.Kind("the loop's current", "A", "4 mA")
# In SI, and far beyond any rig: these only catch bytes that are not the number they should be.
_POSSIBLE = {
    units.PRESSURE: (-3e5, 1e9),
    units.FLOW: (-100.0, 100.0),
    units.VOLUME: (-1e12, 1e12),
    units.MASS: (-1e8, 1e8),
    units.LENGTH: (-1e3, 1e3),
    units.TEMPERATURE: (0.0, 2000.0),
    units.FRACTION: (-0.25, 1.25),
}
_ANY_NUMBER = (-1e30, 1e30)
_AMOUNT = re.compile(r"\s*([-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d{1,2})?)\s*((?![,.\d])\S.*?|)\s*")
_USUAL_ADVICE = {
    **dict.fromkeys(("time_to_stop", "time_to_stop_low", "time_to_stop_high"), 3600.0),
    "time_to_step_end": 3600.0,
    "moisture": 0.5,
    "alpha": 1e12,
    "medium_resistance": 1e11,
    ADVICE_COUNTER: HIGHEST_COUNT,
}
_AIMING_KEYS = {
    *("device", "channel", "table", "register", "node", "bit", "mask"),
    *("on_value", "off_value", "on_values", "scale", "offset", "span"),
}
"""They say what an output moves, or which way."""


class Miswired(InputError):
    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")


def stray_key(name: str, key: str, cause: str) -> Miswired:
    """Without such a key, an output may reach a whole word, another channel, or "on" for "off"."""
    if name in WRITTEN and key in _AIMING_KEYS:
        remedy = "the output could move something else without it, so describe it another way"
        return Miswired(key, f"{cause}; {remedy}")
    return Miswired(key, f"{cause}; remove it")


def unit_of(unit: str, kind: units.Kind) -> Linear:
    try:
        conversion = units.conversion(unit, kind)
    except InputError as error:
        if "absolute" in str(error):
            remedy = 'write the plain unit, and reference = "absolute"'
            raise Miswired("unit", f"{unit!r} is an absolute pressure; {remedy}") from None
        raise Miswired("unit", str(error)) from None
    return Linear(conversion.gain, conversion.offset)


def scaling_for(
    name: str, section: SignalSection, keys: NumberKeys, unit: Linear | None = None
) -> Scaling:
    """`unit` is one that a line of text names, and replaces `keys.unit`."""
    kind = KINDS[name]
    assert kind is not None
    if name in ADVICE:
        return Scaling(_advice_to_si(name, kind, keys), None, (0.0, math.inf))
    shown = Linear(keys.scale, keys.offset)
    to_milliamps = None
    if kind is AS_IT_COMES:
        return _own_scaling(section, keys, shown)
    possible = _POSSIBLE.get(kind, (-1e9, 1e9))
    if name in WRITTEN:
        possible = (0.0, 1.0 if kind is units.FRACTION else possible[1])
    if unit:
        to_si = shown.then(unit)
    elif name == "step":
        to_si = shown
    elif keys.unit is None:
        raise _no_unit(kind)
    elif section.full_speed is not None or (name in _SPEEDS and keys.unit in ("Hz", "rpm")):
        to_si = shown.then(Linear(1 / _full_speed(section.full_speed, keys.unit)))
    elif section.span is not None or is_current(keys.unit):
        to_milliamps = shown.then(unit_of(keys.unit, _CURRENT)).then(Linear(1000.0))
        span = _span(section.span, kind)
        to_si = to_milliamps.then(span)
        if name in WRITTEN:
            possible = (0.0, min(possible[1], max(span.apply(4), span.apply(20))))
    else:
        to_si = shown.then(unit_of(keys.unit, kind))
    if not 0 < abs(to_si.gain) < math.inf:
        raise Miswired("scale", "must be neither zero nor too large to work with")
    to_gauge = {"absolute": Linear(1.0, -section.atmosphere), "vacuum": Linear(-1.0)}
    return Scaling(to_si.then(to_gauge.get(section.reference, Linear())), to_milliamps, possible)


def own_unit(section: SignalSection) -> str:
    """The label of a signal that is the rig's own."""
    if section.span is not None and is_current(section.unit or "mA"):
        return span_unit(section.span)
    return section.unit or ""


def span_unit(ends: list[str]) -> str:
    return _own_span(ends)[1]


def _own_scaling(section: SignalSection, keys: NumberKeys, shown: Linear) -> Scaling:
    if not math.isfinite(shown.gain):
        raise Miswired("scale", "must not be too large to work with")
    if section.span is None:
        return Scaling(shown, None, _ANY_NUMBER)
    to_milliamps = shown.then(unit_of(keys.unit or "mA", _CURRENT)).then(Linear(1000.0))
    return Scaling(to_milliamps.then(_own_span(section.span)[0]), to_milliamps, _ANY_NUMBER)


def _own_span(ends: list[str]) -> tuple[Linear, str]:
    """From mA, and the unit in which its ends are written."""
    found = [match for end in ends if (match := _AMOUNT.fullmatch(end))]
    units_named = {match[2] for match in found} - {""}
    numbers = [float(match[1]) for match in found]
    if len(ends) != 2 or len(set(numbers)) != 2 or len(units_named) > 1:
        raise Miswired("span", 'must give the values at 4 and at 20 mA, as in ["0 pH", "14 pH"]')
    return _from_milliamps(*numbers), "".join(units_named)


def _from_milliamps(at_4: float, at_20: float) -> Linear:
    gain = (at_20 - at_4) / 16
    return Linear(gain, at_4 - 4 * gain)


def must_hold(name: str) -> float:
    """In SI: a value that an output's register or node must have room for. 0 if any will do."""
    if name in ADVICE:
        return _USUAL_ADVICE.get(name, 0.0)
    return 1.0 if name in WRITTEN and KINDS[name] is units.FRACTION else 0.0


def refuse_idle_keys(
    name: str, section: SignalSection, meaningful: Mapping[tuple[str, ...], bool]
) -> None:
    """`meaningful` says which keys of the signal's kind of link apply to it."""
    measured = KINDS[name] is not None
    is_output = name in WRITTEN
    common = {
        ("unit", "scale"): measured and name not in (ADVICE_COUNTER, "step"),
        ("offset", "span"): measured and name not in ADVICE,
        ("no_value",): measured and not is_output,
        ("on_value", "off_value"): not measured,
        ("on_values",): not (measured or is_output),
        ("reference",): KINDS[name] is units.PRESSURE and not is_output,
        ("atmosphere",): section.reference == "absolute",
        ("cross_section",): name == "filtrate_level",
        ("rollover",): name == "filtrate_volume",
        ("full_speed",): name in _SPEEDS,
        ("read_back",): is_output,
        ("watchdog",): is_output and name not in ADVICE,
    }
    if name == "regulator" and "reference" in section.given:
        remedy = "for an absolute setpoint give offset, so that 0 sets atmospheric pressure"
        raise Miswired("reference", f"is for a gauge; {remedy}")
    if is_output and not measured and "mask" in section.given:
        raise Miswired("mask", "is for an input; name an output's one bit as bit, counting from 0")
    for keys, applies in (common | dict(meaningful)).items():
        if not applies and (stray := sorted(section.given.intersection(keys))):
            raise stray_key(name, stray[0], "would have no effect on this signal")
    if section.on_values and (stray := sorted(section.given & {"on_value", "off_value", "bit"})):
        raise Miswired(stray[0], "cannot stand beside on_values; remove one of them")
    if section.full_speed and section.span:
        raise Miswired("span", "cannot stand beside full_speed; remove one of them")
    if len({isinstance(phase, str) for phase in section.on_values}) > 1:
        raise Miswired("on_values", "must be all numbers or all names")
    if name == "filtrate_level" and section.cross_section is None:
        raise Miswired("cross_section", 'is missing; add the tank\'s area, such as "2 m2"')


def refuse_equal_states(on_value: float, off_value: float) -> None:
    if on_value == off_value:
        raise Miswired("on_value", "is the same as off_value; set both")


def _no_unit(kind: units.Kind) -> Miswired:
    return Miswired("unit", f'is missing; add the unit of {kind.name}, as in "{kind.example}"')


def _advice_to_si(name: str, kind: units.Kind, keys: NumberKeys) -> Linear:
    if name == ADVICE_COUNTER:
        return Linear()
    if keys.unit is None:
        raise _no_unit(kind)
    to_si = Linear(keys.scale).then(unit_of(keys.unit, kind))
    if not 0 < to_si.gain < math.inf:
        raise Miswired("scale", "must be above zero, and not too large to work with")
    return to_si


def _full_speed(text: str | None, unit: str) -> float:
    match = re.fullmatch(r"\s*([0-9]{1,6}(?:\.[0-9]+)?)\s*(\S+)\s*", text or "")
    is_in_unit = match and match[2].lower() == unit.lower()
    if not is_in_unit and (unit == "%" or is_current(unit)):
        raise Miswired("full_speed", f"is not needed for a speed that is set in {unit}; remove it")
    if not (match and is_in_unit and float(match[1])):
        example = f'"{50 if unit == "Hz" else 100} {unit}"'
        raise Miswired("full_speed", f"must say what 100 % is in {unit}, as in {example}")
    return float(match[1])


def is_current(unit: str) -> bool:
    try:
        return bool(units.conversion(unit, _CURRENT))
    except InputError:
        return False


def _span(ends: list[str] | None, kind: units.Kind) -> Linear:
    """From mA."""
    if ends is None and kind is units.FRACTION:
        ends = ["0 %", "100 %"]
    example = f'["0 {kind.example.split()[1]}", "{kind.example}"]'
    if ends is None or len(ends) != 2:
        raise Miswired("span", f"must give the values at 4 and at 20 mA, as in {example}")
    try:
        low, high = (units.parse_quantity(end, kind) for end in ends)
    except InputError as error:
        raise Miswired("span", str(error)) from None
    if low == high:
        raise Miswired("span", f"its ends must differ, as in {example}")
    return _from_milliamps(low, high)

"""A Modbus signal's keys as its driver wants them, and which of them contradict each other."""

import math
from contextlib import suppress
from dataclasses import replace

from drivers.modbus import codec
from drivers.modbus.blocks import BIT_TABLES, Block
from drivers.modbus.point import Point
from drivers.profiles.registers import Entry, Flag, Setting
from drivers.scaling import FEWEST_STEPS
from rig.config.scaling import (
    Miswired,
    must_hold,
    refuse_equal_states,
    refuse_idle_keys,
    scaling_for,
    unit_of,
)
from rig.config.signals import KINDS, SignalSection
from rig.signals import ADVICE, WRITTEN


def point_for(name: str, section: SignalSection, entry: Entry, read_limit: int) -> Point:
    _check_place(name, entry)
    _check_keys(name, section, entry)
    if not isinstance(section.device, int):
        raise Miswired("device", "must be a number on a Modbus link")
    point = Point(section.device, entry, read_limit=read_limit, stated_timeout=section.watchdog)
    if KINDS[name] is None:
        _check_switch(name, entry)
        reference = _fixed_reference(section, entry)
        return replace(point, fixed_reference=reference, on_values=_phases(section, entry))
    to_si, to_milliamps, possible = scaling_for(name, section, entry)
    point = replace(point, to_si=to_si, to_milliamps=to_milliamps, possible=possible)
    if name in ADVICE and must_hold(name):
        _check_room(name, point)
    if name == "regulator" or name in ADVICE:
        return _within_its_type(point)
    if name in WRITTEN:
        _check_travel(point)
    rollover = _rollover(entry) if name == "filtrate_volume" else None
    return replace(point, rollover=rollover, contradictions=_contradictions(name, section, entry))


def assumes(name: str, section: SignalSection, entry: Entry, setting: Setting, value: str) -> bool:
    """Whether the rig file's `setting.key` agrees with `value`, which the device is set to."""
    if setting.key == "unit" and (kind := KINDS[name]) and entry.unit:
        with suppress(Miswired):
            return math.isclose(unit_of(value, kind).gain, unit_of(entry.unit, kind).gain)
    # To the device, a vacuum reading is a gauge pressure with its sign reversed.
    reference = "gauge" if (section.reference, value) == ("vacuum", "gauge") else section.reference
    written = {"unit": entry.unit, "order": entry.order, "reference": reference}
    return setting.key is None or value == written[setting.key]


def remedy_for(setting: Setting, value: str) -> str:
    return f'the device is set to {value}, so write {setting.key} = "{value}"'


def _contradictions(
    name: str, section: SignalSection, entry: Entry
) -> tuple[tuple[Flag, str], ...]:
    return tuple(
        (
            Flag(table=setting.table, register=setting.address, mask=setting.mask, value=code),
            remedy_for(setting, value),
        )
        for setting in entry.settings
        for code, value in setting.codes.items()
        if setting.vital and not assumes(name, section, entry, setting, value)
    )


def _rollover(entry: Entry) -> float | None:
    if entry.rollover or codec.is_float(entry.type):
        return entry.rollover
    low, high = codec.extremes(entry.type, entry.mask)
    return high - low + 1


def _fixed_reference(section: SignalSection, entry: Entry) -> tuple[Block, int] | None:
    percent = section.speed and 100 * section.speed
    for key, place, amount in (
        ("frequency", entry.frequency, section.frequency),
        ("speed", entry.speed, percent),
    ):
        if place and amount:
            if (word := round(amount / place.scale)) > 0x7FFF:
                raise Miswired(key, "is more than the drive's reference can hold")
            return place.block, word
    return None


def _phases(section: SignalSection, entry: Entry) -> tuple[int, ...]:
    low, high = (0, 1) if entry.table in BIT_TABLES else codec.extremes(entry.type, entry.mask)
    numbers = tuple(one for one in section.on_values if isinstance(one, int) and low <= one <= high)
    if numbers != section.on_values:
        raise Miswired("on_values", f"must be numbers from {low} to {high}")
    return numbers


def _check_place(name: str, entry: Entry) -> None:
    if entry.table is None or entry.address is None:
        raise Miswired("register", "is missing; add a table and a register, or a profile")
    if name in WRITTEN and entry.table in ("input", "discrete"):
        raise Miswired("table", 'an output needs "holding" or "coil"')
    if entry.table in BIT_TABLES and KINDS[name]:
        raise Miswired("table", f'{entry.table} holds only on or off; use "holding" or "input"')
    if entry.table in BIT_TABLES and entry.type != "uint16":
        raise Miswired("type", f"means nothing in the {entry.table} table; check both")
    if entry.address + codec.register_count(entry.type) > 0x10000:
        raise Miswired("register", f"leaves no room for a {entry.type}; check it")


def _check_keys(name: str, section: SignalSection, entry: Entry) -> None:
    measured = KINDS[name] is not None
    is_output = name in WRITTEN
    in_register = entry.table not in BIT_TABLES
    meaningful: dict[tuple[str, ...], bool] = {
        ("bit",): not measured and in_register,
        ("mask",): not is_output and in_register and entry.bit is None,
        ("negative", "decimals", "exponent"): measured and not is_output,
        ("running",): not (measured and is_output),
        ("write_multiple",): is_output,
        ("frequency",): entry.frequency is not None,
        ("speed",): entry.speed is not None,
        ("reset_faults",): bool(entry.fault_reset),
    }
    refuse_idle_keys(name, section, meaningful)
    if entry.type == "float32" and any(abs(code) > 3.4028235e38 for code in entry.no_value or ()):
        raise Miswired("no_value", "holds a number that no float32 can; remove it")
    if mask := entry.mask:
        width = 16 * codec.register_count(entry.type)
        has_hole = (mask + (mask & -mask)) & mask
        if codec.is_float(entry.type) or has_hole or mask.bit_length() > width:
            raise Miswired("mask", f"must be one run of the bits of an integer, here {entry.type}")


def _check_switch(name: str, entry: Entry) -> None:
    is_bit = entry.table in BIT_TABLES or entry.bit is not None
    low, high = (0, 1) if is_bit else codec.extremes(entry.type)
    for key, value in (("on_value", entry.on_value), ("off_value", entry.off_value)):
        if not low <= value <= high:
            raise Miswired(key, f"must be from {low} to {high}")
    refuse_equal_states(entry.on_value, entry.off_value)
    if entry.bit is None:
        return
    if codec.is_float(entry.type) or entry.bit >= 16 * codec.register_count(entry.type):
        raise Miswired("bit", f"a {entry.type} has no bit {entry.bit}")
    if name in WRITTEN and not entry.read_back:
        raise Miswired("bit", "the other bits can be kept only if the register can be read")


def _check_travel(point: Point) -> None:
    type_ = point.entry.type
    low, high = codec.extremes(type_)
    least, most = point.raw_for(0.0), point.raw_for(1.0)
    travel = f"makes 0 to 100 % into {least:g} to {most:g}"
    if not (low <= least <= high and low <= most <= high):
        raise Miswired("scale", f"{travel}, which does not fit a {type_}; check scale and offset")
    if not codec.is_float(type_) and abs(most - least) < FEWEST_STEPS:
        remedy = "if one count is 0.01 %, write scale = 0.01"
        raise Miswired("scale", f"{travel}, too coarse to control with; {remedy}")


def _check_room(name: str, point: Point) -> None:
    type_ = point.entry.type
    usual = point.raw_for(must_hold(name))
    if not codec.is_float(type_) and not FEWEST_STEPS <= usual <= codec.extremes(type_)[1]:
        raise Miswired(
            "type",
            f"a {type_} does not suit it, since a usual value comes to {usual:g};"
            ' set type = "float32", or another unit or scale',
        )


def _within_its_type(point: Point) -> Point:
    assert point.to_si is not None
    low, high = codec.extremes(point.entry.type)
    if not low <= point.raw_for(0.0) <= high:
        raise Miswired("offset", f"puts a setpoint of zero outside a {point.entry.type}; check it")
    most = max(point.to_si.apply(low), point.to_si.apply(high))
    return replace(point, possible=(0.0, min(most, point.possible[1])))

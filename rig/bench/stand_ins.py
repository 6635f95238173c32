"""A user's wiring, put in the terms of the simulator, which reads no profile and fewer units."""

import itertools
from typing import Any

import tomli_w

from drivers.modbus.blocks import Block
from drivers.modbus.codec import registers_of
from drivers.profiles.lines import LineKeys
from drivers.profiles.registers import NumberKeys, RegisterKeys
from rig import units
from rig.config.profiles import shipped_name
from rig.config.rig_file import RigFile, parse_rig
from rig.config.signals import KINDS
from rig.config.sources import LineSource, ModbusSource, NodeSource, source_for
from rig.signals import ADVICE
from rig.text.toml_file import parse_toml
from simulators.instruments.catalogue import has_stand_in
from simulators.instruments.field import Field
from simulators.instruments.standard_wiring import standard_wiring
from simulators.instruments.units import si_unit, unit_size

_USUAL_WATCHDOG = 10.0
_OWN_DEVICE = 20  # beyond those of the standard wiring


def servable(rig: RigFile) -> RigFile:
    """The rig without what it only tells or logs, and with Modbus in place of OPC UA."""
    sections = parse_toml(rig.text, rig.path)
    links = sections.get("links", {})
    signals = sections.get("signals", {})
    servers = {name for name, link in rig.config.links.items() if link.protocol == "opc-ua"}
    left_out = {*ADVICE, *(name for name, keys in signals.items() if keys.get("role") == "log")}
    if not servers and left_out.isdisjoint(signals):
        return rig
    sections["signals"] = signals = {n: keys for n, keys in signals.items() if n not in left_out}
    moved = [name for name, keys in signals.items() if keys["link"] in servers]
    standard = standard_wiring([n for n in moved if "role" not in signals[n]], "modbus-tcp")
    for register, name in enumerate(name for name in moved if "role" in signals[name]):
        standard["links"]["field"] = {"protocol": "modbus-tcp"}
        place = {"link": "field", "device": _OWN_DEVICE, "table": "coil", "register": register}
        standard["signals"][name] = place | {"role": signals[name]["role"]}
    for name, keys in standard["signals"].items():
        kept = {key: value for key, value in signals[name].items() if key == "cross_section"}
        signals[name] = keys | kept | {"link": f"{keys['link']}-for-opc-ua"}
    sections["links"] = {name: link for name, link in links.items() if name not in servers} | {
        f"{name}-for-opc-ua": link | {"address": "not-yet-served:1"}
        for name, link in standard["links"].items()
    }
    return parse_rig(tomli_w.dumps(sections), rig.path)


def plant_signals(rig: RigFile) -> list[str]:
    """Those that a simulated plant knows."""
    signals = rig.config.signals
    return [name for name in signals if name not in ADVICE and not signals[name].role]


class WithOwnSignals:
    """A plant with the rig's own contacts, which are always on, and its own switches.

    A step that opens its own switches, in place of the usual one, runs while they are all on.
    """

    def __init__(self, field: Field, rig: RigFile) -> None:
        self._field = field
        roles = {name: keys.role for name, keys in rig.config.signals.items() if keys.role}
        self._states = {name: float(role == "contact") for name, role in roles.items()}
        self._openers = {
            step.kind.value: step.outputs
            for step in rig.config.steps[1:]
            if step.outputs and step.kind.value not in rig.config.signals
        }

    @property
    def time(self) -> float:
        return self._field.time

    def read(self, name: str) -> float | None:
        return self._states[name] if name in self._states else self._field.read(name)

    def write(self, name: str, value: float) -> None:
        if name in self._states:
            self._states[name] = value
        else:
            self._field.write(name, value)
        for usual, switches in self._openers.items():
            self._field.write(usual, float(all(map(self.read, switches))))


def wiring_of(rig: RigFile) -> dict[str, Any]:
    written = parse_toml(rig.text, rig.path)
    links = {
        name: link.model_dump(exclude={"guard", "gap"}) | {"timeout": f"{link.timeout} s"}
        for name, link in rig.config.links.items()
    }
    signals = {}
    for name, section in rig.config.signals.items():
        source = source_for(name, section, rig.config.links[section.link], rig.path.parent)
        assert not isinstance(source, NodeSource), "`servable` moves these"
        checked = section.model_dump(exclude_unset=True, by_alias=True)
        keys = checked | {key: written["signals"][name].get(key) for key in ("table", "register")}
        keys["table"] = keys["table"] and section.table
        keys["profile"] = section.profile and shipped_name(section.profile, rig.path.parent)
        if not (keys["profile"] and has_stand_in(keys["profile"])) or section.pattern:
            del keys["profile"]
            keys |= _spelt_out(source)
        signals[name] = _in_plain_units(source, {k: v for k, v in keys.items() if v is not None})
    return {"links": links, "signals": signals}


def _spelt_out(source: ModbusSource | LineSource) -> dict[str, Any]:
    """The user's own description, with or without a profile."""
    if isinstance(source, LineSource):
        wanted = {"prepare", *NumberKeys.model_fields, *LineKeys.model_fields}
        return source.point.dialect.model_dump(include=wanted)
    entry = source.point.entry
    keys = entry.model_dump(include=set(RegisterKeys.model_fields), by_alias=True)
    return keys | {"beside": _beside(source)}


def _beside(source: ModbusSource) -> list[dict[str, Any]]:
    """A healthy device's other registers, with the signal on or positive, and off or negative."""
    entry = source.point.entry
    references = [place.block for place in (entry.frequency, entry.speed) if place]
    states = [(block, word, word) for block, word in _settings(source).items()]
    states += [(place.block, 0, 0) for place in (entry.status, entry.decimals) if place]
    states += [(block, 0, 0) for block in references]
    if exponent := entry.exponent:
        word = -exponent.offset * (exponent.mask & -exponent.mask) & exponent.mask
        states.append((exponent.block, word, word))
    if negative := entry.negative:
        states.append((negative.block, 0 if negative.value else negative.mask, negative.value))
    if running := entry.running:
        stopped = 0 if running.value else running.mask
        states.append(
            (running.block, running.value, stopped if source.is_output else running.value)
        )
    if entry.turning:
        states.append((entry.turning.block, entry.turning.above + 1, 0))
    return [
        {
            "table": at.table,
            "address": at.address,
            "on": on,
            "off": off,
            "writable": at in references,
        }
        for at, on, off in states
    ]


def _settings(source: ModbusSource) -> dict[Block, int]:
    """The device's settings that `rig check` reads, set as the rig file assumes."""
    words: dict[Block, int] = {}
    for setting in source.point.entry.settings:
        fitting = (code for code, text in setting.codes.items() if source.assumes(setting, text))
        right = (code for code in itertools.count() if code not in setting.wrong)
        word = next(fitting, next(right)) if setting.expect is None else setting.expect
        words[setting.block] = words.get(setting.block, 0) | word
    if watchdog := source.point.entry.watchdog:
        seconds = source.section.watchdog or _USUAL_WATCHDOG
        table, address, size = watchdog.block
        counts = registers_of(min(round(seconds / watchdog.scale), 0xFFFE), size, "ABCD")
        words |= {Block(table, address + step): word for step, word in enumerate(counts)}
        if off_when := watchdog.off_when:
            words[off_when.block] = off_when.value ^ (off_when.mask & -off_when.mask)
        if watchdog.action and watchdog.action.stops:
            words[watchdog.action.block] = watchdog.action.stops[0]
    return words


def _in_plain_units(source: ModbusSource | LineSource, keys: dict[str, Any]) -> dict[str, Any]:
    name = source.name
    kind = None if source.section.role else KINDS[name]
    for key, unit in (("watchdog", "s"), ("atmosphere", "Pa")):
        if key in keys:
            keys[key] = f"{keys[key]} {unit}"
    if kind and "span" in keys:
        keys["span"] = [
            f"{units.parse_quantity(end, kind)} {si_unit(name)}" for end in keys["span"]
        ]
    if kind and "unit" in keys and "full_speed" not in keys:
        try:
            unit_size(name, keys)
        except ValueError:
            conversion = units.conversion(keys["unit"], kind)
            keys["unit_size"] = (conversion.gain, conversion.offset)
    return keys

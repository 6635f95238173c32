"""Tries undoing the usual mistakes in a signal's keys, by reading only."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

from drivers.modbus import codec
from drivers.modbus.blocks import Block, Memory, Table
from drivers.modbus.link import ModbusLink
from drivers.modbus.point import Point
from drivers.reading import DeviceError
from rig.commissioning.output_advice import can_move_things
from rig.commissioning.plausible import Plausible, shown
from rig.config.points import point_for
from rig.config.scaling import Miswired
from rig.config.signals import from_manual
from rig.config.sources import ModbusSource
from rig.signals import METERS, SIGNALS

Change = Mapping[str, Any]

_OTHER_TABLE: dict[Table, Table] = {
    "holding": "input",
    "input": "holding",
    "coil": "discrete",
    "discrete": "coil",
}
_OTHER_TYPES = {
    "uint16": ("int16",),
    "uint32": ("int32", "float32"),
    "int32": ("float32",),
    "float32": ("int32",),
    "bcd16": ("uint16",),
    "bcd32": ("uint32",),
}
_ORDERS = [{"order": order} for order in get_args(codec.Order)]
_MOST_SUGGESTIONS = 3
_NEAR_ZERO = 0.002  # of full scale: a float in the wrong order is often so small
_WELL_IN_RANGE = 0.005  # of full scale, for another order to be likelier


@dataclass(frozen=True)
class Suspect:
    """A Modbus signal whose keys may be wrong."""

    source: ModbusSource
    link: ModbusLink
    plausible: Plausible | None

    def is_believable(self, point: Point, memory: Memory) -> bool:
        try:
            value = point.value(memory)
        except DeviceError:
            return False
        if self.plausible is None or point.to_si is None:
            return True
        scrambled = self.plausible.is_negligible(point.to_si.gain * point.raw(memory))
        return value in self.plausible and not (scrambled and codec.is_float(point.entry.type))

    def other_places(self) -> list[str]:
        """For a register that the device does not have."""
        return [] if can_move_things(self.source.name) else self._mending(self._places(), [])

    def other_currents(self, samples: list[Memory]) -> list[str]:
        """For a loop that seems broken or shorted: its input may count in other steps."""
        scale = self.source.point.entry.scale
        scales = [{"scale": scale * 10.0**power} for power in (-1, -2, -3, 1, 2, 3)]
        return self._mending(scales, samples) if self.source.point.to_milliamps else []

    def other_meanings(self, samples: list[Memory]) -> list[str]:
        """For a number that cannot be right. Units are tried last, since many would fit."""
        types = [{"type": type_} for type_ in _OTHER_TYPES.get(self.source.point.entry.type, ())]
        is_wide = self.source.point.block.size > 1
        found = self._mending([*_ORDERS, *types] if is_wide else types, samples)
        if self.source.name in METERS:
            reversed_ = self._mending([{"scale": -self.source.point.entry.scale}], samples)
            found += [f"it may be mounted backwards; {advice}" for advice in reversed_]
        found += self.other_places()
        if not found or not is_wide:
            found += self._mending(self._sizes(), samples)
        return found[:_MOST_SUGGESTIONS] or self._mending([{"order": "BADC"}], samples)

    def likelier_orders(self, samples: list[Memory]) -> list[str]:
        """For a float that is plausible but near zero: the orders that put it well in range."""
        point = self.source.point
        plausible = self.plausible
        if plausible is None or point.to_si is None or not codec.is_float(point.entry.type):
            return []
        if abs(point.to_si.gain * point.raw(samples[-1])) > _NEAR_ZERO * plausible.high:
            return []
        well_in_range = replace(plausible, resolution=_WELL_IN_RANGE * plausible.high)
        return replace(self, plausible=well_in_range)._mending(_ORDERS, samples)

    def _places(self) -> Iterator[Change]:
        table, address, _ = self.source.point.block
        if manual := from_manual(address):
            yield {"table": manual[0], "address": manual[1]}
        yield from ({"address": near} for near in (address - 1, address + 1) if 0 <= near < 0x10000)
        yield {"table": _OTHER_TABLE[table]}

    def _sizes(self) -> Iterator[Change]:
        point = self.source.point
        measure = SIGNALS[self.source.name].measure
        if measure and not point.to_milliamps:
            yield from ({"unit": unit} for unit in measure.usual_units)
            if not codec.is_float(point.entry.type):
                yield from ({"scale": point.entry.scale / 10**power} for power in (1, 2, 3))

    def _mending(self, changes: Iterable[Change], samples: list[Memory]) -> list[str]:
        source = self.source
        found = []
        for change in changes:
            entry = source.point.entry.model_copy(update=change)
            if entry == source.point.entry:
                continue
            try:
                point = point_for(source.name, source.section, entry, source.point.read_limit)
                memories = samples or [self._read(point.blocks)]
            except (Miswired, DeviceError):
                continue
            if all(self.is_believable(point, memory) for memory in memories):
                keys = _as_toml({"table": entry.table, **change} if "address" in change else change)
                value = shown(source.name, point.value(memories[-1]))
                found.append(f"with {keys} it reads {value}")
        return found[:_MOST_SUGGESTIONS]

    def _read(self, blocks: list[Block]) -> Memory:
        return {block: self.link.read(self.source.point.device, block) for block in blocks}


def _as_toml(change: Change) -> str:
    return " and ".join(
        f"{'register' if key == 'address' else key} = "
        + (f'"{value}"' if isinstance(value, str) else f"{value:g}")
        for key, value in change.items()
    )

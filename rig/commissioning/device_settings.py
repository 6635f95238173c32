"""Compares the settings inside a device with what the rig file and its profile rely on."""

import math

from drivers.modbus.link import ModbusLink
from drivers.profiles.profile import Setting
from drivers.reading import DeviceError
from rig import units
from rig.commissioning.results import SignalResult
from rig.config.signals import KINDS
from rig.config.sources import ModbusSource
from rig.errors import InputError


def check_settings(source: ModbusSource, link: ModbusLink, result: SignalResult) -> None:
    for setting in source.point.entry.settings:
        try:
            code = link.read(source.point.device, setting.block)[0] & setting.mask
        except DeviceError as error:
            result.warnings.append(f"its setting in register {setting.address} is unknown: {error}")
            continue
        if mismatch := _mismatch(source, setting, code):
            if setting.warning:
                result.warnings.append(f"{mismatch}; {setting.warning}")
            else:
                result.disbelieve(mismatch)


def bus_timeout(source: ModbusSource, link: ModbusLink) -> float | None:
    """How long the device keeps this output without the bus. None if for ever, or unknown."""
    if (watchdog := source.point.entry.watchdog) is None:
        return source.section.watchdog
    device, off_when = source.point.device, watchdog.off_when
    try:
        if off_when and off_when.holds(link.read(device, off_when.block)[0]):
            return None
        return link.read(device, watchdog.block)[0] * watchdog.scale or None
    except DeviceError:
        return None


def _mismatch(source: ModbusSource, setting: Setting, code: int) -> str | None:
    if setting.expect not in (None, code):
        return f"register {setting.address} holds {code}, not {setting.expect}"
    if setting.key is None or (actual := setting.codes.get(code)) is None:
        return None
    entry = source.point.entry
    written = {"unit": entry.unit, "order": entry.order, "reference": source.section.reference}
    if actual == written[setting.key] or (setting.key == "unit" and _is_its_unit(actual, source)):
        return None
    return f'the device is set to {actual}, so write {setting.key} = "{actual}"'


def _is_its_unit(unit: str, source: ModbusSource) -> bool:
    kind, own = KINDS[source.name], source.point.entry.unit
    if kind is None or own is None:
        return False
    try:
        return math.isclose(units.conversion(unit, kind).gain, units.conversion(own, kind).gain)
    except InputError:
        return False

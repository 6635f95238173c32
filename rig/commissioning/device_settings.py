"""Compares the settings inside a device with what the rig file and its profile rely on."""

from drivers.modbus.blocks import Block
from drivers.modbus.link import ModbusLink
from drivers.profiles.profile import Setting
from drivers.reading import DeviceError, Quality
from rig.commissioning.results import SignalResult
from rig.config.sources import ModbusSource

_UNSUPPORTED = 0xFFFF
"""What a Belimo, among others, reads from a register that it lacks."""


def check_settings(source: ModbusSource, link: ModbusLink, result: SignalResult) -> None:
    for setting in source.point.entry.settings:
        try:
            word = _read(source, link, setting.block)
        except DeviceError as error:
            result.warnings.append(f"one of its settings could not be checked: {error}")
            continue
        if setting.key == "unit" and word & setting.mask not in setting.codes:
            result.warnings.append(f"its unit code {word} is unknown; compare with its display")
        elif mismatch := _mismatch(source, setting, word):
            if setting.warning:
                result.warnings.append(f"{mismatch}; {setting.warning}")
            else:
                result.disbelieve(f"{mismatch}; {setting.problem}" if setting.problem else mismatch)


def bus_timeout(source: ModbusSource, link: ModbusLink) -> float | None:
    """How long the device keeps this output without the bus. None if for ever, or unknown."""
    if (watchdog := source.point.entry.watchdog) is None:
        return source.section.watchdog
    off_when = watchdog.off_when
    try:
        if off_when and off_when.holds(_read(source, link, off_when.block)):
            return None
        return _read(source, link, watchdog.block) * watchdog.scale or None
    except DeviceError:
        return None


def _read(source: ModbusSource, link: ModbusLink, block: Block) -> int:
    (word,) = link.read(source.point.device, block)
    if word == _UNSUPPORTED:
        raise DeviceError(Quality.REFUSED, f"register {block.address} is not supported")
    return word


def _mismatch(source: ModbusSource, setting: Setting, word: int) -> str | None:
    code = word & setting.mask
    if setting.expect not in (None, code):
        expected = word - code + (setting.expect or 0)
        return f"register {setting.address} holds {word}, not {expected}"
    if (actual := setting.codes.get(code)) is None or source.assumes(setting, actual):
        return None
    return f'the device is set to {actual}, so write {setting.key} = "{actual}"'

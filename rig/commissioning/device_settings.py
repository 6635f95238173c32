"""Compares the settings inside a device with what the rig file and its profile rely on."""

from drivers.modbus.link import ModbusLink
from drivers.profiles.registers import UNSUPPORTED, Setting
from drivers.reading import DeviceError, Quality
from rig.commissioning.output_advice import ISOLATE_FIRST, judge_timeout
from rig.commissioning.results import SignalResult
from rig.config.points import remedy_for
from rig.config.rig_file import RigConfig
from rig.config.sources import ModbusSource


def check_settings(source: ModbusSource, link: ModbusLink, result: SignalResult) -> None:
    for setting in source.point.entry.settings:
        try:
            (word,) = link.read(source.point.device, setting.block)
            if word == UNSUPPORTED:
                raise DeviceError(Quality.REFUSED, f"register {setting.address} is not supported")
        except DeviceError as error:
            result.warnings.append(f"one of its settings could not be checked: {error}")
            continue
        if setting.key == "unit" and setting.code_in(word) not in setting.codes:
            result.warnings.append(f"its unit code {word} is unknown; compare with its display")
        elif mismatch := _mismatch(source, setting, word):
            text = "; ".join(filter(None, (mismatch, setting.warning or setting.problem)))
            if source.is_output:
                text = f"{text}. {ISOLATE_FIRST}"
            if setting.warning:
                result.warnings.append(text)
            else:
                result.disbelieve(text)


def check_bus_timeout(
    source: ModbusSource, link: ModbusLink, result: SignalResult, config: RigConfig, period: float
) -> None:
    point = source.point
    watchdog = point.entry.watchdog
    advice = point.entry.watchdog_advice
    timeout = None
    if watchdog is None:
        timeout = point.stated_timeout
        advice = advice and f"{advice}, and give the time as watchdog"
    else:
        try:
            memory = {block: link.read(point.device, block) for block in watchdog.blocks}
        except DeviceError as error:
            advice = f"its bus timeout could not be read ({error}); {advice}".removesuffix("; ")
            timeout = point.stated_timeout
        else:
            if watchdog.stops(memory):
                timeout = result.bus_timeout = watchdog.seconds(memory)
            elif advice:
                advice = f"its bus timeout does not stop it: {advice}"
            if timeout and watchdog.caution:
                proof = "pull its cable once while it runs, to see it stop"
                result.warnings.append(f"its bus timeout is set, but {watchdog.caution}; {proof}")
    if hidden := point.entry.hidden_timeout:
        timeout = min(filter(None, (timeout, point.stated_timeout)), default=None)
        if point.stated_timeout is None:
            result.warnings.append(
                f"its bus timeout, {hidden}, cannot be read, and a short one makes it fault between"
                f" polls; set {3 * period:g} s or more there, and give the time as watchdog"
            )
    judge_timeout(result, timeout, advice, config, period)


def _mismatch(source: ModbusSource, setting: Setting, word: int) -> str | None:
    code = setting.code_in(word)
    if setting.is_wrong(word):
        expected = "" if setting.expect is None else f", not {word - code + setting.expect}"
        return f"register {setting.address} holds {word}{expected}"
    if (actual := setting.codes.get(code)) is None or source.assumes(setting, actual):
        return None
    return remedy_for(setting, actual)

"""Reads each signal of a Modbus link and judges it."""

from collections.abc import Iterator

from drivers.modbus.blocks import Block, Memory
from drivers.modbus.exchange import UNSUPPORTED_FUNCTION
from drivers.modbus.link import ModbusLink
from drivers.outputs import FAULTED_AT_REST
from drivers.reading import UNANSWERED, DeviceError, Quality
from drivers.scaling import Impossible
from rig.commissioning import output_advice
from rig.commissioning.budget import bus_budget
from rig.commissioning.device_settings import check_bus_timeout, check_settings
from rig.commissioning.plausible import plausible_range, range_of, shown
from rig.commissioning.probe import await_start_up
from rig.commissioning.results import LinkResult, SignalResult
from rig.commissioning.silence import factory_settings, search_for
from rig.commissioning.suggestions import Suspect
from rig.config.rig_file import RigConfig
from rig.config.sources import ModbusSource
from rig.service.instruments import ModbusBus

_SAMPLES = 4
"""A float in the wrong order looks plausible now and then, but seldom every time."""


def check_bus(
    bus: ModbusBus, config: RigConfig, period: float
) -> tuple[list[SignalResult], LinkResult]:
    signals = []
    for source in bus.sources:
        may_be_starting = await_start_up(bus.port)
        signal = _check_signal(source, bus.link, config, period)
        if signal.round_trip is None and signal.quality in UNANSWERED and may_be_starting():
            signal = _check_signal(source, bus.link, config, period)
        signals.append(signal)
    remedies: dict[int, str] = {}
    for source, signal in zip(bus.sources, signals, strict=True):
        if signal.quality in UNANSWERED:
            device = source.point.device
            if device not in remedies:
                remedies[device] = search_for(source, bus, signal.quality)
            signal.problems += [remedies[device], *factory_settings(source)]
    answered = not remedies and all(signal.quality != Quality.LINK_DOWN for signal in signals)
    return signals, bus_budget(bus, period, answered)


def _check_signal(
    source: ModbusSource, link: ModbusLink, config: RigConfig, period: float
) -> SignalResult:
    point = source.point
    is_output = source.is_output
    result = SignalResult(name=source.name, link=source.section.link)
    suspect = Suspect(source, link, plausible_range(source.name, config))
    blocks = (point.state_blocks or [point.block]) if is_output else point.blocks
    try:
        samples = [
            _read(source, link, blocks) for _ in range(_SAMPLES if point.block.size > 1 else 1)
        ]
    except DeviceError as error:
        _explain(error, suspect, result)
        if is_output and error.is_refusal:
            check_settings(source, link, result)  # a drive's mode can hide its status word
    else:
        result.round_trip = link.round_trip
        for block in point.optional_blocks:
            try:
                optional = _read(source, link, [block])
                samples = [memory | optional for memory in samples]
            except DeviceError as error:
                is_motion = point.entry.turning and block == point.entry.turning.block
                lacked = "output frequency" if is_motion else "status"
                result.warnings.append(f"it is read without its {lacked}: {error}")
        if is_output:
            _judge_output(suspect, samples[-1], result)
        else:
            _judge_input(suspect, samples, result)
        check_settings(source, link, result)
    if is_output and result.quality not in (*UNANSWERED, Quality.LINK_DOWN):
        check_bus_timeout(source, link, result, config, period)
        output_advice.judge_reach(result, point.possible[1], config)
    result.warnings += _blind_to_the_trip(source, config)
    return result


def _read(source: ModbusSource, link: ModbusLink, blocks: list[Block]) -> Memory:
    device = source.point.device
    within = source.point.entry.within
    memory: Memory = {}
    if within and blocks:
        words = link.read(device, within.block)
        inside = (one for one in blocks if set(one.addresses) <= set(within.block.addresses))
        memory = {one: words[one.address - within.address :][: one.size] for one in inside}
    return {block: memory.get(block) or link.read(device, block) for block in blocks}


def _explain(error: DeviceError, suspect: Suspect, result: SignalResult) -> None:
    source = suspect.source
    point = suspect.source.point
    is_output = source.is_output
    is_refused = error.quality is Quality.REFUSED
    declared = not point.entry.read_back and (is_refused or error.unanswered)
    if is_output and not point.qualifiers and (declared or error.code == UNSUPPORTED_FUNCTION):
        output_advice.note_write_only(result, error)
        return
    result.fail(error)
    if not is_refused:
        return
    advice = "check its table and register against the manual, which may count from 1"
    if profile := source.section.profile:
        advice = f"check that this device is one that {profile} describes, or give its registers"
    result.problems += suspect.other_places() or [advice]
    if is_output and not profile:
        result.problems.append(
            "if the manual says that it can only be written, set read_back = false,"
            " or name the register that tells its state as running"
        )


def _judge_output(suspect: Suspect, memory: Memory, result: SignalResult) -> None:
    point = suspect.source.point
    feedback = point.entry.running or point.entry.turning
    result.registers = memory.get(feedback.block if feedback else point.block)
    if result.registers:
        result.raw = result.registers[0] if feedback else point.raw(memory)
    if faults := point.faults(memory):
        result.fail(DeviceError(Quality.FAULT, faults))
        if feedback:
            result.problems.append(f"{FAULTED_AT_REST}. {output_advice.ISOLATE_FIRST}")
            result.problems.append("then reset it at the drive, and check again")
    elif point.entry.turning and point.entry.turning.block in memory:
        output_advice.judge_drive(result, point.is_running(memory), point.is_enabled(memory))
    # A current output rests at 0 mA until it is first set.
    elif feedback or (point.entry.read_back and not (point.to_milliamps and result.raw == 0)):
        state = point.state(memory)
        said = point.describe_state(memory)
        output_advice.judge_state(result, state, said, suspect.plausible)


def _judge_input(suspect: Suspect, samples: list[Memory], result: SignalResult) -> None:
    name = suspect.source.name
    point = suspect.source.point
    doubtful = [memory for memory in samples if not suspect.is_believable(point, memory)]
    memory = (doubtful or samples)[-1]
    result.raw = point.raw(memory)
    result.registers = memory[point.block]
    try:
        result.value = point.value(memory)
    except DeviceError as error:
        if not isinstance(error, Impossible):
            result.fail(error)
            result.problems += suspect.other_currents(samples)
            return
    if not doubtful:
        if point.block.size > 1 and not any(memory[point.block]):
            result.warnings.append("a zero proves neither order nor unit; check again under load")
        else:
            doubts = suspect.likelier_orders(samples)
            result.warnings += [f"it is nearly zero, but {doubt}" for doubt in doubts]
        return
    suggestions = suspect.other_meanings(samples)
    assert suspect.plausible is not None
    if result.value is not None and result.value in suspect.plausible:
        if not suggestions:
            return  # very small, but no other reading of the bytes is better
        result.disbelieve("the value is implausible: too small to be a measurement")
    else:
        result.disbelieve(f"the value is implausible: {range_of(name, suspect.plausible)}")
    result.problems += suggestions or ["check its register, type, order, scale and unit"]
    if len(suggestions) > 1:
        result.problems.append("compare these with the instrument's own display")


def _blind_to_the_trip(source: ModbusSource, config: RigConfig) -> Iterator[str]:
    point = source.point
    limit = config.filter.max_pressure
    if source.name == "inlet_pressure" and point.to_milliamps and point.to_si:
        top = max(point.to_si.apply(point.to_milliamps.undo(current)) for current in (4, 20))
        if top <= limit * (1 + 1e-9) < float("inf"):
            yield (
                f"its span ends at {shown(source.name, top)}, so it cannot show an over-pressure;"
                " widen it, or lower filter.max_pressure"
            )

"""Reads each signal of a line of text and judges it.

No other settings of the port are tried: at the wrong baud rate a request could read as "tare",
or as "start".
"""

import itertools
import re
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from drivers.lines.framer import Framer, Frames
from drivers.lines.instrument import LineInstrument, Outcome
from drivers.lines.point import LinePoint
from drivers.reading import DeviceError, Quality
from rig.commissioning import output_advice
from rig.commissioning.budget import line_budget
from rig.commissioning.plausible import plausible_range, range_of
from rig.commissioning.probe import await_start_up
from rig.commissioning.results import LinkResult, SignalResult
from rig.commissioning.silence import factory_settings
from rig.config.profiles import load_profile, shipped_profiles
from rig.config.rig_file import RigConfig
from rig.config.sources import LineSource
from rig.service.instruments import TextLine

_READS = 3
"""In a row, as `rig run` makes them: what one reply leaves behind may spoil the next."""


def check_line(
    line: TextLine, config: RigConfig, period: float
) -> tuple[list[SignalResult], LinkResult]:
    sources = {source.name: source for source in line.sources}
    signals = {name: SignalResult(name=name, link=line.name) for name in sources}
    times: dict[bool, float] = {True: 0.0, False: 0.0}
    for instrument in line.instruments:
        for request, names in instrument.requests().items():
            outcomes, seconds = _read(instrument, names, line)
            times[request is None] += seconds
            for name, outcome in outcomes.items():
                signals[name].raw = instrument.last_lines.get(name)
                _judge(signals[name], outcome, sources[name], line, config)
    for name, source in sources.items():
        if source.is_output:
            _judge_output(signals[name], source.point, config, period)
    answered = not any(signal.problems for signal in signals.values())
    asked, streamed = (times[False], times[True]) if answered else (0.0, 0.0)
    return list(signals.values()), line_budget(line, period, asked, streamed)


def _read(
    instrument: LineInstrument, names: list[str], line: TextLine
) -> tuple[dict[str, Outcome], float]:
    """The first failure, or else the last values; and how long a read takes."""
    may_be_starting = await_start_up(line.port)
    outcomes = instrument.read(names)
    times: list[float] = []
    if any(_is_unanswered(outcome) for outcome in outcomes.values()) and may_be_starting():
        outcomes = instrument.read(names)
    while len(times) < _READS - 1 and not any(map(_is_unanswered, outcomes.values())):
        began = time.perf_counter()
        outcomes = instrument.read(names)
        times.append(time.perf_counter() - began)
    return outcomes, min(times, default=0.0)


def _is_unanswered(outcome: Outcome) -> bool:
    return isinstance(outcome, DeviceError) and outcome.unanswered


def _judge(
    result: SignalResult, outcome: Outcome, source: LineSource, line: TextLine, config: RigConfig
) -> None:
    name = source.name
    dialect = source.point.dialect
    plausible = plausible_range(name, config)
    if isinstance(outcome, DeviceError):
        if outcome.quality is Quality.FAULT and source.is_output and dialect.prepare:
            result.quality = "unproven"
            result.warnings.append(f"{outcome}; `rig run` prepares it, which may mend that")
            return
        result.fail(outcome)
        if outcome.unanswered:
            result.problems += [*_causes(source, line), *factory_settings(source)]
        return
    result.round_trip = line.link.round_trip
    if outcome is None or not dialect.read_back:
        output_advice.note_write_only(result, "the device answers, but does not tell its state")
    elif source.is_output:
        said = f"says {result.raw!a}, which is neither on nor off"
        output_advice.judge_state(result, outcome, said, plausible)
    elif outcome not in (plausible or (0, 1)):
        limits = range_of(name, plausible) if plausible else "it is neither on nor off"
        result.disbelieve(f"the value is implausible: {limits}")
        result.problems.append("check its unit and scale, and which number the pattern marks")
        result.value = outcome if plausible else None
    else:
        result.value = outcome


def _judge_output(result: SignalResult, point: LinePoint, config: RigConfig, period: float) -> None:
    if point.dialect.pattern is None:
        output_advice.note_write_only(result, "it has no request and pattern")
    if not result.problems:
        output_advice.judge_timeout(result, point.stated_timeout, "", config, period)
    if point.scaling:
        output_advice.judge_reach(result, point.scaling.possible[1], config)


def _causes(source: LineSource, line: TextLine) -> Iterator[str]:
    """Of a reply that is missing or unreadable, as far as its bytes tell."""
    heard = line.link.heard.strip(b"\0")
    dialect = source.point.dialect
    keys = "the device server's settings" if line.section.is_network else f"[links.{line.name}]"
    if not heard or heard.strip() == (dialect.request or "").strip().encode():
        output = "it sends by itself" if dialect.stream else "it takes this request and line ending"
        yield f"check that {output}, and its baud and parity against {keys}"
        yield "a cable between two RS-232 devices may have to be crossed (null modem)"
    elif parity := _parity_of(heard):
        yield f'it sends 7 bits with parity; set data_bits = 7 and parity = "{parity}" in {keys}'
    elif not heard.isascii():
        yield f"its baud, parity or data_bits differ from those in {keys}, or the line is noisy"
    elif not (lines := Framer(Frames()).feed(heard)):
        yield f"it sends no line ending; {_frame_keys(heard, dialect.stream)}"
    elif not source.is_output and (others := list(_profiles_for(lines[-1], source))):
        yield f"that fits profile = {' or '.join(others)}"
    else:
        yield "set the device to the output format that is expected, or give a pattern that fits"


def _parity_of(heard: bytes) -> str | None:
    """Seven bits and their parity, read as eight."""
    is_text = re.fullmatch(rb"[ -~\r\n\x02-\x04]{4,}", bytes(byte & 0x7F for byte in heard))
    parities = {byte.bit_count() % 2 for byte in heard}
    if is_text and not heard.isascii() and len(parities) == 1:
        return "odd" if parities == {1} else "even"
    return None


def _frame_keys(heard: bytes, is_stream: bool) -> str:
    text = heard.decode()
    # A frame's start is no part of a number, and comes at even distances.
    for mark in Counter(re.findall(r"[^\d .,+-]", text)):
        places = [found.start() for found in re.finditer(re.escape(mark), text)]
        lengths = {later - earlier for earlier, later in itertools.pairwise(places)}
        if len(lengths) == 1 and mark.isprintable() and mark not in '"\\':
            return f'set frame_start = "{mark}" and frame_length = {lengths.pop()}'
    if is_stream:
        return "give the frame_start or the frame_length that its manual states"
    return f"set frame_length = {len(heard)}"


def _profiles_for(text: str, source: LineSource) -> Iterator[str]:
    kind = source.name.rpartition("_")[2]
    for name in shipped_profiles():
        for role, dialect in load_profile(name, Path()).dialects.items():
            with suppress(DeviceError):
                if role == kind and LinePoint(dialect.addressed()).fits(text):
                    yield f'"{name}"'

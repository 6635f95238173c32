"""Whether a link can do a period's work within the period."""

import time
from collections.abc import Iterator

from pymodbus.pdu import ModbusPDU

from drivers.modbus.exchange import read_request, write_request
from rig.commissioning.probe import BAUD_RATES
from rig.commissioning.results import LinkResult
from rig.service.instruments import ModbusBus, OpcUaLink, TextLine
from rig.signals import Role, named

_TRIES = 3  # the quickest counts, since the computer may be busy during one
_KEEP_CHANGING = ("heartbeat", *named(Role.ACTUATOR, Role.FEEDER))
_USUAL_LINE = 22
"""Characters."""
_SLOWEST_STREAM = 2.1
"""Periods between lines. A reading is stale after three."""
_POLL_LESS_OFTEN = "lengthen cycle.period, and keep safety.lost_after at four periods or more"
"""A shorter `lost_after` has the instruments polled more than once a period."""


def bus_budget(bus: ModbusBus, period: float, all_answer: bool) -> LinkResult:
    reads = [read_request(block) for one in bus.instruments for block in one.requests()]
    frames = [*reads, *_writes(bus)]
    result = LinkResult(name=bus.name)
    if all_answer and reads:
        # Nothing may be written now, so a write is taken to last as long as a read.
        result.measured_time = (
            min(_timed_poll(bus) for _ in range(_TRIES)) * len(frames) / len(reads)
        )
    if not bus.section.is_network:
        result.wire_time = sum(bus.link.wire_time(frame) for frame in frames)
    _judge(result, period, bus.section.baud)
    return result


def line_budget(line: TextLine, period: float, asked: float, streamed: float) -> LinkResult:
    """`asked` is how long a poll's requests took, and `streamed` the wait for the stream."""
    result = LinkResult(name=line.name)
    requests = [request or "" for one in line.instruments for request in one.requests()]
    commands = sum(one.name in _KEEP_CHANGING for one in line.sources)
    # Nothing may be commanded now, so a command is taken to last as long as a request.
    share = 1 + commands / max(len(requests), 1)
    if not line.section.is_network:
        characters = sum(len(request) + _USUAL_LINE for request in requests)
        result.wire_time = share * characters * line.section.line.character_time
    result.measured_time = share * asked or None
    _judge(result, period, line.section.baud)
    if streamed:
        result.measured_time = (result.measured_time or 0.0) + streamed
        if streamed > _SLOWEST_STREAM * period:
            remedy = f"make it send more often, or {_POLL_LESS_OFTEN}"
            result.problems.append(f"a line comes only every {streamed:.2g} s; {remedy}")
        result.keeps_period = not result.problems
    return result


def server_budget(link: OpcUaLink, period: float, round_trip: float) -> LinkResult:
    """One request reads all of its nodes, and each output that keeps changing takes two more."""
    writes = sum(one.name in _KEEP_CHANGING for one in link.sources)
    result = LinkResult(name=link.name, measured_time=(1 + 2 * writes) * round_trip)
    _judge(result, period, link.section.baud)
    return result


def _writes(bus: ModbusBus) -> Iterator[ModbusPDU]:
    """Those of every period."""
    for source in bus.sources:
        if source.is_output:
            entry = source.point.entry
            (table, address, size) = source.point.block
            changes = source.name in _KEEP_CHANGING
            is_fed = entry.watchdog or entry.watchdog_advice or source.point.stated_timeout
            if changes or is_fed or not source.point.state_blocks:
                yield write_request(table, address, [0] * size, entry.write_multiple)


def _timed_poll(bus: ModbusBus) -> float:
    began = time.perf_counter()
    for instrument in bus.instruments:
        instrument.poll(lambda *_: None)  # an output that was never commanded is only read
    return time.perf_counter() - began


def _judge(result: LinkResult, period: float, baud: int) -> None:
    needed = max(result.wire_time or 0, result.measured_time or 0)
    if not needed:
        return
    result.keeps_period = needed <= period
    if result.keeps_period:
        return
    remedy = _POLL_LESS_OFTEN
    if wire := result.wire_time:
        enough = (rate for rate in BAUD_RATES if needed - wire + wire * baud / rate < 0.8 * period)
        if faster := min(enough, default=None):
            remedy += f"; or set the link and its devices to {faster} baud"
    result.problems.append(
        f"cannot keep the period of {period:g} s, since it needs {needed:.3f} s; {remedy}"
    )

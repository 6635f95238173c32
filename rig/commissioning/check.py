"""Reads every instrument of a rig and judges what it finds. It moves nothing."""

import re
import time
from contextlib import closing

from drivers.reading import UNANSWERED, DeviceError, Quality
from rig.commissioning.advice_check import check_advice
from rig.commissioning.cross_checks import cross_check
from rig.commissioning.line_check import check_line
from rig.commissioning.modbus_check import check_bus
from rig.commissioning.opcua_check import check_server
from rig.commissioning.results import CheckResult, LinkResult, SignalResult
from rig.config.own_signals import rig_signals
from rig.config.rig_file import RigConfig, RigFile
from rig.errors import InputError
from rig.service.instruments import (
    Connection,
    OpcUaLink,
    TextLine,
    Trace,
    check_logins,
    connections,
)
from rig.service.notifications import check_notifiers
from rig.service.swapped_ports import can_be_renamed, swap_hint

_MISHEARD = (*UNANSWERED, Quality.REFUSED)
"""Another bus may have a device with the same number, but with other registers."""
_NUMBERED_PORT = re.compile(r"tty(USB|ACM)\d+$")
_LASTING_NAMES = "trace each cable, and use the lasting name that `rig scan` lists for its adapter"


def check_rig(rig: RigFile, trace: Trace | None = None) -> CheckResult:
    if not rig.config.signals:
        raise InputError(f"{rig.path}: has no [signals] to check; `rig init` writes examples")
    rig.require_links()
    check_notifiers(rig)
    check_logins(rig)
    own = rig_signals(rig.config.signals).own
    result = CheckResult(period=rig.config.settings().watch_interval, own=own)
    for connection in list(connections(rig, time.monotonic, trace)):
        with closing(connection.port):
            signals, link = _check_link(connection, rig.config, result.period)
            if not isinstance(connection, TextLine):
                signals += check_advice(connection)
        result.signals += signals
        result.links.append(link)
    _judge_port_names(result, rig.config)
    for link in result.links:
        _report_once([signal for signal in result.signals if signal.link == link.name], link)
    order = list(rig.config.signals)
    result.signals.sort(key=lambda signal: order.index(signal.name))
    cross_check(result, rig.config)
    try:
        rig.require_runnable()
    except InputError as error:
        result.warnings += [f"not yet ready to run: {line}" for line in str(error).splitlines()]
    return result


def _check_link(
    connection: Connection, config: RigConfig, period: float
) -> tuple[list[SignalResult], LinkResult]:
    try:
        if isinstance(connection, OpcUaLink):
            return check_server(connection, config, period)
        connection.port.read(0)
        if isinstance(connection, TextLine):
            return check_line(connection, config, period)
        return check_bus(connection, config, period)
    except DeviceError as error:
        signals = [SignalResult(name=one.name, link=connection.name) for one in connection.sources]
        for signal in signals:
            signal.fail(error)
        return signals, LinkResult(name=connection.name)


def _judge_port_names(result: CheckResult, config: RigConfig) -> None:
    used = {link.name: config.links[link.name] for link in result.links}
    answering = {signal.link for signal in result.signals if signal.quality == Quality.GOOD}
    lost = [one for one in result.signals if one.quality in _MISHEARD and one.link not in answering]
    if hint := swap_hint(used, dict.fromkeys(signal.link for signal in lost)):
        for signal in lost:
            if can_be_renamed(used[signal.link]):
                signal.problems.insert(0, f"{hint}; {_LASTING_NAMES}. If they have not:")
    numbered = [link.address for link in used.values() if _NUMBERED_PORT.search(link.address)]
    if len(numbered) > 1:
        result.warnings.append(
            f"{' and '.join(numbered)} can swap names when the computer starts, and commands would"
            f" then go to the wrong bus; {_LASTING_NAMES}"
        )


def _report_once(signals: list[SignalResult], link: LinkResult) -> None:
    """A dead port, or a link on which nothing answers, is the link's problem."""
    lost = [signal for signal in signals if signal.quality == Quality.LINK_DOWN]
    if len(signals) > 1 and all(signal.quality in UNANSWERED for signal in signals):
        lost = signals
    link.problems += dict.fromkeys(text for signal in lost for text in signal.problems)
    for signal in lost:
        signal.problems = []

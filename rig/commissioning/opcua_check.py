"""Reads each signal of an OPC UA link and judges it."""

from drivers.opcua.freshness import Freshness
from drivers.opcua.instrument import NodeChannel
from drivers.opcua.node import NodePoint, NodeValue, Values, value_of
from drivers.reading import DeviceError, Quality
from rig.commissioning import output_advice
from rig.commissioning.budget import server_budget
from rig.commissioning.plausible import plausible_range, range_of
from rig.commissioning.results import LinkResult, SignalResult
from rig.config.rig_file import RigConfig
from rig.config.sources import NodeSource
from rig.service.instruments import OpcUaLink


def check_server(
    link: OpcUaLink, config: RigConfig, period: float
) -> tuple[list[SignalResult], LinkResult]:
    session = link.port.session
    values = session.read([node for one in link.sources for node in one.point.nodes])
    round_trip = session.round_trip
    signals = []
    for source in link.sources:
        said = values.get(source.point.node)
        signals.append(result := SignalResult(name=source.name, link=link.name))
        result.round_trip = round_trip
        if isinstance(said, NodeValue) and isinstance(said.value, int | float | str):
            result.raw = int(said.value) if isinstance(said.value, bool) else said.value
        try:
            if source.is_output:
                _judge_output(result, source, values, link, config)
                output_advice.judge_timeout(result, source.point.stated_timeout, "", config, period)
            else:
                _judge_input(result, source, values, config)
        except DeviceError as error:
            result.fail(error)
    return signals, server_budget(link, period, round_trip)


def require_writable(point: NodePoint, link: OpcUaLink) -> None:
    """Also that its type suits the signal."""
    session = link.port.session
    if point.bit is None:
        point.raw_for(0.0, session.type_of(point.node))
    else:
        point.with_bit(value_of(point.node, session.read([point.node])), 0.0)
    if not session.may_write(point.node):
        raise DeviceError(Quality.REFUSED, f"node {point.node} may not be written by this user")


def _judge_input(
    result: SignalResult, source: NodeSource, values: Values, config: RigConfig
) -> None:
    Freshness(source.point).check(value_of(source.point.node, values))
    result.value = source.point.value(values)
    plausible = plausible_range(source.name, config)
    if plausible and result.value not in plausible:
        result.disbelieve(f"the value is implausible: {range_of(source.name, plausible)}")
        result.problems.append("check its node, unit and scale")


def _judge_output(
    result: SignalResult, source: NodeSource, values: Values, link: OpcUaLink, config: RigConfig
) -> None:
    point = source.point
    require_writable(point, link)
    found = NodeChannel(point, link.port).found_in(values)
    if (lasting := link.port.session.namespaces.by_uri(point.node)) != point.node:
        result.warnings.append(
            "the number of its namespace could mean another PLC after the server restarts;"
            f" the same node by its lasting name is {lasting}"
        )
    if found.faults:
        raise DeviceError(Quality.FAULT, f"{found.faults}. {output_advice.ISOLATE_FIRST}")
    if found.value is None:
        why = "the server lets it only be written" if point.read_back else "read_back is false"
        output_advice.note_write_only(result, why)
    else:
        plausible = plausible_range(source.name, config)
        output_advice.judge_state(result, found.value, found.shown, plausible)
    if point.scaling:
        output_advice.judge_reach(result, point.scaling.possible[1], config)

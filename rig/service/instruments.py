"""The drivers for each link of a rig file. No port is opened until it is used."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module

from drivers.advice import AdvicePanel
from drivers.lines.framer import Frames
from drivers.lines.instrument import LineInstrument
from drivers.lines.link import LineLink, LineTiming
from drivers.modbus.channel import ModbusChannel
from drivers.modbus.exchange import Framing
from drivers.modbus.instrument import ModbusInstrument
from drivers.modbus.link import ModbusLink, Timing, frame_gap
from drivers.opcua.instrument import NodeChannel, OpcUaInstrument, OpcUaServer
from drivers.opcua.login import OpcUaLogin
from drivers.outputs import OutputChannel, OutputSpec
from drivers.ports import Port, TracedPort
from drivers.ports.serial_port import SerialPort
from drivers.ports.tcp_port import TcpPort
from drivers.reading import DeviceError, Quality
from drivers.right_of_way import RightOfWay
from rig.config.links import LinkSection
from rig.config.opcua import with_port
from rig.config.rig_file import RigConfig, RigFile
from rig.config.sources import LineSource, ModbusSource, NodeSource, Source, source_for
from rig.errors import InputError
from rig.service.credentials import Credentials
from rig.signals import ADVICE, ADVICE_COUNTER, ADVICE_VALID

Trace = Callable[[LinkSection, str, bytes], None]
"""Is called with each burst of bytes on a link, with ">" for sent and "<" for received."""

_STREAM_TIMEOUT = 2.5
"""Seconds. Enough for a device that sends a line a second, if the first is caught half-way."""
_FRAMINGS: dict[str, Framing] = {"modbus-tcp": "tcp", "modbus-ascii": "ascii"}
_FACTORY_RAMP = 10.0
"""Seconds in which most drives stop, as they are shipped."""


@dataclass(frozen=True)
class TextLine:
    name: str
    section: LinkSection
    port: Port
    sources: list[LineSource]
    link: LineLink
    instruments: list[LineInstrument]
    panel: None = None

    @property
    def right_of_way(self) -> RightOfWay:
        return self.link.right_of_way


@dataclass(frozen=True)
class ModbusBus:
    name: str
    section: LinkSection
    port: Port
    sources: list[ModbusSource]
    link: ModbusLink
    instruments: list[ModbusInstrument]
    advice: Sequence[ModbusSource] = ()
    """These are not among `sources`: the panel writes them."""
    panel: AdvicePanel | None = None

    @property
    def right_of_way(self) -> RightOfWay:
        return self.link.right_of_way


@dataclass(frozen=True)
class OpcUaLink:
    name: str
    section: LinkSection
    port: OpcUaServer
    sources: list[NodeSource]
    instruments: list[OpcUaInstrument]
    advice: Sequence[NodeSource] = ()
    panel: AdvicePanel | None = None
    right_of_way: RightOfWay = field(default_factory=RightOfWay)


Connection = TextLine | ModbusBus | OpcUaLink


def plain_port(section: LinkSection) -> Port:
    if section.is_network:
        return TcpPort(*section.host_and_port, section.timeout)
    return SerialPort(section.address, section.line)


def port_for(section: LinkSection, trace: Trace | None) -> Port:
    port = plain_port(section)
    return TracedPort(port, partial(trace, section)) if trace else port


def modbus_link(section: LinkSection, port: Port, is_trial: bool = False) -> ModbusLink:
    framing = _FRAMINGS.get(section.protocol, "rtu")
    guard = section.timeout if section.guard is None else section.guard
    timing = Timing(
        section.timeout,
        guard=0.0 if framing == "tcp" else guard,
        gap=max(section.gap, 0.0 if framing == "tcp" else frame_gap(section.baud)),
        character_time=0.0 if section.is_network else section.line.character_time,
        may_queue=section.is_network and not is_trial,
        is_trial=is_trial,
    )
    return ModbusLink(port, framing, timing)


def connections(
    rig: RigFile, now: Callable[[], float], trace: Trace | None = None
) -> Iterator[Connection]:
    for name, section in rig.config.links.items():
        sources = [
            source_for(signal_name, signal, section, rig.path.parent)
            for signal_name, signal in rig.config.signals.items()
            if signal.link == name
        ]
        if lines := [source for source in sources if isinstance(source, LineSource)]:
            yield _text_line(name, lines, rig.config, now, port_for(section, trace))
        if registers := [source for source in sources if isinstance(source, ModbusSource)]:
            yield _modbus_bus(name, registers, rig.config, now, port_for(section, trace))
        if nodes := [source for source in sources if isinstance(source, NodeSource)]:
            yield _opc_ua_link(name, nodes, rig, now)


def opc_ua_login(rig: RigFile, link: str) -> OpcUaLogin:
    return Credentials(rig.config.links[link], f"links.{link}", rig.path).opc_ua_login()


def check_logins(rig: RigFile) -> None:
    """Refuses an OPC UA link that lacks a file, or the library."""
    for name in dict.fromkeys(signal.link for signal in rig.config.signals.values()):
        if rig.config.links[name].protocol == "opc-ua":
            opc_ua_login(rig, name)
            import_module("drivers.opcua.session")  # slow, so import it before a cycle begins


def output_specs(sources: Sequence[Source], config: RigConfig) -> dict[str, OutputSpec]:
    return {one.name: _output_spec(one, config) for one in sources if one.is_output}


def _output_spec(source: Source, config: RigConfig) -> OutputSpec:
    if source.name != "pump":
        supply = config.pump.supply_pressure if config.pump else None
        return OutputSpec(full_scale=(supply or 1e5) if source.name == "regulator" else 1.0)
    ramp = config.pump.ramp_time if config.pump else 0.0
    if isinstance(source, NodeSource):
        return OutputSpec(
            is_pump=True,
            ramp=_with_margin(max(ramp, _FACTORY_RAMP) if source.point.running else ramp),
            reports_faults=source.point.status is not None,
        )
    if not isinstance(source, ModbusSource):
        return OutputSpec(is_pump=True, ramp=_with_margin(ramp))
    entry = source.point.entry
    return OutputSpec(
        is_pump=True,
        ramp=_with_margin(max(ramp, _FACTORY_RAMP) if source.point.has_feedback else ramp),
        reports_faults=entry.status is not None,
        can_reset_faults=bool(entry.fault_reset),
        reset_faults=source.section.reset_faults,
        starts_in_steps=bool(entry.start),
    )


def _with_margin(ramp: float) -> float:
    """A drive stretches its ramp when the load drives it, and then brakes for a moment."""
    return ramp and 1.5 * ramp + 2.0


def _modbus_bus(
    name: str, sources: list[ModbusSource], config: RigConfig, now: Callable[[], float], port: Port
) -> ModbusBus:
    link = modbus_link(config.links[name], port)
    instruments = []
    advice = [source for source in sources if source.name in ADVICE]
    sources = [source for source in sources if source.name not in ADVICE]
    for device in dict.fromkeys(source.point.device for source in sources):
        own = [source for source in sources if source.point.device == device]
        points = {source.name: source.point for source in own}
        instruments.append(ModbusInstrument(link, points, output_specs(own, config), now))
    channels = {one.name: _advice_channel(one, link, now) for one in advice}
    panel = _panel(channels, now)
    return ModbusBus(name, config.links[name], port, sources, link, instruments, advice, panel)


def _advice_channel(
    source: ModbusSource, link: ModbusLink, now: Callable[[], float]
) -> OutputChannel:
    registers = ModbusInstrument(link, {source.name: source.point}, {}, now)  # it is never polled
    return ModbusChannel(source.point, registers, may_idle=lambda: False)


def _panel(channels: Mapping[str, OutputChannel], now: Callable[[], float]) -> AdvicePanel | None:
    writers = {name: channel.write for name, channel in channels.items()}
    return AdvicePanel(writers, ADVICE_VALID, ADVICE_COUNTER, now) if writers else None


def _opc_ua_link(
    name: str, sources: list[NodeSource], rig: RigFile, now: Callable[[], float]
) -> OpcUaLink:
    section = rig.config.links[name]

    def login() -> OpcUaLogin:
        """Deferred, so that a missing file cannot keep another link from stopping the pump."""
        try:
            return opc_ua_login(rig, name)
        except InputError as error:
            raise DeviceError(Quality.LINK_DOWN, str(error)) from None

    server = OpcUaServer(with_port(section.address), section.timeout, login)
    advice = [source for source in sources if source.name in ADVICE]
    sources = [source for source in sources if source.name not in ADVICE]
    points = {one.name: one.point for one in sources}
    specs = output_specs(sources, rig.config)
    instruments = [OpcUaInstrument(server, points, specs, now)] if points else []
    panel = _panel({one.name: NodeChannel(one.point, server) for one in advice}, now)
    return OpcUaLink(name, section, server, sources, instruments, advice, panel)


def _text_line(
    name: str, sources: list[LineSource], config: RigConfig, now: Callable[[], float], port: Port
) -> TextLine:
    section = config.links[name]
    dialects = [source.point.dialect for source in sources]
    frames = Frames(
        (dialects[0].frame_start or "").encode(),
        dialects[0].frame_length,
        "".join(dialect.short_replies or "" for dialect in dialects).encode(),
    )
    timing = LineTiming(
        section.timeout,
        stream_timeout=max(section.timeout, _STREAM_TIMEOUT),
        guard=section.timeout if section.guard is None else section.guard,
        gap=max(section.gap, *(dialect.gap for dialect in dialects)),
    )
    link = LineLink(port, frames, timing)
    instruments = []
    for device in dict.fromkeys(dialect.device for dialect in dialects):
        own = [source for source in sources if source.point.dialect.device == device]
        points = {source.name: source.point for source in own}
        instruments.append(LineInstrument(link, points, output_specs(own, config), now))
    return TextLine(name, section, port, sources, link, instruments)

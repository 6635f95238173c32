"""Whether the links and signals of a rig file fit together."""

import itertools
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from drivers.opcua.node import NodePoint
from drivers.profiles.registers import Entry
from rig.config.links import LinkSection
from rig.config.own_signals import name_problems
from rig.config.problems import suggestion
from rig.config.scaling import Miswired
from rig.config.signals import SignalSection
from rig.config.sources import (
    FIXED_REFERENCES,
    LineSource,
    ModbusSource,
    NodeSource,
    Source,
    source_for,
)
from rig.signals import SIGNALS, Role, named


def wiring_problems(
    links: Mapping[str, LinkSection], signals: Mapping[str, SignalSection], folder: Path
) -> Iterator[str]:
    """`folder` holds the user's own profiles."""
    sources: dict[str, Source] = {}
    for name, signal in signals.items():
        key = f"signals.{name}"
        if problem := next(name_problems(name, signal), None):
            yield f"{key}: {problem}"
        elif not signal.link:
            if signal.role != "log" or signal.given - {"unit"}:
                yield f"{key}.link: is missing; add it"
        elif signal.link not in links:
            yield f"{key}.link: there is no [links.{signal.link}]; {suggestion(signal.link, links)}"
        else:
            try:
                sources[name] = source_for(name, signal, links[signal.link], folder)
            except Miswired as error:
                yield f"{key}.{error}"
    yield from _reference_problems(sources, has_speed="speed" in signals)
    yield from _frame_problems([one for one in sources.values() if isinstance(one, LineSource)])
    yield from _absolute_problems(sources)
    yield from _node_problems([one for one in sources.values() if isinstance(one, NodeSource)])
    if len({signals[name].link for name in named(Role.ADVICE, among=signals)}) > 1:
        yield "signals: advice is on several links; put it on one, for advice_valid to cover it"
    placed = [source for source in sources.values() if isinstance(source, ModbusSource)]
    for first, second in itertools.combinations(placed, 2):
        if _clash(first, second, links):
            yield (
                f"signals.{second.name}: shares a register with signals.{first.name};"
                " check the device, register, type and bit of both"
            )
    used = {name: link for name, link in links.items() if _carries(name, signals)}
    for (name, link), (other_name, other) in itertools.combinations(used.items(), 2):
        if not link.is_network and _place(link) == _place(other):
            yield f"links.{other_name}.address: is also that of links.{name}; use one link a port"


def _reference_problems(sources: Mapping[str, Source], has_speed: bool) -> Iterator[str]:
    if not isinstance(pump := sources.get("pump"), ModbusSource):
        return
    for key in FIXED_REFERENCES:
        if has_speed and key in pump.section.given:
            yield f"signals.pump.{key}: [signals.speed] sets the drive's speed; remove this"
        elif not has_speed and key in pump.point.entry.needs and key not in pump.section.given:
            example = '"50 Hz"' if key == "frequency" else '"100 %"'
            yield f"signals.pump.{key}: is missing; add such as {example}, or [signals.speed]"


def _frame_problems(sources: list[LineSource]) -> Iterator[str]:
    for first, second in itertools.combinations(sources, 2):
        for key in ("frame_start", "frame_length") if _share_link(first, second) else ():
            if getattr(first.point.dialect, key) != getattr(second.point.dialect, key):
                yield f"signals.{second.name}.{key}: must be that of signals.{first.name}"


def _node_problems(sources: list[NodeSource]) -> Iterator[str]:
    for first, second in itertools.combinations(sources, 2):
        is_same = _share_link(first, second) and first.point.node == second.point.node
        if is_same and not _may_share_node(first, second):
            yield f"signals.{second.name}.node: is also that of signals.{first.name}; check both"


def _may_share_node(first: NodeSource, second: NodeSource) -> bool:
    """It may be a phase number that only tells, or a word in which each has its own bits."""
    names = (one.section.wired_like(one.name) for one in (first, second))
    only_tell = all(name == "step" or SIGNALS[name].role is Role.CONTACT for name in names)
    return only_tell or not _bits(first.point) & _bits(second.point)


def _absolute_problems(sources: Mapping[str, Source]) -> Iterator[str]:
    """A controller that measures absolute pressure would take a setpoint of 0 for a vacuum."""
    regulator = sources.get("regulator")
    if regulator is None or regulator.section.given & {"offset", "span"}:
        return
    for gauge in sources.values():
        is_same = _share_link(gauge, regulator) and gauge.section.device == regulator.section.device
        if is_same and gauge.section.reference == "absolute":
            yield (
                f"signals.regulator.offset: is missing, and signals.{gauge.name} says that the"
                " device works in absolute pressure; add it, so that 0 sets atmospheric pressure"
            )


def _share_link(first: Source, second: Source) -> bool:
    return first.section.link == second.section.link


def _carries(link: str, signals: Mapping[str, SignalSection]) -> bool:
    return any(signal.link == link for signal in signals.values())


def _place(link: LinkSection) -> str:
    is_path = not link.is_network and link.address.isprintable()
    return os.path.realpath(link.address) if is_path else link.address


def _clash(first: ModbusSource, second: ModbusSource, links: Mapping[str, LinkSection]) -> bool:
    one, other = (
        (_place(links[source.section.link]), source.point.device, source.point.block.table)
        for source in (first, second)
    )
    if one != other or set(first.point.block.addresses).isdisjoint(second.point.block.addresses):
        return False
    is_same_number = first.point.block == second.point.block
    are_phases = all(one.point.on_values or one.name == "step" for one in (first, second))
    shared_bits = _bits(first.point.entry) & _bits(second.point.entry)
    return not is_same_number or (not are_phases and bool(shared_bits))


def _bits(keys: Entry | NodePoint) -> int:
    return keys.mask or (-1 if keys.bit is None else 1 << keys.bit)

"""Whether the links and signals of a rig file fit together."""

import itertools
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from rig.config.links import LinkSection
from rig.config.points import Miswired
from rig.config.problems import suggestion
from rig.config.signals import KINDS, SignalSection
from rig.config.sources import ModbusSource, source_for


def wiring_problems(
    links: Mapping[str, LinkSection], signals: Mapping[str, SignalSection], folder: Path
) -> Iterator[str]:
    """`folder` holds the user's own profiles."""
    placed = []
    for name, signal in signals.items():
        key = f"signals.{name}"
        if name not in KINDS:
            yield f"{key}: no such signal; {suggestion(name, KINDS)}"
        elif signal.link not in links:
            yield f"{key}.link: there is no [links.{signal.link}]; {suggestion(signal.link, links)}"
        else:
            try:
                source = source_for(name, signal, links[signal.link], folder)
            except Miswired as error:
                yield f"{key}.{error}"
            else:
                if isinstance(source, ModbusSource):
                    placed.append(source)
    for first, second in itertools.combinations(placed, 2):
        if _clash(first, second, links):
            yield (
                f"signals.{second.name}: shares a register with signals.{first.name};"
                " check the device, register and type of both"
            )
    used = {name: link for name, link in links.items() if _carries(name, signals)}
    for (name, link), (other_name, other) in itertools.combinations(used.items(), 2):
        if not link.is_network and _place(link) == _place(other):
            yield f"links.{other_name}.address: is also that of links.{name}; use one link a port"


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
    return one == other and not set(first.point.block.addresses).isdisjoint(
        second.point.block.addresses
    )

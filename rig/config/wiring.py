"""Whether the links and signals of a rig file fit together."""

from collections.abc import Iterator, Mapping

from rig import units
from rig.config.links import LinkSection
from rig.config.problems import suggestion
from rig.config.signals import KINDS, OUTPUTS, SignalSection
from rig.errors import InputError


def wiring_problems(
    links: Mapping[str, LinkSection], signals: Mapping[str, SignalSection]
) -> Iterator[str]:
    for name, signal in signals.items():
        key = f"signals.{name}"
        if name not in KINDS:
            yield f"{key}: no such signal; {suggestion(name, KINDS)}"
        elif signal.link not in links:
            yield f"{key}.link: there is no [links.{signal.link}]; {suggestion(signal.link, links)}"
        elif links[signal.link].protocol == "serial":
            if name != "filtrate_mass" or signal.profile is None:
                yield f'{key}: a serial link carries filtrate_mass, with profile = "mt-sics"'
        else:
            yield from (f"{key}{problem}" for problem in _register_problems(name, signal))


def _register_problems(name: str, signal: SignalSection) -> Iterator[str]:
    if signal.table is None or signal.address is None:
        yield ": a Modbus signal needs a table and a register"
    if name in OUTPUTS and signal.table in ("input", "discrete"):
        yield '.table: an output needs "holding" or "coil"'
    if signal.scale == 0:
        yield ".scale: must not be zero"
    if name == "filtrate_level" and signal.cross_section is None:
        yield '.cross_section: is missing; add the tank\'s, such as "2 m2"'
    if kind := KINDS[name]:
        if signal.unit is None:
            yield f'.unit: is missing; add the unit of {kind.name}, as in "{kind.example}"'
            return
        try:
            units.conversion(signal.unit, kind)
        except InputError as error:
            yield f".unit: {error}"

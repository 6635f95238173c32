"""An OPC UA signal's keys as its driver wants them."""

from drivers.opcua.node import NodePoint
from drivers.profiles.registers import NumberKeys
from rig.config.links import LinkSection
from rig.config.scaling import (
    Miswired,
    must_hold,
    refuse_equal_states,
    refuse_idle_keys,
    scaling_for,
)
from rig.config.signals import KINDS, SignalSection
from rig.signals import SIGNALS, WRITTEN, Role

_KEYS = {
    *NumberKeys.model_fields,
    *("link", "node", "max_age", "bit", "on_values", "watchdog", "full_speed"),
    *("span", "reference", "atmosphere", "cross_section"),
}
_OFTEN_STEADY = (Role.CONTACT, Role.CONDITION)
"""An old timestamp on one of these usually means only that it has not changed."""


def node_point_for(name: str, section: SignalSection, link: LinkSection) -> NodePoint:
    if section.node is None:
        raise Miswired("node", f"is missing; `rig scan {link.address}` lists the nodes")
    if stray := sorted(section.given - _KEYS):
        raise Miswired(stray[0], "means nothing on an OPC UA link; remove it")
    measured, is_input = KINDS[name] is not None, name not in WRITTEN
    meaningful: dict[tuple[str, ...], bool] = {
        ("bit",): is_input and not measured,
        ("max_age",): is_input and link.timestamp != "none",
    }
    refuse_idle_keys(name, section, meaningful)
    off_value = section.off_value
    if section.on_value == 0 and "off_value" not in section.given:
        off_value = 1
    refuse_equal_states(section.on_value, off_value)
    if section.bit is not None and {section.on_value, off_value} != {0, 1}:
        raise Miswired("bit", "is 0 or 1, and so must on_value and off_value be")
    has_age = is_input and (section.max_age or SIGNALS[name].role not in _OFTEN_STEADY)
    return NodePoint(
        section.node,
        scaling_for(name, section, section) if measured else None,
        on_value=section.on_value,
        off_value=off_value,
        on_values=section.on_values,
        bit=section.bit,
        no_value=None if section.no_value is None else tuple(section.no_value),
        is_totaliser=name == "filtrate_volume",
        rollover=section.rollover,
        timestamp=link.timestamp if has_age else "none",
        max_age=section.max_age or link.max_age,
        read_back=section.read_back,
        stated_timeout=section.watchdog,
        must_hold=must_hold(name),
    )

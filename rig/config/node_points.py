"""An OPC UA signal's keys as its driver wants them."""

from drivers.opcua.node import NodeCondition, NodeFaults, NodePoint, Timestamp
from drivers.profiles.registers import NumberKeys
from rig.config.links import LinkSection
from rig.config.scaling import (
    Miswired,
    must_hold,
    refuse_equal_states,
    refuse_idle_keys,
    scaling_for,
    stray_key,
)
from rig.config.signals import KINDS, NodeFlag, NodeStatus, SignalSection
from rig.signals import ADVICE, SIGNALS, WRITTEN, Role

_KEYS = {
    *NumberKeys.model_fields,
    *("link", "node", "max_age", "bit", "mask", "on_values", "running", "status"),
    *("watchdog", "full_speed", "span", "reference", "atmosphere", "cross_section"),
}
_OFTEN_STEADY = (Role.CONTACT, Role.CONDITION)
"""An old timestamp on one of these usually means only that it has not changed."""


def node_point_for(name: str, section: SignalSection, link: LinkSection) -> NodePoint:
    if section.node is None:
        raise Miswired("node", f"is missing; `rig scan {link.address}` lists the nodes")
    if stray := sorted(section.given - _KEYS):
        raise stray_key(name, stray[0], "means nothing on an OPC UA link")
    measured = KINDS[name] is not None
    is_input = name not in WRITTEN
    meaningful: dict[tuple[str, ...], bool] = {
        ("bit",): not measured,
        ("mask",): is_input and section.bit is None,
        ("running",): (is_input or not measured) and name not in ADVICE,
        ("status",): name not in ADVICE,
        ("max_age",): is_input and link.timestamp != "none",
    }
    refuse_idle_keys(name, section, meaningful)
    if section.bit is not None and not section.read_back:
        raise Miswired("bit", "the other bits can be kept only if the node can be read")
    if (mask := section.mask) and (mask + (mask & -mask)) & mask:
        raise Miswired("mask", "must be one run of the bits of an integer")
    off_value = section.off_value
    if section.on_value == 0 and "off_value" not in section.given:
        off_value = 1
    refuse_equal_states(section.on_value, off_value)
    if section.bit is not None and {section.on_value, off_value} != {0, 1}:
        raise Miswired("bit", "is 0 or 1, and so must on_value and off_value be")
    return NodePoint(
        section.node,
        scaling_for(name, section, section) if measured else None,
        on_value=section.on_value,
        off_value=off_value,
        on_values=section.on_values,
        bit=section.bit,
        mask=section.mask,
        running=_running(section),
        status=_status(section),
        no_value=None if section.no_value is None else tuple(section.no_value),
        is_totaliser=name == "filtrate_volume",
        rollover=section.rollover,
        timestamp=_timestamp(name, section, link),
        max_age=section.max_age or link.max_age,
        read_back=section.read_back,
        stated_timeout=section.watchdog,
        must_hold=must_hold(name),
    )


def _timestamp(name: str, section: SignalSection, link: LinkSection) -> Timestamp:
    if name in WRITTEN or (SIGNALS[name].role in _OFTEN_STEADY and not section.max_age):
        return "none"
    asks_for_age = section.max_age or "max_age" in link.model_fields_set
    return link.timestamp or ("source" if asks_for_age else "auto")


def _running(section: SignalSection) -> NodeCondition | None:
    if section.running is None:
        return None
    if not isinstance(flag := section.running, NodeFlag):
        raise Miswired("running", "must name a node on an OPC UA link, and no register")
    return NodeCondition(flag.node, flag.mask, flag.value)


def _status(section: SignalSection) -> NodeFaults | None:
    if section.status is None:
        return None
    if not isinstance(status := section.status, NodeStatus):
        raise Miswired("status", "must name a node on an OPC UA link, and no register")
    return NodeFaults(status.node, status.causes)

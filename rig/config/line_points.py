"""A text signal's keys as its driver wants them, and which of them contradict each other."""

import re
from functools import cache

from drivers.lines.point import KILOGRAMS, LinePoint
from drivers.profiles.lines import FIELD, Dialect
from drivers.scaling import Linear, Scaling
from rig import units
from rig.config.scaling import Miswired, refuse_equal_states, refuse_idle_keys, scaling_for, unit_of
from rig.config.signals import AS_IT_COMES, KINDS, SignalSection
from rig.signals import OUTPUTS


def line_point_for(name: str, section: SignalSection, dialect: Dialect) -> LinePoint:
    kind = KINDS[name]
    is_output = name in OUTPUTS
    if str(dialect.device) == str(dialect.broadcast):
        raise Miswired("device", "reaches every pump on the line; give this one's own number")
    try:
        dialect = dialect.addressed()
    except ValueError:
        raise Miswired("device", f"{dialect.device!r} does not fit the device's commands") from None
    groups = set(re.compile(dialect.pattern or "").groupindex)
    meaningful: dict[tuple[str, ...], bool] = {
        ("command", "step", "lowest"): is_output and kind is not None,
        ("on_command", "off_command"): is_output and (kind is None or name == "dosing"),
        ("acknowledge",): is_output,
        ("on_value", "off_value"): kind is None and "value" in groups,
        ("on_values",): False,
    }
    refuse_idle_keys(name, section, meaningful)
    (_check_output if is_output else _check_input)(name, dialect, groups)
    _check_asking(dialect)
    if kind is None:
        refuse_equal_states(dialect.on_value, dialect.off_value)
        return LinePoint(dialect, stated_timeout=section.watchdog)

    @cache
    def scaling_in(unit: str) -> Scaling | None:
        """A unit that a line names."""
        if kind is AS_IT_COMES:
            return scaling_for(name, section, dialect)
        if kind is units.MASS:
            size = KILOGRAMS.get(unit.lower())
            return scaling_for(name, section, dialect, Linear(size)) if size else None
        try:
            return scaling_for(name, section, dialect, unit_of(unit, kind))
        except Miswired:
            return None

    lines_name_it = "unit" in groups and dialect.unit is None and not is_output
    scaling = None if lines_name_it else scaling_for(name, section, dialect)
    point = LinePoint(dialect, scaling, scaling_in, section.watchdog)
    if is_output:
        _try_command(point)
    return point


def _check_input(name: str, dialect: Dialect, groups: set[str]) -> None:
    if dialect.pattern is None:
        raise Miswired("profile", 'is missing; add one, such as "mt-sics", or a pattern')
    if "value" not in groups and (KINDS[name] or not groups >= {"on", "off"}):
        example = r"'(?P<value>[-+]? *[\d.]+) *(?P<unit>\w+)'"
        if KINDS[name] is None:
            example = "'(?P<on>CLOSED)|(?P<off>OPEN)'"
        raise Miswired("pattern", f"must mark the value, as in {example}")


def _check_output(name: str, dialect: Dialect, groups: set[str]) -> None:
    if KINDS[name] is None:
        for key, text in (("on_command", dialect.on_command), ("off_command", dialect.off_command)):
            if text is None:
                raise Miswired(key, "is missing; add the text that switches it, or a profile")
        if dialect.on_command == dialect.off_command:
            raise Miswired("on_command", "is the same as off_command, so it could not be stopped")
    elif not FIELD.search(dialect.command or ""):
        raise Miswired("command", r'must hold the value to set, as in "S{value:.1f}\r"')
    elif (dialect.on_command is None) != (dialect.off_command is None):
        raise Miswired("on_command", "and off_command go together; give both or neither")
    elif dialect.off_command and "value" in groups:
        raise Miswired("pattern", "must mark no value, since a pump keeps its speed when stopped")
    elif groups & {"on", "off"}:
        raise Miswired("pattern", "must mark the value with (?P<value>...), or nothing")
    if dialect.acknowledge is None and dialect.pattern is None:
        remedy = "add the reply to a command, or a request and a pattern that read it back"
        raise Miswired("acknowledge", f"is missing, so a dead line would go unseen; {remedy}")


def _check_asking(dialect: Dialect) -> None:
    if dialect.pattern and dialect.request is None and not dialect.stream:
        raise Miswired("request", r'is missing; add one, such as "P\r\n", or stream = true')
    if dialect.pattern is None and (dialect.request or dialect.stream or dialect.confirm_model):
        raise Miswired("pattern", "is missing; add one that the device's line fits")
    if dialect.frame_start and not (dialect.frame_length or dialect.stream):
        raise Miswired("frame_length", "is missing; add it, since only a stream can do without")
    if dialect.frame_length and dialect.frame_length <= len(dialect.frame_start or ""):
        raise Miswired("frame_length", "must count frame_start too")


def _try_command(point: LinePoint) -> None:
    try:
        point.held(1.0)
        point.command_for(1.0)
    except ValueError:
        formats = "{value:.2f}, or {steps:05d} for a whole number"
        raise Miswired(
            "command", f"has a format that does not fit; write such as {formats}"
        ) from None

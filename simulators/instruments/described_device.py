"""A device that speaks text just as the user's patterns and commands describe it."""

import math
import re
from collections.abc import Mapping
from typing import Any

from simulators.instruments.device import Device
from simulators.instruments.field import Mounting
from simulators.instruments.registers import Encoding
from simulators.instruments.sample_line import line_matching, shortest_line
from simulators.instruments.scales import POUND, STREAM_INTERVAL
from simulators.instruments.sensors import is_output
from simulators.instruments.units import si_unit

_PLAIN_UNITS = {"Pa": "bar", "m3/s": "L/min", "m3": "L", "K": "degC", "dimensionless": "%"}
_NUMBER_FIELD = re.compile(r"\{(value|steps)(?::[^{}]*)?\}")


def _bare(text: str) -> bytes:
    return text.strip("\r\n").encode()


class DescribedDevice(Device):
    def __init__(self, mounting: Mounting) -> None:
        super().__init__(mounting)
        self._signals = {name: _with_unit(name, keys) for name, keys in mounting.signals.items()}
        self._encodings = {name: Encoding(name, keys) for name, keys in self._signals.items()}
        if any(keys.get("stream") for keys in self._signals.values()):
            self.stream_interval = STREAM_INTERVAL
        for name, keys in self._signals.items():
            if "pattern" in keys and self._line_for(name, 1.0) is None:
                raise ValueError(f"the simulator cannot make up a line that fits {name}'s pattern")

    def answer(self, request: bytes) -> bytes | None:
        for name, keys in self._signals.items():
            if is_output(name, keys) and self._obeys(name, request):
                if self.mounting.suffers("device-fault"):
                    return self._ended("ERROR")
                return (
                    self._ended(shortest_line(keys["acknowledge"]))
                    if "acknowledge" in keys
                    else None
                )
        asked = [
            name
            for name, keys in self._signals.items()
            if "pattern" in keys
            and request == (b"" if keys.get("stream") else _bare(keys["request"]))
        ]
        if asked and self.mounting.suffers("device-fault"):
            return self._ended("ERROR")
        return b"".join(map(self._ended, self._lines(asked))) or None

    def _obeys(self, name: str, request: bytes) -> bool:
        keys = self._signals[name]
        if request in map(_bare, keys.get("prepare", ())):
            return True
        if "command" in keys and request == _bare(keys.get("on_command", "\0")):
            return True
        if "command" in keys and request != _bare(keys.get("off_command", "\0")):
            before, field, *_, after = _NUMBER_FIELD.split(keys["command"].strip("\r\n"))
            match = re.fullmatch(
                rf"{re.escape(before)} *([-+.\d]+){re.escape(after)}".encode(), request
            )
            if match is None:
                return False
            step = keys.get("step", 1.0) if field == "steps" else 1.0
            value = self._encodings[name].from_number(float(match[1]) * step)
        elif request in (_bare(keys["on_command"]), _bare(keys["off_command"])):
            value = float(request == _bare(keys["on_command"]))
        else:
            return False
        if not self.mounting.suffers("ignore-writes"):
            self.mounting.field.write(name, value)
        return True

    def _lines(self, names: list[str]) -> list[str]:
        """Signals whose patterns fit one line share it."""
        lines: list[str] = []
        for name in names:
            value = self.mounting.read(name)
            if value is None or math.isinf(value) or self.mounting.overloaded(name):
                return ["ERROR" if value is None else "OVERLOAD"]
            own = self._line_for(name, value) or "?"
            pattern = self._signals[name]["pattern"]
            ours = re.fullmatch(pattern, own.strip())
            for place, line in enumerate(lines):
                if ours and (theirs := re.fullmatch(pattern, line.strip())):
                    if "value" in ours.re.groupindex:
                        start, end = theirs.span("value")
                        lines[place] = theirs.string[:start] + ours["value"] + theirs.string[end:]
                    break
            else:
                lines.append(own)
        return lines

    def _line_for(self, name: str, value: float) -> str | None:
        keys = self._signals[name]
        encoding = self._encodings[name]
        pattern = keys["pattern"]
        unit = keys.get("unit", "")
        if "(?P<value>" not in pattern:
            return shortest_line(pattern, prefer="on" if value else "off")
        state = encoding.on if value else encoding.off
        number = state if encoding.is_switch else encoding.to_number(value)
        if unit == "kg" and "(?P<unit>" in pattern and self.mounting.suffers("other-unit"):
            number = number / POUND
            unit = "lb"
        start = keys.get("frame_start", "")
        for length in (keys.get("frame_length"), keys.get("frame_length", 0) - len(start)):
            line = line_matching(pattern, number, unit, keys.get("decimal_comma", False), length)
            if line and (line.startswith(start) or length != keys.get("frame_length")):
                return line if line.startswith(start) else start + line
            if "frame_length" not in keys:
                return line and start + line
        return None

    def _ended(self, line: str) -> bytes:
        keys = next(iter(self._signals.values()))
        is_whole = len(line) == 1 and line in keys.get("short_replies", "")
        has_ending = not (is_whole or keys.keys() & {"frame_start", "frame_length"})
        return line.encode() + b"\r\n" * has_ending


def _with_unit(name: str, keys: Mapping[str, Any]) -> Mapping[str, Any]:
    """If the pattern reads the unit from the line, the device sends a common one."""
    if "(?P<unit>" not in keys.get("pattern", "") or is_output(name, keys):
        return keys
    plain = {key: value for key, value in keys.items() if key != "unit_size"}
    return plain | {"unit": _PLAIN_UNITS.get(si_unit(name), si_unit(name))}

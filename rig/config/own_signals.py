"""Signals that only this rig has. The rig file names each, and gives it a role."""

import difflib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from rig.config.scaling import Miswired, own_unit
from rig.config.signals import SignalSection
from rig.signals import NUMBER, SIGNALS, RigSignals, Role, Signal
from rig.text.toml_file import parse_toml

_NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")
_MISSPELT = 0.88  # as alike as a name with one letter wrong in nine
_LONGEST_UNIT = 24  # characters, which a row of a small screen has room for
# Columns of the log and its export, and lines of the dashboard's plots.
_TAKEN = {
    *("time", "time_s", "run_id", "filtering", "outage", "outage_s", "own", "others"),
    *("mode", "beta0", "pressure_setpoint", "downtime", "dose", "flux", "volume", "mean_flow"),
    *("measured_resistance", "fitted_resistance", "forecast", "readings"),
    *("beta0_m_per_s", "pressure_setpoint_pa", "downtime_s", "dose_kg_per_m3"),
    *(signal.json_key for signal in SIGNALS.values()),
}


def rig_signals(sections: Mapping[str, SignalSection]) -> RigSignals:
    """All that the controller reads or sets."""
    own = [_signal(name, one) for name, one in sections.items() if one.role and name not in SIGNALS]
    names = (name for name in sections if SIGNALS[name].role is not Role.ADVICE)
    return RigSignals(names, own)


def own_signals_in(rig_text: str) -> list[Signal]:
    """Of a logged rig file, which may no longer load as a whole."""
    try:
        written = parse_toml(rig_text, Path()).get("signals", {})
        declared = {name: keys for name, keys in written.items() if "role" in keys}
        return [_signal(n, SignalSection.model_validate(keys)) for n, keys in declared.items()]
    except ValueError:
        return []


def name_problems(name: str, section: SignalSection) -> Iterator[str]:
    close = difflib.get_close_matches(name.lower(), SIGNALS, n=1)
    if name in SIGNALS:
        if section.role:
            yield f"{name} is a known signal, which is logged as it is; remove role"
    elif section.role is None:
        guess = f"did you mean {close[0]}?" if close else f"choose from: {', '.join(SIGNALS)}."
        yield f'no such signal; {guess} For one of your own, add role = "log"'
    elif close and _is_misspelling(name.lower(), close[0]):
        yield f"is too like a known signal; write {close[0]} with no role, or choose another name"
    elif not _NAME.fullmatch(name):
        yield "a name has small letters, digits and _, begins with a letter, and is 40 long at most"
    elif name in _TAKEN:
        yield "the log has a column of that name; choose another"
    elif len(unit := section.unit or "") > _LONGEST_UNIT or not unit.isprintable():
        yield f"its unit must be a line of at most {_LONGEST_UNIT} characters"


def _is_misspelling(name: str, known: str) -> bool:
    is_numbered = re.fullmatch(rf"{known}_?\d+", name)
    return not is_numbered and difflib.SequenceMatcher(None, name, known).ratio() >= _MISSPELT


def _signal(name: str, section: SignalSection) -> Signal:
    if section.role == "contact":
        return Signal(name, None, Role.CONTACT)
    if section.role == "switch":
        return Signal(name, None, Role.SWITCH, safe=0)
    try:
        return Signal(name, NUMBER, Role.CONDITION, own_unit=own_unit(section))
    except Miswired:  # the wiring's check reports it
        return SIGNALS[name]

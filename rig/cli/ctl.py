"""rig ctl. It is how a script stops the pump, so it imports as little as it can."""

import argparse
import json
import re
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from rig import units
from rig.cli import options
from rig.cli.wording import estimate_text, forecast_lines
from rig.errors import InputError
from rig.places import find_socket
from rig.service.client import Client, ServiceUnavailable
from rig.service.obedience import STOPPING, UNCONFIRMED, pump_obeys
from rig.signals import SIGNALS, Role, named
from rig.text import printable
from rig.text.series import series_text
from rig.text.words import capital, cycles_text, supply_name

_ACTIONS = {
    "status": "show the phase, the forecast and the alarms",
    "start": "start a cycle, or mark its start on an observed rig; or go on after a pause",
    "pause": "stop making filtrate, and keep the cycle open",
    "stop": "end the cycle, or mark its end; again, end the wash or the recirculation",
    "next": "end the running step, and begin the next",
    "emergency-stop": "stop the supply at once, and trip",
    "reset": "leave a trip once its cause has gone",
    "acknowledge": "acknowledge one alarm, or all",
    "shelve": "put an alarm aside for a time",
    "set": "change the mode, the flux, the pressure, the dose, the product, or an output by hand",
    "forget": "clear what earlier cycles of this product taught",
    "cloth-cleaned": "record that the cloth has had a deep clean",
    "cloth-changed": "record that the cloth is new",
    "note": "add a note to the run, or to the last one",
    "shift-note": "leave a note on the overview for the next shift; with no text, clear it",
    "series": "set each of these pressures in turn, for one run each; or end that with off",
    "resume": "take up the cycle that was paused, or cut short by a trip, a crash or an exit",
    "close": "give up the cycle that was cut short",
}
_SETTINGS = {
    "mode": None,
    "flux": units.FLUX,
    "pressure": units.PRESSURE,
    "valve": units.FRACTION,
    "speed": units.FRACTION,
    "regulator": units.PRESSURE,
    "dose": units.CONCENTRATION,
    "product": None,
}
_IN_STATUS = (
    *("pump", "running", *named(Role.ACTUATOR), "vent"),
    *("inlet_pressure", "outlet_pressure", "squeeze_pressure"),
)
_STILL_PUMPING = ("wash", "holding")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_rig(parser)
    options.add_json(parser)
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    of = {name: actions.add_parser(name, help=text) for name, text in _ACTIONS.items()}
    of["acknowledge"].add_argument("text", metavar="ALARM", nargs="*", help="the alarm's code")
    of["shelve"].add_argument("text", metavar="ALARM", nargs=1, help="the alarm's code")
    of["shelve"].add_argument("amount", metavar="TIME", nargs="+", help='such as "30 min"')
    of["set"].add_argument("setting", choices=_SETTINGS)
    of["set"].add_argument(
        "amount",
        metavar="VALUE",
        nargs="+",
        help='such as manual, "2 m/h", "3 bar", "40 %%", or a product\'s name',
    )
    of["note"].add_argument("text", metavar="TEXT", nargs="+")
    of["shift-note"].add_argument("text", metavar="TEXT", nargs="*")
    of["series"].add_argument("amount", metavar="PRESSURE", nargs="+", help="such as 1 2 4 bar")
    of["series"].add_argument(
        "--repeats", type=options.count, default=1, metavar="N", help="runs at each pressure"
    )
    for action in of.values():
        # With no default here, a --json ahead of the action counts too.
        action.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print JSON"
        )
    parser.set_defaults(text=[], amount=[])


def run(arguments: argparse.Namespace) -> int:
    socket = find_socket(arguments.rig)
    client = Client(socket, rig_path=arguments.rig)
    if arguments.action == "status":
        status = client.ask("status")
        if arguments.json:
            print(json.dumps(status))
        else:
            lines = list(status_lines(status, client.ask("live")))
            if status["readings"].keys() - {signal.json_key for signal in SIGNALS.values()}:
                lines.insert(2, _own_readings(client.ask("instruments")["instruments"]))
            print("\n".join(map(printable, lines)))
        return 1 if status["phase"] == "tripped" else 0

    refusal = _send(client, arguments)
    status = {}
    if refusal:
        print(f"Refused: {printable(refusal)}", file=sys.stderr)
    done = refusal is None
    if done and arguments.action in STOPPING and not pump_obeys(client, socket):
        done = False
        print(UNCONFIRMED, file=sys.stderr)
    with suppress(ServiceUnavailable):  # the command may have ended the service's last cycle
        status = client.ask("status")
    phase = status.get("phase")
    if arguments.json:
        print(json.dumps({"done": done, "refusal": refusal, "phase": phase}))
    elif arguments.action == "stop" and phase in _STILL_PUMPING:
        print(f"Done. Phase: {phase}. The pump still runs; stop again to end that.")
    elif done and arguments.action == "stop" and status.get("mode") == "observe":
        print(f"Marked. Phase: {phase}. This rig is only observed: nothing was stopped.")
    elif done and arguments.action == "reset" and status.get("can_resume"):
        print(f"Done. Phase: {phase}. If the cake is still in place, resume; if not, start.")
    elif done:
        print(f"Done. Phase: {phase}." if phase else "Done.")
    return 0 if done else 1


def _send(client: Client, arguments: argparse.Namespace) -> str | None:
    if arguments.action == "shift-note":
        return client.edit("shift-note", text=" ".join(arguments.text))
    if arguments.action == "series":
        pressures = _pressures(" ".join(arguments.amount))
        return client.edit("series", pressures=pressures, repeats=arguments.repeats)
    return client.command(*_command(arguments))


def _pressures(text: str) -> list[float]:
    """A number with no unit takes that of the next number that has one."""
    if text.casefold() == "off":
        return []
    pressures = []
    unit = ""
    for part in reversed(re.split(r"[,;]?\s+(?=[-+.\d])", text.strip())):
        is_bare = not re.search(r"[^\d.,]", part)
        unit = unit if is_bare else part.lstrip("0123456789., ")
        pressures.append(_parse(f"{part} {unit}" if is_bare else part, units.PRESSURE))
    return pressures[::-1]


def _command(arguments: argparse.Namespace) -> tuple[str, float | None, str]:
    action = arguments.action
    text = " ".join(arguments.text)
    amount = " ".join(arguments.amount)
    if action == "shelve":
        return action, _parse(amount, units.TIME), text
    if action != "set":
        return action, None, text
    action = f"set-{arguments.setting}"
    kind = _SETTINGS[arguments.setting]
    return (action, _parse(amount, kind), "") if kind else (action, None, amount)


def _parse(amount: str, kind: units.Kind) -> float:
    try:
        return units.parse_amount(amount, kind, zero_allowed=True)
    except InputError as error:
        raise InputError(f"rig ctl: {error}") from None


def _own_readings(instruments: Iterable[Mapping[str, Any]]) -> str:
    def shown(value: float | None, unit: Mapping[str, Any] | None) -> str:
        if value is None:
            return "unknown"
        if unit is None:
            return "on" if value else "off"
        return f"{value:z.{unit['decimals']}f} {unit['label']}".rstrip()

    own = (one for one in instruments if one["name"] not in SIGNALS)
    return ", ".join(f"{one['name']} {shown(one['value'], one['unit'])}" for one in own)


def status_lines(status: Mapping[str, Any], live: Mapping[str, Any]) -> Iterator[str]:
    shown = live["rig"]["units"]
    readings = live["readings"]

    def amount(value: float | None, kind: str) -> str:
        unit = shown[kind]
        if value is None:
            return "unknown"
        return f"{(value - unit['offset']) / unit['gain']:z.{unit['decimals']}f} {unit['label']}"

    def reading(name: str) -> str:
        if measure := SIGNALS[name].measure:
            return f"{name.removesuffix('_pressure')} {amount(readings[name], measure.name)}"
        words = {"vent": ("shut", "open"), "running": ("no", "yes")}.get(name, ("off", "on"))
        state = "unknown" if readings[name] is None else words[bool(readings[name])]
        return f"{supply_name(live['rig']['supply']) if name == 'pump' else name} {state}"

    yield f"{status['name']}: {status['phase']} ({status['mode']})"
    if parts := [reading(name) for name in _IN_STATUS if name in readings]:
        yield capital(", ".join(parts))
    if status["time_s"] is not None:
        flux, beta0 = (amount(status[key], "flux") for key in ("flux_m_per_s", "beta0_m_per_s"))
        is_held = status["beta0_m_per_s"] and named(Role.ACTUATOR, among=readings)
        yield f"Flux {flux}" + (f", β₀ {beta0}" if is_held else "")
    if estimate := status["estimate"]:
        is_over = status["time_s"] is None and not status["interrupted"]
        text = estimate_text(estimate, shown["volume"]["label"], shown["volume"]["gain"])
        yield f"{'Last' if is_over else 'This'} cycle: {text}"
        if status["time_s"] is not None:
            yield from forecast_lines(estimate, time.time() - status["age_s"] - status["time_s"])
    remembered = cycles_text(status["cycles_in_memory"])
    yield f"Product: {status['product'] or 'unnamed'}, with {remembered} in memory"
    if series := status.get("series"):
        done = series["done"]
        pressures = series["pressures_pa"]
        pressure = amount(next(iter(pressures[done:]), None), "pressure")
        yield series_text(done, len(pressures), pressure, is_running=status["time_s"] is not None)
    if note := status.get("shift_note"):
        yield f"Shift note: {note}"
    for alarm in status["alarms"]:
        marks = {
            "cleared": not alarm["active"],
            "acknowledged": alarm["acknowledged"],
            "shelved": alarm["shelved_for_s"] is not None,
        }
        state = ", ".join([alarm["priority"], *(word for word, holds in marks.items() if holds)])
        yield f"Alarm {alarm['code']} ({state}): {alarm['text'].rstrip('.')}. {alarm['advice']}"

"""rig sim"""

import argparse
import json
import math
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path

from rig import units
from rig.bench import register_map
from rig.bench.live_controls import LiveControls, read_fault, with_events
from rig.bench.live_plant import TRUTH_HEADING, LivePlant
from rig.bench.made_up_history import write_history
from rig.bench.press_for_rig import needs_a_press, press_for_rig
from rig.bench.scenarios import load_any_scenario, scenario_for_rig
from rig.bench.score_sheet import score_sheet, sheet_as_text
from rig.bench.serving import Served, host_and_port, is_loopback, on_a_rack, over_opc_ua
from rig.bench.sim_file import make_room, require_ours
from rig.bench.stand_ins import plant_signals
from rig.cli import options, simctl
from rig.config.links import MODBUS_PROTOCOLS
from rig.config.rig_file import RigFile, load_rig
from rig.errors import InputError, RigError
from rig.platform.console import exit_requests, quote
from rig.service.server import ControlServer
from rig.signals import ADVICE
from simulators.instruments.faults import Fault
from simulators.instruments.rack import Place
from simulators.presses.scenario import PressScenario
from simulators.scenarios.events import Event
from simulators.scenarios.scenario import Scenario

_PLANT_STEP = 0.01  # s of real time
_MOST_BEHIND = 1.0  # s of real time that are made up for, after a hold-up
_USUAL_TOLERANCE = 0.02  # about what a plant's instruments can show
_MOST_DAYS = 3653  # ten years, which already take hours to simulate
_FOR_A_TEST = ("listen", "serial", "opc_ua", "speed", "paused", "ends_at", "tolerance")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs="?",
        help="a built-in scenario or a file (default: cellar); with --rig, only its faults count",
    )
    wiring = parser.add_mutually_exclusive_group()
    wiring.add_argument("--rig", type=Path, help="stand in for the plant and devices of this file")
    wiring.add_argument(
        "--protocol",
        choices=MODBUS_PROTOCOLS,
        help="put every Modbus device on one link of this kind",
    )
    parser.add_argument(
        "--write",
        type=Path,
        default=Path("sim.toml"),
        metavar="FILE",
        help="the rig file to write (default: sim.toml)",
    )
    parser.add_argument("--paced", action="store_true", help="keep to the links' baud rates")
    parser.add_argument(
        "--fault",
        type=_fault,
        action="append",
        default=[],
        metavar=simctl.FAULT_FORM,
        help="such as blocked-line,at=10min or silent:pump,at=60s,lasts=10s",
    )
    options.add_json(parser)
    _add_test_arguments(parser)
    _add_history_arguments(parser)


def _add_test_arguments(parser: argparse.ArgumentParser) -> None:
    test = parser.add_argument_group("a test of your own controller")
    where = test.add_mutually_exclusive_group()
    where.add_argument("--listen", metavar="HOST:PORT", help="serve Modbus TCP at this address")
    where.add_argument("--serial", metavar="PORT", help="serve Modbus RTU on this port")
    where.add_argument("--opc-ua", metavar="HOST:PORT", help="serve OPC UA at this address")
    test.add_argument("--baud", type=options.count, help="of --serial (default: 19200)")
    test.add_argument("--parity", choices=("none", "even", "odd"), help="(default: none)")
    test.add_argument("--speed", type=options.positive, metavar="N", help="times real time")
    test.add_argument("--paused", action="store_true", help="let time pass only when stepped")
    test.add_argument(
        "--for",
        dest="ends_at",
        type=options.quantity(units.TIME),
        metavar="TIME",
        help='end after so much plant time, such as "2 h"',
    )
    test.add_argument(
        "--tolerance",
        type=options.quantity(units.FRACTION),
        metavar="SHARE",
        help='of the flux, the pressure and the throughput (default: "2 %%")',
    )
    test.add_argument("--truth", type=Path, metavar="FILE", help="log the plant's truth as CSV")
    test.add_argument(
        "--map",
        type=Path,
        metavar="FILE",
        help="save the register map as CSV (default in a test: sim-map.csv)",
    )


def _add_history_arguments(parser: argparse.ArgumentParser) -> None:
    history = parser.add_argument_group("a made-up history, in place of serving")
    history.add_argument(
        "--history", type=Path, metavar="FILE", help="write what a historian would export, as CSV"
    )
    history.add_argument("--days", type=_days, default=7.0, help="(default: 7)")
    history.add_argument(
        "--every",
        type=options.positive,
        default=60.0,
        metavar="SECONDS",
        help="between rows (default: 60)",
    )
    history.add_argument(
        "--from",
        dest="first_day",
        type=options.day,
        metavar="YYYY-MM-DD",
        help="the first day (default: such that yesterday is the last)",
    )


def run(arguments: argparse.Namespace) -> int:
    own = load_rig(arguments.rig) if arguments.rig else None
    events = [fault for fault in arguments.fault if isinstance(fault, Event)]
    scenario = with_events(_scenario(arguments, own), events)
    is_test = any(getattr(arguments, key) for key in _FOR_A_TEST)
    if arguments.history and is_test:
        raise InputError("--history serves nothing, so it takes none of a test's options")
    map_path = arguments.map
    if is_test and not map_path:
        map_path = arguments.write.resolve().with_name(f"{arguments.write.stem}-map.csv")
    _make_room(arguments, own, map_path)
    if arguments.history:
        _write_history(scenario, arguments)
        return 0
    plant = LivePlant(
        scenario,
        speed=arguments.speed or 1.0,
        is_paused=arguments.paused,
        ends_at=arguments.ends_at or math.inf,
    )
    with exit_requests() as exiting, ExitStack() as stack:
        served = stack.enter_context(_served(plant, arguments, own))
        if arguments.truth:
            log = stack.enter_context(arguments.truth.open("w", 1, "utf-8", newline=""))
            plant.log_truth(log)
            stack.callback(plant.end_log)
        controls = LiveControls(plant, served.rack, served.wire_faults)
        stack.enter_context(_taking_commands(arguments.write, controls))
        _announce(served, plant, arguments, map_path)
        _keep_time(plant, served, controls, exiting)
        was_ended = controls.is_ending
        controls.is_ending = True
    if scenario.is_observed or not (is_test or was_ended):
        return 0
    tolerance = arguments.tolerance or _USUAL_TOLERANCE
    sheet = score_sheet(plant, tolerance, was_troubled=controls.was_troubled)
    print(json.dumps(sheet) if arguments.json else sheet_as_text(sheet))
    return 0 if sheet["passed"] else 1


def _write_history(scenario: Scenario | PressScenario, arguments: argparse.Namespace) -> None:
    first_day = arguments.first_day or date.today() - timedelta(math.ceil(arguments.days))
    written = write_history(
        scenario, arguments.history, arguments.write, first_day, arguments.days, arguments.every
    )
    if arguments.json:
        print(json.dumps({"files": list(map(str, written))}))
    else:
        print(*(f"{path}: {what}" for path, what in written.items()), sep="\n")


def _scenario(arguments: argparse.Namespace, own: RigFile | None) -> Scenario | PressScenario:
    if own is None:
        return load_any_scenario(arguments.scenario or "cellar")
    needs_no_wiring = arguments.listen or arguments.serial or arguments.opc_ua or arguments.history
    if not (plant_signals(own) or needs_no_wiring):
        raise InputError(f"{own.path}: has no [signals] to stand in for; add them")
    happenings = load_any_scenario(arguments.scenario) if arguments.scenario else None
    return (press_for_rig if needs_a_press(own) else scenario_for_rig)(own, happenings)


def _make_room(arguments: argparse.Namespace, own: RigFile | None, map_path: Path | None) -> None:
    if own and arguments.write.resolve() == own.path.resolve():
        raise InputError(f"{own.path}: cannot be its own copy; name another with --write")
    files = [path.resolve() for path in (arguments.write, map_path, arguments.truth) if path]
    if len(set(files)) < len(files):
        raise InputError("--write, --map and --truth each need a file of their own")
    if map_path:
        require_ours(map_path, register_map.MAP_HEADING, "--map")
    if arguments.truth:
        require_ours(arguments.truth, TRUTH_HEADING, "--truth")
    if _is_served(arguments.write):
        raise InputError(
            f"{arguments.write}: another simulator is serving it; end that,"
            " or name another file with --write"
        )
    if kept := make_room(arguments.write):
        print(f"{arguments.write} had been edited, so it is kept as {kept}", file=sys.stderr)


def _is_served(path: Path) -> bool:
    with suppress(RigError):
        return bool(simctl.ask(path, "status"))
    return False


@contextmanager
def _served(
    plant: LivePlant, arguments: argparse.Namespace, own: RigFile | None
) -> Iterator[Served]:
    place = _place(arguments)
    faults = [fault for fault in arguments.fault if isinstance(fault, Fault)]
    if arguments.opc_ua and isinstance(place, tuple):
        if faults or plant.scenario.wire_faults or arguments.protocol:
            raise InputError("--opc-ua takes no --protocol, and no faults of the wire")
        with over_opc_ua(plant, plant.scenario, arguments.write, place) as served:
            yield served
        return
    wired_as = own if own and plant_signals(own) else None
    if (arguments.baud or arguments.parity) and (wired_as or not arguments.serial):
        raise InputError("--baud and --parity are for --serial; a rig file's link states its own")
    if wired_as:
        _say_what_the_copy_lacks(wired_as)
    with on_a_rack(
        plant,
        plant.scenario,
        arguments.write,
        arguments.protocol,
        wired_as=wired_as,
        paced=arguments.paced,
        faults=faults,
        place=place,
        line={"baud": arguments.baud or 19200, "parity": arguments.parity or "none"},
    ) as (_, served):
        yield served


def _place(arguments: argparse.Namespace) -> Place | None:
    if (address := arguments.listen or arguments.opc_ua) is None:
        return str(arguments.serial) if arguments.serial else None
    host, port = host_and_port(address)
    if not is_loopback(host):
        print(
            f"There is no login: anyone who can reach {host} can read and drive this simulator.",
            file=sys.stderr,
        )
    return host, port


def _say_what_the_copy_lacks(own: RigFile) -> None:
    if "notify" in own.config.model_fields_set:
        print("The copy leaves out [notify], so that nobody is called out.", file=sys.stderr)
    if any(link.protocol == "opc-ua" for link in own.config.links.values()):
        print("The copy has simulated instruments in place of OPC UA.", file=sys.stderr)
    if not own.config.signals.keys().isdisjoint(ADVICE):
        print("The copy leaves out the advice to the PLC.", file=sys.stderr)
    if any(signal.role == "log" for signal in own.config.signals.values()):
        print('The copy leaves out the signals with role = "log".', file=sys.stderr)


@contextmanager
def _taking_commands(path: Path, controls: LiveControls) -> Iterator[None]:
    def refuse(*_: object) -> Future[str | None]:
        raise InputError("this is a simulator; reach it with `rig simctl`")

    with ExitStack() as stack:
        try:
            server = ControlServer(simctl.controls_path(path), refuse, controls.answer)
            stack.enter_context(closing(server))
        except InputError:
            print(f"`rig simctl` will not work: no socket can be made by {path}.", file=sys.stderr)
        yield


def _announce(
    served: Served, plant: LivePlant, arguments: argparse.Namespace, map_path: Path | None
) -> None:
    path = arguments.write
    rows = register_map.register_map(served.signals)
    if map_path:
        with map_path.open("w", encoding="utf-8", newline="") as file:
            register_map.write_csv(rows, file)
    if arguments.json:
        print(json.dumps({"rig": str(path), "links": served.links, "map": rows}), flush=True)
        return
    for name, link in served.links.items():
        print(f"{name}: {link['protocol']} at {link['address']}")
    print(f"\n{register_map.as_text(rows)}\n")
    if not map_path or not any(getattr(arguments, key) for key in _FOR_A_TEST):
        run = f"rig run {quote(path)}" + ("" if plant.scenario.is_observed else " --start")
        print(f"Serving until Ctrl-C. Try: rig check {quote(path)}, then {run}", flush=True)
        return
    print(f"The map is saved as {map_path.name}. Addresses count from 0.")
    if plant.scenario.is_observed:
        print("A simulated PLC runs this plant, so it obeys no output and scores nobody.")
    print(f"Serving until Ctrl-C, or: rig simctl {quote(path)} end", flush=True)


def _keep_time(
    plant: LivePlant, served: Served, controls: LiveControls, exiting: threading.Event
) -> None:
    then = time.monotonic()
    while not (exiting.wait(_PLANT_STEP) or controls.is_ending or plant.has_ended):
        now = time.monotonic()
        plant.follow_real_time(min(now - then, _MOST_BEHIND))
        then = now
        if served.rack:
            served.rack.tick()
            for address, error in served.rack.failures.items():
                raise RigError(f"{address}: the port was lost: {error}")


def _days(text: str) -> float:
    days = options.positive(text)
    if days > _MOST_DAYS:
        raise argparse.ArgumentTypeError(f"{text!r} is over ten years; ask for fewer days")
    return days


def _fault(text: str) -> Event | Fault:
    try:
        return read_fault(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None

"""Whether a stop that a client sent has stopped the pump."""

import time
from pathlib import Path

from rig.service.client import Client, ServiceUnavailable
from rig.signals import SIGNALS

STOPPING = ("pause", "stop", "emergency-stop")
_PATIENCE = 5.0  # s: several tries on a slow link
_POLL_INTERVAL = 0.02
UNCONFIRMED = "A switch has not confirmed the stop. If the pump or a step runs, stop it by hand."


def pump_obeys(client: Client, socket: Path) -> bool:
    """Waits for the pump, and any other supply that is commanded off, to confirm it."""
    give_up = time.monotonic() + _PATIENCE
    try:
        while True:
            is_late = time.monotonic() > give_up and not _is_ramping_down(client)
            live = client.ask("live")
            off = [name for name, is_on in live["outputs"].items() if _drives(name) and not is_on]
            if all(live["readings"].get(name) == 0 for name in off):
                return True
            if is_late:
                return False
            time.sleep(_POLL_INTERVAL)
    except ServiceUnavailable:
        # A service that exits stops the pump, then removes its socket. A dead one did neither.
        return not socket.exists()


def _drives(output: str) -> bool:
    return output in ("pump", "squeeze", "blow") or output not in SIGNALS


def _is_ramping_down(client: Client) -> bool:
    """The driver says so only within the drive's ramp, and reports a fault after that."""
    instruments = client.ask("instruments")["instruments"]
    return any(one["name"] == "pump" and one["detail"] == "stopping" for one in instruments)

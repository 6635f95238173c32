import socket
import threading

from rig.service.client import Client
from tests.dashboard.canned import FILTERING, CannedClient
from tests.dashboard.looking import eventually, sees, strips, watching


def struck_out(app):
    segments = [segment for strip in strips(app) for segment in strip]
    return {segment.text for segment in segments if segment.style and segment.style.strike}


async def test_a_lost_service_is_announced_and_its_values_look_stale():
    client = CannedClient(None)
    async with watching(client) as pilot:
        await sees(pilot, "attaches by itself")
        client.live = FILTERING
        await sees(pilot, "Stop at 10:12")
        assert not struck_out(pilot.app)
        assert not pilot.app.rung

        client.live = None
        await sees(pilot, "NO LINK", "The pump may still be running", "Alarms are not known")
        await eventually(lambda: {"4.00 bar", "1.50 m/h", "● ON"} <= struck_out(pilot.app))
        assert pilot.app.rung
        await pilot.press("r")
        await sees(pilot, "nothing was sent")
        await pilot.press("ctrl+e")
        await eventually(lambda: client.commands)
        assert client.commands == [("emergency-stop", None, "")]

        client.live = FILTERING
        await sees(pilot, "Stop at 10:12")
        await eventually(lambda: not struck_out(pilot.app))


async def test_a_service_that_hangs_with_its_socket_open(tmp_path, monkeypatch):
    monkeypatch.setattr("rig.dashboard.link.PATIENCE", 0.05)
    monkeypatch.chdir(tmp_path)
    leave = threading.Event()
    with socket.socket(socket.AF_UNIX) as hung:
        hung.bind("hung")
        hung.listen()
        async with watching(Client(tmp_path / "hung", timeout=600), leave=leave) as pilot:
            await sees(pilot, "does not reply")
            leave.set()
            await eventually(lambda: pilot.app.return_code == 0)

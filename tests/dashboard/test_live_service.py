"""The pilot against a real service, on the simulator's ports."""

import threading
from contextlib import contextmanager

import pytest

from rig.bench.demo_rig import DemoRig
from rig.bench.simulated_rig import PlantClock, simulated_rig
from rig.places import find_socket
from rig.service.assembly import open_service
from rig.service.client import Client
from simulators.scenarios.scenario import built_in
from tests.dashboard.looking import eventually, sees, watching

FLAT_OUT = 1e6


@pytest.fixture(autouse=True)
def no_real_time_between_frames(monkeypatch):
    monkeypatch.setattr("rig.service.instruments.frame_gap", lambda _: 0.0)


@contextmanager
def running(folder, **rig):
    scenario = built_in("bench-cell", rig={"cycle": {"period": "0.5 s"}} | rig)
    with simulated_rig(scenario, folder / "rig.toml") as simulated:
        clock, ended = PlantClock(simulated.world), threading.Event()
        demo = DemoRig(simulated, clock, 10)
        with open_service(simulated.rig, clock) as service:
            control = threading.Thread(target=demo.control, args=(service, ended))
            control.start()
            try:
                yield Client(find_socket(simulated.rig.path), timeout=120), demo
            finally:
                ended.set()
                control.join()
    assert demo.failure is None


async def test_a_whole_cycle(tmp_path):
    with running(tmp_path, display={"pressure": "psi"}) as (client, demo):
        async with watching(client, demo) as pilot:
            await pilot.press("p")
            await sees(pilot, "Cannot pause while idle", "not known yet", " psi")
            await pilot.press("s")
            await sees(pilot, "Start a cycle?")
            assert client.ask("status")["phase"] == "idle"
            await pilot.press("y", "n", *"[lot7]", "enter")
            await sees(pilot, "● ON", "[lot7]")

        demo.speed = FLAT_OUT
        await eventually(lambda: client.ask("status")["time_s"] > 45)
        demo.speed = 10

        async with watching(client, demo) as pilot:
            await sees(pilot, "peak")
            times = [time for time, _ in pilot.app.view.trends.flux]
            assert times[0] < 1 and times[-1] > 45
            demo.speed = FLAT_OUT
            await eventually(lambda: client.ask("status")["estimate"]["stop_now"])
            demo.speed = 10
            await sees(pilot, "Press x to stop", "Running on has")
            assert pilot.app.rung
            await pilot.press("x")
            await sees(pilot, "Clean the filter")
            await pilot.press("5")
            await sees(pilot, "optimum")
            (run,) = pilot.app.view.runs.runs
            assert run.alpha == pytest.approx(client.ask("status")["estimate"]["alpha_m_per_kg"])


async def test_a_fault_trips_the_rig_until_it_is_mended_and_reset(tmp_path):
    with running(tmp_path) as (client, demo):
        async with watching(client, demo, size=(80, 24)) as pilot:
            await pilot.press("minus", "s", "y")
            assert demo.speed == 5
            await sees(pilot, "● ON")
            cut_cable = ["f", "end", "up", "up", "enter"]
            await pilot.press(*cut_cable)
            await sees(pilot, "TRIPPED", "■ TRIP, new", "no reading", "○ off")
            await pilot.press("s")
            await sees(pilot, "Cannot start while tripped")
            await pilot.press("4")
            await sees(pilot, "▲ link-down")
            await pilot.press("a", "3")
            await sees(pilot, "acknowledged, raised")
            await pilot.press(*cut_cable)
            await eventually(lambda: None not in pilot.app.view.live.readings.values())
            await pilot.press("r")
            await sees(pilot, "IDLE")
            await pilot.press("ctrl+e")
            await sees(pilot, "TRIPPED", "Operator: emergency")

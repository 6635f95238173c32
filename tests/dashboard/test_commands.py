"""`rig demo` and `rig watch` as programs."""

import signal
import subprocess
import sys

from rig.bench.simulated_rig import simulated_rig
from rig.cli import demo
from rig.cli.main import main
from rig.service.service import Service
from simulators.scenarios.scenario import built_in
from tests.dashboard.terminal import terminal
from tests.support import RIG, wired

LEAVE_SCREEN = "\x1b[?1049l"
PATIENT_RIG = [
    sys.executable,
    "-c",
    "from rig.dashboard import link, view; link.PATIENCE = view.LEAST_PATIENCE = 120\n"
    "from rig.cli.main import main; raise SystemExit(main())",
]


def test_sigterm_ends_the_demo_and_gives_the_terminal_back(tmp_path):
    with terminal([*RIG, "demo"], TMPDIR=str(tmp_path)) as shown:
        shown.read_until("FILTERING")
        shown.process.send_signal(signal.SIGTERM)
        shown.read_until(LEAVE_SCREEN)
        shown.read_until("The simulated rig has ended")
        assert shown.process.wait() == 0


def test_the_demo_does_not_outlive_its_terminal(tmp_path):
    with terminal([*RIG, "demo"], TMPDIR=str(tmp_path)) as shown:
        shown.read_until("FILTERING")
        shown.hang_up()
        shown.process.send_signal(signal.SIGHUP)
        shown.process.wait(timeout=200)
    assert not list(tmp_path.rglob("*.sock"))


def test_quitting_says_that_the_rig_keeps_running(tmp_path):
    with (
        wired(built_in("cellar"), tmp_path) as (simulated, service),
        terminal([*PATIENT_RIG, "watch", str(simulated.rig.path)]) as shown,
    ):
        shown.read_until("Press s to start", meanwhile=service.tick)
        shown.type("q")
        shown.read_until("The rig keeps running", meanwhile=service.tick)
        assert shown.process.wait() == 0


def test_the_demo_ends_and_says_so_if_its_control_thread_dies(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(demo, "has_terminal", lambda: True)
    monkeypatch.setattr("rig.dashboard.app.Dashboard.run", lambda app: app._leave.wait())
    monkeypatch.setattr(Service, "tick", lambda _: 1 / 0)
    assert main(["demo"]) == 1
    assert "controller failed" in capsys.readouterr().err


def test_with_no_terminal_the_demo_runs_as_text(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(demo, "has_terminal", lambda: False)
    served = []
    monkeypatch.setattr(demo, "serve", lambda *given, as_json: served.append(given[2:]) or 0)
    assert main(["demo"]) == 0
    assert served == [(True, 1)]
    assert "no terminal" in capsys.readouterr().err


def test_with_no_terminal_watch_points_to_ctl(tmp_path):
    with simulated_rig(built_in("cellar"), tmp_path / "rig.toml"):
        done = subprocess.run([*RIG, "watch", "rig.toml"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 2
    assert b"rig ctl rig.toml status" in done.stderr

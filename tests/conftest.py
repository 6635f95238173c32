import os
import shutil
import signal
import threading

import pytest
from hypothesis import settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")

# Under nohup, the programs that tests start would inherit its deafness to a hang-up. They do not
# inherit a handler.
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)


@pytest.fixture(autouse=True)
def no_thread_is_left_running():
    before = set(threading.enumerate())
    yield
    for thread in set(threading.enumerate()) - before:
        # Idle workers of asyncio's pool end with their loop.
        if not thread.name.startswith("asyncio"):
            thread.join(timeout=20)
            assert not thread.is_alive(), f"{thread.name} is still running"


@pytest.fixture
def need():
    """need("mbpoll") gives the program's path. Without it the test is skipped, but not in CI."""

    def find(program):
        path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
        return path

    return find


@pytest.fixture
def undrawn(monkeypatch):
    """For a test that reads no plot. They are still made, but not rendered, which is slow."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)

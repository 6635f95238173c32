import asyncio

import pytest


@pytest.fixture(autouse=True)
def brisk_and_patient(monkeypatch):
    """Ask often, and never mistake a loaded machine for a lost service."""
    monkeypatch.setattr("rig.dashboard.app.INTERVAL", 0.1)
    monkeypatch.setattr("rig.dashboard.link.PATIENCE", 120)
    monkeypatch.setattr("rig.dashboard.view.LEAST_PATIENCE", 120)
    # After each key the pilot waits for an idle processor. These tests wait for what they expect.
    monkeypatch.setattr("textual.app.wait_for_idle", lambda *_: asyncio.sleep(0))
    monkeypatch.delenv("NO_COLOR", raising=False)

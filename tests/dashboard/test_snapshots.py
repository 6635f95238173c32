"""Accept a deliberate change with: pytest tests/dashboard/test_snapshots.py --snapshot-update"""

import pytest

from rig.dashboard.app import Dashboard
from tests.dashboard.canned import FILTERING, NOW, TRIP, CannedClient, changed, overdue
from tests.dashboard.looking import sees

TRIPPED = changed(FILTERING, phase="tripped", time=None, flux=None, alarms=[TRIP])


@pytest.mark.parametrize(
    ("live", "size", "key", "last_to_appear"),
    [
        pytest.param(FILTERING, (120, 40), "1", "forecast", id="countdown"),
        pytest.param(overdue(), (80, 24), "1", "forecast", id="stop-now"),
        pytest.param(TRIPPED, (80, 24), "5", "since run 1", id="runs-while-tripped"),
    ],
)
def test_screen(snap_compare, live, size, key, last_to_appear):
    async def settle(pilot):
        await pilot.press(key)
        await sees(pilot, last_to_appear)

    app = Dashboard(CannedClient(live), clock=lambda: NOW)
    assert snap_compare(app, terminal_size=size, run_before=settle)

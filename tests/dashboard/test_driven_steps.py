from rig.service.messages import ShownInterval, ShownProgress
from tests.dashboard.canned import ESTIMATE, FILTERING, RIG, CannedClient, changed
from tests.dashboard.looking import eventually, sees, watching

PAST = ShownInterval(value=1700, low=1700, high=1700)


async def test_stop_asks_whether_the_step_or_the_cycle_ends_and_no_watchdog_is_shown():
    rig = changed(RIG, lacks_watchdog=True)
    readings = FILTERING.readings | {"step": 2}
    client = CannedClient(changed(FILTERING, rig=rig, phase="squeeze", readings=readings))
    async with watching(client, size=(80, 24)) as pilot:
        await sees(pilot, "SQUEEZE", "No watchdog")
        await pilot.press("x", "down", "enter")
        await eventually(lambda: client.commands == [("next", None, "")])

        # Told to press x to end a step, the operator is not offered the end of the cycle first.
        progress = ShownProgress(index=1, kind="squeeze", began=0, end=PAST, end_now=True)
        client.live = changed(client.live, estimate=changed(ESTIMATE, progress=progress))
        await sees(pilot, "Press x to end it")
        await pilot.press("x", "enter")
        await eventually(lambda: len(client.commands) == 2)
        assert client.commands[1] == ("next", None, "")

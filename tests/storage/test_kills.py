from tests.service.running import wait_for
from tests.storage.kills import kill_once, live_rig, logged
from tests.storage.logs import sql


def test_what_was_logged_survives_each_kill_and_the_run_goes_on(tmp_path):
    with live_rig(tmp_path) as simulated:
        rig = simulated.rig
        kill_once(rig, lambda: wait_for(rig.database.exists), resume=True)
        for resume in (True, True, False):
            enough = len(logged(rig.database)) + 3

            def wait(enough=enough):
                wait_for(lambda: len(logged(rig.database)) >= enough)

            added, _ = kill_once(rig, wait, resume=resume)
            assert added >= 3
    assert sql(rig.database, "SELECT count(*) FROM runs WHERE ended_at")[0][0] >= 1

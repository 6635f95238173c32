"""From a historian's export to moisture, advice and a plan."""

import json
from dataclasses import replace

import tomli_w
from pytest import approx

from rig.cli.main import main
from rig.storage.database import open_for_writing
from rig.storage.step_records import latest_records
from tests.storage import logs
from tests.whole_cycle.following import record_of
from tests.whole_cycle.plain_press import PlainPress, config_of

PRESS = PlainPress(timers={"feed": 11000.0})


def test_imported_cycles_are_calibrated_advised_on_and_planned_from(tmp_path, capsys):
    rig, export = tmp_path / "press.toml", tmp_path / "export.csv"
    rig.write_text(tomli_w.dumps(PRESS.rig_sections(misstated=1.1)))
    lines = ["time (s),step,feed flow (m3/s),inlet pressure (Pa)"]
    for cycle in range(3):
        began = 12800 * cycle + 1800
        lines += [f"{began - wait},70,0,0" for wait in range(1740, 0, -60)]
        for time, row in PRESS.rows(60, cycle):
            lines.append(f"{began + time:.0f},30,{row['feed_flow']},{row['inlet_pressure']}")
    lines += [f"{began + 11060 + wait},70,0,0" for wait in range(0, 600, 60)]
    export.write_text("\n".join(lines))

    def answer(command, *more):
        assert main([command, str(rig), *more, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    answer("import", str(export))
    truth = PRESS.truth()
    stated = answer("runs")[2]
    assert stated["dry_solids_kg"] == approx(1.1 * truth.dry_solids, rel=0.02)
    assert stated["moisture_low"] < truth.moisture < stated["moisture_high"]

    answer("annotate", "1", "--moisture", f"{100 * truth.moisture} %")
    sampled, _, calibrated = answer("runs")
    assert sampled["moisture"] == sampled["oven_moisture"] == approx(truth.moisture)
    assert calibrated["moisture"] == approx(truth.moisture, abs=0.004)
    assert calibrated["dry_solids_kg"] == approx(truth.dry_solids, rel=0.02)

    items = {item["topic"]: item for item in answer("advise")}
    assert PRESS.truth(**items["steps"]["step_times_s"]).moisture == approx(0.715, abs=0.004)
    assert items.keys().isdisjoint({"late-stops", "flux", "mode"})

    plan = answer("plan")
    assert plan["step_times_s"] == approx(items["steps"]["step_times_s"], rel=0.02)
    assert plan["volume_m3"] == approx(PRESS.full_volume, rel=0.04)
    assert plan["stop_time_s"] == approx(PRESS.fill_time, rel=0.1)


def test_the_last_cycle_that_filled_the_press_is_read_however_many_have_not_since(tmp_path):
    process = config_of(PRESS.rig_sections()).process()
    full, short = (record_of(PRESS.timed(feed=t).rows(120), process) for t in (9000, 4000))
    steps = []
    for each in (full, full, short, short, short):
        *running, last = logs.cycle(2)
        steps += [*running, replace(last, estimate=replace(last.estimate, record=each))]
    with open_for_writing(logs.record(tmp_path / "log.db", steps)) as engine:
        assert latest_records(engine, "", 2) == {2: full, 4: short, 5: short}

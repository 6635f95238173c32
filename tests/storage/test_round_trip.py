import json
from contextlib import closing

import tomli_w
from pytest import approx

from rig.bench.trial import Trial
from rig.cli.main import main
from rig.control.values import Action, Command
from rig.storage.database import open_for_writing
from rig.storage.recorder import Recorder
from simulators.scenarios.scenario import built_in

COMMANDS = {
    0: Command(Action.START),
    80: Command(Action.SET_FLUX, 1.5 / 3600),
    150: Command(Action.PAUSE),
    170: Command(Action.START),
    350: Command(Action.STOP),
}


def test_an_export_replays_to_the_estimate_that_was_made_live(tmp_path, capsys):
    scenario = built_in("bench-cell")
    rig, exported = tmp_path / "rig.toml", tmp_path / "run.csv"
    rig.write_text(text := tomli_w.dumps(scenario.rig_sections()))
    trial = Trial(scenario)
    with open_for_writing(tmp_path / "rig.db") as engine, closing(Recorder(engine, text)) as log:
        for period in range(max(COMMANDS) + 1):
            step = trial.step([COMMANDS[period]] if period in COMMANDS else [])
            assert not any(step.refusals)
            log.observe(step)
    assert main(["export", str(rig)]) == 0
    exported.write_text(capsys.readouterr().out)
    assert exported.read_text().splitlines()[0].endswith(",filtering,beta0 (m/h)")
    assert main(["replay", str(rig), str(exported), "--json"]) == 0
    replayed, live = json.loads(capsys.readouterr().out.splitlines()[-1]), step.estimate.as_json()
    for key in ("time_s", "volume_m3", "alpha_m_per_kg", "medium_resistance_per_m", "stop_time_s"):
        assert live[key]
        assert replayed[key] == approx(live[key], rel=1e-6)

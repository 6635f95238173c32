"""Advice on made-up pasts, whose laws are not the simulator's, and on one simulated log."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from rig.advice.advise import advice_on
from rig.advice.past import ClothLife, Past, RecentCycle, read_past
from rig.cli.main import main
from rig.control.settings import Settings
from rig.control.values import Action
from rig.physics import Cake, Mode, Process, Pump, Recipe, Valve, predict_cycle
from rig.physics.process import BodyFeed
from tests.advice.campaign import Campaign, cellar_plant

PROCESS = Process(
    area=10,
    max_pressure=7e5,
    viscosity=1e-3,
    pump=Pump(6.5e5, 0.014),
    valve=Valve(0.02),
    solids=3.0,
    cake_density=300,
    max_cake=0.02,
    body_feed=BodyFeed(2.0),
)
RECIPE = Recipe(mode=Mode.CONSTANT_RATE, beta0=2 / 3600, downtime=1800, end_pressure=4e5, dose=2.0)
SETTINGS = Settings(process=PROCESS, recipe=RECIPE, period=1, signals=frozenset({"valve"}))
NEW_CLOTH = ClothLife(None, 0, (), (), ())


def cycle_at(dose, cake):
    return predict_cycle(PROCESS.dosed(dose), RECIPE, cake).stop


def logged(number, dose, cake):
    stop = cycle_at(dose, cake)
    return RecentCycle(number, stop.volume, stop.mean_flow, stop.mean_flow, cake, dose)


def advice(recent, dose=2.0, lives=(NEW_CLOTH,), **service_times):
    past = Past(PROCESS, replace(RECIPE, dose=dose), "", recent, lives)
    times = {f"cloth-{name}": time for name, time in service_times.items()}
    return {item.topic: item for item in advice_on(past, SETTINGS, times)}


@pytest.mark.parametrize("start", [0.5, 2])
@pytest.mark.parametrize(
    "law",
    [lambda dose: 3.3e11 * (2 / dose) ** 2, lambda dose: 2e11 + 9e11 * math.exp(-dose)],
    ids=["a steep power", "levels off"],
)
def test_following_the_advice_finds_the_dose_in_bounded_steps(law, start):
    flows = {
        d: cycle_at(d, Cake(law(d), 5e10)).mean_flow for d in np.geomspace(0.5, 8, 60).tolist()
    }
    dose, recent, random = start * max(flows, key=flows.get), [], np.random.default_rng(0)
    for number in range(4):
        recent.append(logged(number, dose, Cake(law(dose) * random.lognormal(0, 0.05), 5e10)))
        advised = advice(recent, dose)["dose"].dose or dose
        assert 0.66 < advised / dose < 1.51
        dose = advised
    assert cycle_at(dose, Cake(law(dose), 5e10)).mean_flow > 0.95 * max(flows.values())


def test_a_dose_that_was_tried_in_vain_is_not_advised():
    recent = [logged(n, dose, Cake(6e11, 5e10)) for n, dose in enumerate([2, 3, 2, 3, 2.0])]
    assert advice(recent[:1])["dose"].dose > 2
    assert advice(recent)["dose"].verdict == "keep"


def test_the_cloth_is_changed_when_that_pays():
    def cake(age):
        return Cake(3.3e11, 5e10 + 6e9 * age)

    stops = [cycle_at(2.0, cake(age)) for age in range(60)]
    made = np.cumsum([stop.volume for stop in stops])
    means = made / (np.cumsum([stop.time + 1800 for stop in stops]) + 14400)
    for count in range(1, 60):
        ages = tuple(range(count))
        life = ClothLife(None, count, ages, ages, tuple(cake(n).medium_resistance for n in ages))
        past = Past(PROCESS, RECIPE, "", [logged(count, 2.0, cake(count - 1))], [life])
        no_aid = replace(past, process=replace(PROCESS, body_feed=None))
        cloth = advice_on(no_aid, SETTINGS, {"cloth-changed": 14400})[0]
        assert (cloth.verdict == "unknown") == (count < 5)
        if cloth.verdict == "change":
            break
    assert count == approx(np.argmax(means) + 1, abs=1)


def test_a_cloth_that_does_not_age_is_kept():
    ages = tuple(range(40))
    resistances = tuple(np.random.default_rng(0).normal(5e10, 1e10, 40).tolist())
    lives = [ClothLife(None, 40, ages, ages, resistances)]
    cloth = advice([logged(1, 2.0, Cake(3.3e11, 5e10))], lives=lives, cleaned=3600)["cloth"]
    assert cloth.verdict == "keep"
    assert cloth.gain.high < 0


def test_less_downtime_and_late_stops():
    on_time = logged(1, 2.0, Cake(3.3e11, 5e10))
    late = replace(on_time, run=2, best_mean_flow=1.04 * on_time.mean_flow)
    items = advice([on_time, late])
    length = on_time.volume / on_time.mean_flow
    assert items["downtime"].gain.value == approx(300 / (length - 300))
    assert (items["late-stops"].gain.value, items["late-stops"].runs) == (approx(0.02), [1, 2])


def test_another_mode_is_offered_as_a_choice_and_an_exact_gain_has_no_interval():
    items = advice([logged(number, 2.0, Cake(3.3e11, 5e10)) for number in (1, 2)])
    assert items["mode"].text == "If you switched to fixed-valve mode."
    assert "(" not in items["downtime"].gain_text


@pytest.mark.usefixtures("undrawn")
def test_from_the_log_to_the_command_and_the_report(tmp_path, capsys):
    scenario = cellar_plant(1, period=20, body_feed={"dose": "1.2 kg/m3"})
    with Campaign(scenario, tmp_path) as campaign:
        rig = str(campaign.rig.path)
        assert main(["advise", rig]) == 0
        assert "No cycle has been logged yet" in capsys.readouterr().out
        campaign.do(Action.SET_DOSE, campaign.cycle()["dose"].dose)
        campaign.change_cloth()
        campaign.cycle()
        lives = read_past(campaign.engine, PROCESS, RECIPE, None, None).lives
        assert [(life.service, life.cycles) for life in lives] == [(None, 1), ("cloth-changed", 1)]
    assert main(["advise", rig, "--json"]) == 0
    dose, cloth, *_ = json.loads(capsys.readouterr().out)
    assert (dose["verdict"], dose["runs"]) == ("change", [1, 2])
    assert 1.8 < dose["dose_kg_per_m3"] <= 2.7
    assert 0 < dose["gain_low"] < dose["gain"] < dose["gain_high"]
    assert cloth["verdict"] == "unknown"
    assert main(["fit", rig, "--json"]) == 0
    first, second = json.loads(capsys.readouterr().out)["tests"]
    assert second["solids_kg_per_m3"] - first["solids_kg_per_m3"] == approx(0.6, abs=0.1)
    assert main(["report", rig, "1", "-o", str(tmp_path / "run.html")]) == 0
    assert "Raise the dose from 120 g/hL to 180 g/hL" in (tmp_path / "run.html").read_text("utf-8")

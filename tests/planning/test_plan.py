import json
from pathlib import Path

import pytest
import tomli_w
from pytest import approx

from simulators.scenarios.scenario import overlay
from tests.planning.pages import Report

CELLAR = {
    "name": "cellar",
    "filter": {"area": "36 m2", "max_pressure": "7 bar"},
    "slurry": {"viscosity": "1 mPa.s", "solids": "2 kg/m3", "cake_density": "300 kg/m3"},
    "pump": {"shutoff_pressure": "6.5 bar", "max_flow": "89.3 m3/h"},
    "valve": {"kvs": "158.4 m3/h", "stroke_time": "30 s"},
    "cycle": {"mode": "fixed-valve", "beta0": "2 m/h", "downtime": "30 min"},
}
PLAN = "plan rig.toml --alpha '5e11 m/kg'"
FIT = {
    "pressure_pa": 5e4,
    "alpha_c_per_m2": 2.4e12,
    "alpha_m_per_kg": 1e11,
    "medium_resistance_per_m": 6e10,
    "compressibility": None,
}


def write_rig(**changes):
    Path("rig.toml").write_text(tomli_w.dumps(overlay(CELLAR, changes)), "utf-8")


@pytest.fixture(autouse=True)
def rig_file(rig):
    write_rig()


@pytest.mark.parametrize(
    ("mu_c_alpha", "downtime", "time", "volume", "mean_flow", "lost", "at_1_and_4_hours"),
    [
        (1e9, 1800, 4785.3, 64.833, 35.442, 0.153, [52.454, 77.880, 134.902, 155.760]),
        (1e9, 3600, 7460.0, 88.468, 28.796, 0.089, [52.454, 77.880, 134.902, 155.760]),
        (1e8, 1800, 13022.1, 227.107, 55.160, 0.361, [69.089, 246.278, 247.968, 492.556]),
    ],
)
def test_reference_cycles(
    rig, mu_c_alpha, downtime, time, volume, mean_flow, lost, at_1_and_4_hours
):
    plan = rig.json(f"plan rig.toml --mu-c-alpha '{mu_c_alpha} Pa.s/m2' --downtime {downtime}s")
    found = plan["stop_time_s"], plan["volume_m3"], plan["mean_flow_m3_per_s"] * 3600
    assert found == approx((time, volume, mean_flow), rel=2e-4)
    assert plan["cake_thickness_m"] == approx(2 * volume / 36 / 300, rel=2e-4)
    assert plan["pump_pressure_at_beta0_pa"] == approx(6.5e5 * (1 - (72 / 89.3) ** 2))
    carman = plan["carman"]
    assert carman["stop_time_s"] == approx(downtime)
    assert 1 - carman["real_mean_flow_m3_per_s"] * 3600 / mean_flow == approx(lost, abs=1e-3)
    hours = [row for row in plan["course"] if row["time_s"] in (3600, 14400)]
    volumes = [row[key] for row in hours for key in ("volume_m3", "carman_volume_m3")]
    assert volumes == approx(at_1_and_4_hours, rel=1e-4)
    assert plan["warnings"] == []


def test_reference_wash_through_a_full_press(rig):
    write_rig(
        filter={"area": "21 m2", "max_cake": f"{14.66 * 2 / 21 / 300} m"},
        pump={"max_flow": "1000 m3/s"},
        valve={"kvs": "1000 m3/s"},
        cycle={"mode": "constant-pressure", "pressure": "1 bar", "beta0": "1 m/s"},
        wash={"share": "8 %", "flow_fraction": "25 %"},
    )
    cake = f"--alpha-c '{2e8 / 1.682e-4} 1/m2' --medium-resistance '{0.0458e8 / 1.682e-4} 1/m'"
    plan = rig.json(f"plan rig.toml {cake} --downtime 10h")
    assert plan["stop_reason"] == "cake-full"
    assert (plan["stop_time_s"], plan["wash_time_s"]) == approx((3087, 1915), abs=1)
    assert plan["mean_flow_m3_per_s"] == approx(14.66 / (3087 + 1915 + 36000), rel=1e-4)


def test_carman_is_right_for_an_ideal_pump_even_with_a_wash(rig):
    write_rig(
        pump={"max_flow": "1000 m3/s"},
        valve={"kvs": "1000 m3/s"},
        wash={"time": "5 min", "share": "10 %", "flow_fraction": "25 %"},
    )
    plan = rig.json(f"{PLAN} --medium-resistance '5e10 1/m' --mode constant-rate --beta0 1m/s")
    for key in ("stop_time_s", "volume_m3", "mean_flow_m3_per_s"):
        assert plan["carman"][key] == approx(plan[key], rel=2e-3)


def test_the_modes_are_compared(rig):
    rate, valve, pressure = rig.json(f"{PLAN} --hold-pressure 2bar")["modes"]
    flows = [mode["mean_flow_m3_per_s"] for mode in (rate, valve, pressure)]
    assert flows == sorted(flows, reverse=True)
    assert pressure["final_pressure_pa"] == approx(2e5)
    assert rig.json(f"{PLAN} --mode constant-rate")["volume_m3"] == rate["volume_m3"]


def test_a_batch_ends_with_a_shorter_cycle(rig):
    batch = rig.json(f"{PLAN} --batch 182.12m3")["batch"]
    assert batch["cycles"] == 3
    assert batch["last_cycle_volume_m3"] == approx(52.454, rel=1e-3)
    assert batch["time_s"] == approx(2 * 4785.3 + 3600 + 3 * 1800, rel=1e-3)
    small = rig.json(f"{PLAN} --batch 52.454m3")
    assert (small["stop_reason"], small["batch"]["cycles"]) == ("batch-done", 1)
    assert small["stop_time_s"] == approx(3600, rel=2e-4)


@pytest.mark.parametrize(
    ("options", "pump_pressure"),
    [("--beta0 3m/h", None), ("--medium-resistance '5e11 1/m'", approx(2.275e5, rel=1e-3))],
)
def test_a_pump_that_cannot_reach_beta0(rig, options, pump_pressure):
    plan = rig.json(f"{PLAN} {options}")
    assert (plan["reaches_beta0"], plan["pump_pressure_at_beta0_pa"]) == (False, pump_pressure)
    assert "cannot reach β₀" in plan["warnings"][0]


def test_a_cycle_that_would_trip(rig):
    write_rig(filter={"max_pressure": "3 bar"}, cycle={"mode": "manual"})
    plan = rig.json(PLAN)
    assert (plan["stop_reason"], plan["final_pressure_pa"]) == ("trip", approx(3e5, rel=1e-3))
    assert "max_pressure (3 bar)" in plan["warnings"][0]
    write_rig(filter={"max_pressure": "1 bar"}, cycle={"mode": "manual"})
    assert "trip at once" in rig.refused(f"{PLAN} --medium-resistance '3e11 1/m'")


@pytest.mark.parametrize(
    ("options", "alpha"),
    [
        ("--particle-size 2um --porosity 0.4 --particle-density 2650kg/m3", 1.3267e11),
        (
            "--particle-size 2um --porosity 40% --particle-density 2650kg/m3 --sphericity .5",
            5.307e11,
        ),
        ("--permeability 0.07darcy", 1 / (0.07 * 9.869e-13 * 300)),
        ("--permeability 1darcy --cake-density 250kg/m3", 1 / (9.869e-13 * 250)),
    ],
)
def test_alpha_with_no_test(rig, options, alpha):
    assert rig.json(f"plan rig.toml {options}")["alpha_m_per_kg"] == approx(alpha, rel=1e-3)


def test_alpha_holds_at_the_test_pressure(rig):
    soft = "plan rig.toml --compressibility 0.5"
    at_4_bar = rig.json(f"{soft} --alpha '4e11 m/kg' --test-pressure 4bar")
    at_1_pa = rig.json(f"{soft} --alpha '{4e11 / 4e5**0.5} m/kg' --test-pressure 1Pa")
    assert at_4_bar["stop_time_s"] == approx(at_1_pa["stop_time_s"])
    assert at_4_bar["alpha_m_per_kg"] == approx(4e11)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_fit_carries_alpha_over_to_the_rigs_solids(rig, encoding):
    Path("fit.json").write_text(json.dumps({"cake": FIT}), encoding)
    plan = rig.json("plan rig.toml --fit fit.json")
    assert (plan["alpha_c_per_m2"], plan["medium_resistance_per_m"]) == approx((2e11, 6e10))
    assert "s is not known" in plan["warnings"][0]


def test_from_a_bench_test_to_a_plan(rig):
    times = [17.3, 42.3, 72.0, 108.3, 152, 202.7]
    rows = "".join(f"{time},{0.5 * number}\n" for number, time in enumerate(times, 1))
    Path("leaf.csv").write_text(f"t (s),V (L)\n{rows}")
    test = "--area 0.045m2 --viscosity 1cP --solids 24kg/m3 --pressure 50kPa"
    Path("fit.json").write_text(rig(f"fit leaf.csv {test} --json"))
    plan = rig.json("plan rig.toml --fit fit.json")
    assert plan["alpha_c_per_m2"] == approx(2 * 1.09e11, rel=0.03)
    assert plan["medium_resistance_per_m"] == approx(6.43e10, rel=0.03)


@pytest.mark.parametrize(
    "content",
    ["", "t,V\n1,2", "[]", '{"cake": null}', json.dumps({"cake": {"alpha_c_per_m2": -1}})],
)
def test_a_file_that_is_no_fit(rig, content):
    Path("fit.json").write_text(content)
    assert "fit.json: " in rig.refused("plan rig.toml --fit fit.json")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("plan rig.toml", "--alpha"),
        ("plan rig.toml --alpha 5e11", "m/kg"),
        ("plan rig.toml --alpha '5e111 m/kg'", "is never"),
        ("plan rig.toml --alpha '1e-300 m/kg'", "is never"),
        ("plan rig.toml --particle-size 2um", "--porosity"),
        ("plan rig.toml --particle-size 2um --porosity 40", "between 0 and 1"),
        (f"{PLAN} --porosity 0.4", "--particle-density"),
        (f"{PLAN} --compressibility 0.3", "--test-pressure"),
        (f"{PLAN} --compressibility 1 --test-pressure 1bar", "below 1"),
        (f"{PLAN} --mode constant-pressure", "--hold-pressure"),
        (f"{PLAN} --report -", "report.html"),
        (f"{PLAN} --report rig.toml", "not a report"),
        (f"{PLAN} --fit fit.json", "not allowed with"),
    ],
)
@pytest.mark.usefixtures("undrawn")
def test_bad_input_names_its_remedy(rig, line, remedy):
    assert remedy in rig.refused(line)


def test_a_rig_whose_solids_are_not_known(rig):
    write_rig(slurry={"solids": None})
    assert "--solids" in rig.refused(PLAN)
    plan = rig.json("plan rig.toml --alpha-c '1e12 1/m2'")
    assert (plan["alpha_m_per_kg"], plan["cake_thickness_m"]) == (None, None)
    assert plan["stop_time_s"] == rig.json(f"{PLAN} --solids 2g/L")["stop_time_s"]


def test_the_text_is_in_the_rigs_units_and_fits_a_terminal(rig):
    write_rig(filter={"max_pressure": "100 psi"}, pump={"max_flow": "393 gpm"})
    text = rig(f"{PLAN} --batch 500m3 --beta0 3m/h")
    assert "94.3 psi" in text
    assert "gpm" in text
    assert "bar" not in text
    assert max(map(len, text.splitlines())) < 80


def test_the_report(rig):
    write_rig(name="<script>$x_$ & co")
    rig(f"{PLAN} --report plan.html")
    report = Report("plan.html")
    assert "script" not in report.tags
    assert "Plan for <script>$x_$ & co" in report.text
    assert "1 h 20 min" in report.text
    assert len(report.plots) == 4
    assert {"Time t (min)", "Optimum"} <= set(report.plots["Volume against time"])

"""Several tests of one slurry, and readings that are coarse or rough."""

import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import cumulative_trapezoid

from rig.cli.main import main
from rig.estimation.estimate import Estimate
from rig.lab.fitting import fit_readings
from rig.lab.report.fit_plots import fit_plots
from rig.physics.resistance import Resistance
from rig.sensing.sample import Sample
from tests.fitting.synthetic import AREA, GIVEN, Slurry
from tests.storage.logs import RIG_TEXT, record, sql, step

VOLUMES = 2.5e-4 * np.arange(1, 11)
FLAGS = ["--area", "500 cm2", "--viscosity", "1 mPa.s"]


def fit_tests(times, pressures, **more):
    volume, pressure = np.tile(VOLUMES, len(times)), np.repeat(pressures, len(VOLUMES))
    return fit_readings(np.concatenate(times), volume=volume, pressure=pressure, **GIVEN, **more)


def with_repeats(pressures, factors):
    times = [f * Slurry(s=0.3).time_at(VOLUMES, p) for p, f in zip(pressures, factors, strict=True)]
    return fit_tests(times, pressures)


def printed(capsys, *arguments):
    capsys.readouterr()
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(("s", "medium"), [(0.4, 6e10), (0.6, 1.5e11)])
def test_a_compressible_cake_on_a_tight_cloth_is_one_law(s, medium):
    pressures = [5e4, 1e5, 4e5]
    times = [Slurry(2.5e12, medium, s).pressed(VOLUMES, p).round(2) for p in pressures]
    fit = fit_tests(times, pressures)
    assert fit.compressibility.value == approx(s, abs=0.005)
    assert (fit.cake.alpha_c, fit.cake.medium_resistance) == approx((2.5e12, medium), rel=0.01)
    assert ([test.law_name for test in fit.tests], fit.warnings) == (["cake"] * 3, [])


def test_runs_that_ramp_up_to_their_pressures_are_a_series():
    slurry, volume = Slurry(s=0.4), np.linspace(0, 3e-3, 200)
    times, pressures = [], []
    for pressure in (1e5, 2e5, 4e5):
        drops = pressure * np.minimum(0.2 + volume / 1e-3, 1)
        flows = Resistance(medium_resistance=6e10, alpha_c=2.5e12, compressibility=0.4).flux(
            drops, volume / AREA, 1e-3
        )
        times.append(cumulative_trapezoid(1 / (AREA * flows), volume, initial=0))
        pressures.append(drops)
    time, pressure = np.concatenate(times), np.concatenate(pressures)
    fit = fit_readings(time, volume=np.tile(volume, 3), pressure=pressure, **GIVEN)
    assert [group.pressure for group in fit.repeats] == approx([1e5, 2e5, 4e5])
    assert (fit.cake.compressibility, fit.cake.alpha_c) == approx((slurry.s, 2.5e12), rel=0.01)


def test_one_such_test_is_not_called_blocking():
    fit = fit_tests([Slurry(s=0.5).pressed(VOLUMES, 5e4)], [5e4])
    assert (fit.tests[0].law_name, fit.compressibility.value) == ("cake", approx(0.5, abs=0.02))
    assert fit.cake.medium_resistance == approx(6e10, rel=0.02)
    assert "test at a second pressure" in fit.warnings[0]


def test_a_repeat_that_the_others_speak_against_is_named_and_left_out():
    fit = with_repeats([1e5, 1e5, 2e5, 2e5, 4e5, 4e5], [1, 1.02, 1, 0.98, 1, 0.4])
    assert "The two repeats at 4 bar disagree" in fit.cautions[0]
    assert "against test 6" in fit.cautions[0]
    assert fit.compressibility.value == approx(0.29, abs=0.01)
    first = fit.as_json()["pressures"][0]
    assert (first["alpha_c_per_m2"], first["alpha_c_sd_per_m2"]) == approx(
        (2.525e12, 3.536e10), 0.01
    )


def test_so_is_one_on_a_tight_cloth():
    pressures, factors = [5e4, 1e5, 2e5, 2e5, 3e5], [1, 1, 1, 0.65, 1]
    times = [
        Slurry(2.5e12 * factor, 1e11, 0.4).pressed(VOLUMES, pressure)
        for pressure, factor in zip(pressures, factors, strict=True)
    ]
    fit = fit_tests(times, pressures)
    assert "against test 4" in fit.cautions[0]
    assert fit.compressibility.value == approx(0.4, abs=0.005)


def test_repeats_that_disagree_with_no_witness_are_both_kept_and_close_ones_pass():
    fit = with_repeats([1e5, 1e5], [1, 0.5])
    assert "all were kept" in fit.cautions[0]
    assert with_repeats([1e5, 1e5, 2e5, 2e5], [1, 1.1, 1, 1.01]).cautions == []


@pytest.mark.usefixtures("undrawn")
def test_repeats_share_a_colour_and_a_label_with_no_other_pressure():
    pressures = 1e5 * np.array([1, 1, 2, 2, 3, 3, 4, 4])
    figure = fit_plots(with_repeats(pressures, [1] * 8))["volume-against-time"].figure
    looks = {(line.get_label(), line.get_color()) for line in figure.axes[0].lines[:8]}
    assert len(looks) == len({label for label, _ in looks}) == len({c for _, c in looks}) == 4


def test_whole_seconds_that_fall_on_a_line_by_chance_prove_nothing():
    time, volume = [8, 18, 32, 51, 74, 98, 128, 164, 206], 1e-5 * np.arange(2, 11)
    (test,) = fit_readings(time, volume=volume, pressure=1e5, area=1e-3, viscosity=1e-3).tests
    assert test.alpha_c.low < 4e12 < test.alpha_c.high < 4.5e12


def test_a_rough_table_gets_a_wide_interval_and_keeps_its_filtrate():
    time, litres = 60 * np.array([2, 3, 5, 8, 12, 16]), np.array([5.5, 6.1, 8.6, 10.1, 13.2, 14.5])
    (test,) = fit_readings(time, volume=litres / 1e3, pressure=1e5, area=0.1, viscosity=1e-3).tests
    assert (test.alpha_c.value, test.volume) == approx((8.9e12, 0.0145), rel=0.01)
    assert test.alpha_c.high > 1.3 * test.alpha_c.low


@pytest.mark.parametrize("rows", [12, 120])
@pytest.mark.parametrize("rise", [0.03, 1.0])
def test_no_optimum_is_promised_on_a_plateau(rows, rise):
    time = np.linspace(0, 7200, rows)
    pressure = 2e5 * (1 + rise * -np.expm1(-time / 1200))
    fit = fit_readings(time, flow=5e-6, pressure=pressure, **GIVEN, downtime=300)
    assert fit.tests[0].optimum is None
    assert "no optimum is in sight" in " ".join(fit.warnings)


@pytest.mark.parametrize("began", [0, 130, 170])
def test_a_meter_that_is_logged_once_a_minute(began):
    time = 60.0 * np.arange(120)
    flow = (time >= began) * 0.072 / np.sqrt(1 + 0.08 * np.maximum(time - began, 0))
    fit = fit_readings(time, flow=flow, pressure=2e5, area=36, viscosity=1e-3, downtime=1800)
    stop = fit.tests[0].optimum.time
    assert stop.low < 2100 < stop.high
    assert stop.value == approx(2100, rel=0.1 if began else 0.002)
    assert (stop.high - stop.low > 200) == bool(began)


def test_what_people_know(tmp_path, capsys):
    rows = (f"{Slurry().time_at(v, 1e5)},{v}" for v in VOLUMES)
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("\n".join(["t (s),V (m3)", *(rows := list(rows))]))
    fit = printed(
        capsys,
        *("fit", tmp_path / "a.csv", tmp_path / "b.csv", "--diameter", "47 mm"),
        *("--viscosity", "water at 25 °C", "--solids", "5 %", "--moisture", "50 %"),
        *("--pressure", "1 bar", "--pressure", "2 bar"),
    )
    assert (fit["area_m2"], fit["viscosity_pa_s"]) == approx((17.35e-4, 0.890e-3), rel=2e-3)
    assert fit["solids_kg_per_m3"] == approx(50 / 0.9)
    assert [(t["name"], t["pressure_pa"]) for t in fit["tests"]] == [("a", 1e5), ("b", 2e5)]


def test_a_note_may_give_the_diameter(tmp_path, capsys):
    rows = (f"{Slurry().time_at(v, 1e5)},{v},1" for v in VOLUMES)
    notes = ["Particle diameter: 20 mm", "Filter diameter: 47 mm", "t (s),V (m3),p (bar)"]
    (tmp_path / "t.csv").write_text("\n".join([*notes, *rows]))
    fit = printed(capsys, "fit", tmp_path / "t.csv", "--viscosity", "1 cP")
    assert fit["area_m2"] == approx(17.35e-4, rel=1e-3)


@pytest.fixture
def study(tmp_path):
    """Runs at 1, 2 and 4 bar with c = 25 kg/m³, and then a leak at 4 bar."""

    def run(pressure, factor):
        times = factor * Slurry(s=0.3).time_at(volumes := np.append(0, VOLUMES), pressure)
        for time, volume in zip(times, volumes, strict=True):
            yield step(
                ("inlet_pressure", "filtrate_mass"),
                sample=Sample(time, inlet_pressure=pressure, filtrate_mass=1e3 * volume),
                estimate=Estimate(time=time, volume=volume, mean_flow=0.0),
                cycle_began=not volume,
                cycle_ended=volume == VOLUMES[-1],
            )

    text = RIG_TEXT.replace("36 m2", f"{AREA} m2").replace('"30 min"', '"30 min", period = "30 s"')
    (rig := tmp_path / "rig.toml").write_text(text)
    runs = [run(1e5, 1), run(2e5, 1), run(4e5, 1), run(4e5, 0.4)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tests.storage.logs.RIG_TEXT", text)
        record(tmp_path / "log.db", *runs)
    return rig


def test_logged_runs_from_weighing_to_a_plan(study, capsys):
    folder = study.parent
    for run, wet in ((1, "137.5 g"), (2, "125 g")):
        weighed = ["--dry-mass", "62.5 g", "--wet-mass", wet, "--thickness", "2 mm"]
        printed(capsys, "annotate", study, run, *weighed, "--name", "=A1")
    files = ["--csv", folder / "results.csv", "--figures", folder / "figures"]
    fit = printed(capsys, "fit", study, "--runs", "1-4", *files)
    assert (fit["compressibility"], fit["cake"]["alpha_m_per_kg"]) == approx((0.3, 1.231e11), 0.01)
    assert [test["porosity"] for test in fit["tests"]] == [approx(0.75), approx(0.625), None, None]
    with (folder / "results.csv").open(encoding="utf-8-sig") as file:
        first = next(csv.DictReader(file))
    assert (first["name"], float(first["alpha_m_per_kg"])) == ("'=A1", approx(1e11, rel=1e-3))
    figures = folder / "figures"
    assert ElementTree.parse(figures / "porosity-against-pressure.svg").getroot().tag[-3:] == "svg"
    assert (figures / "alpha-against-pressure.png").read_bytes()[1:4] == b"PNG"

    (folder / "fit.json").write_text(json.dumps(fit))
    plan = printed(capsys, "plan", study, "--fit", folder / "fit.json")
    assert "against run 4" in " ".join(plan["warnings"])
    printed(capsys, "annotate", study, 4, "--exclude")
    fit = printed(capsys, "fit", study)
    assert [test["run"] for test in fit["tests"]] == [1, 2, 3]
    assert "disagree" not in " ".join(fit["warnings"])


def test_flags_for_logged_runs_count_in_all_that_follows_from_them(study, capsys):
    study.write_text(study.read_text().replace("slurry = {", 'slurry = { density = "1.2 kg/L",'))
    weighed = ["--dry-mass", "62.5 g", "--wet-mass", "137.5 g", "--thickness", "2 mm"]
    printed(capsys, "annotate", study, 1, *weighed)
    fit = printed(capsys, "fit", study, "--runs", "1", "--area", "0.1 m2", "--solids", "2 %")
    assert fit["tests"][0]["porosity"] == approx(0.75 / 2)
    assert fit["solids_kg_per_m3"] == approx(1200 * 2 / 98)


def test_runs_from_before_products_had_names_are_fitted_with_the_unnamed(study, capsys):
    sql(study.with_name("log.db"), "UPDATE runs SET product = iif(id < 3, NULL, '')")
    assert [test["run"] for test in printed(capsys, "fit", study)["tests"]] == [1, 2, 3, 4]


def test_results_never_replace_another_file(study, capsys):
    assert main(["fit", str(study), "--csv", str(study)]) == 2
    assert "left alone" in capsys.readouterr().err
    assert study.read_text().startswith("name")


@pytest.mark.parametrize(
    ("heading", "values", "factors"),
    [
        ("c (g/L)", [20, 20, 30], [1, 1, 1.5]),
        ("solids (%)", [2, 2, 3], [1, 1, 1.5155]),
        ("T (degC)", [20, 20, 40], [1, 1, 0.650]),
    ],
)
def test_a_condition_that_differs_between_tests_does_not_pass_for_s(
    tmp_path, capsys, heading, values, factors
):
    rows = [f"p (bar),{heading},V (L),t (s)"]
    for bars, value, factor in zip([1, 2, 4], values, factors, strict=True):
        times = factor * Slurry(s=0.3).time_at(VOLUMES, bars * 1e5)
        rows += [f"{bars},{value},{v * 1e3},{t}" for v, t in zip(VOLUMES, times, strict=True)]
    (tmp_path / "t.csv").write_text("\n".join(rows))
    fit = printed(capsys, "fit", tmp_path / "t.csv", *FLAGS)
    assert fit["compressibility"] == approx(0.3, abs=0.005)

"""`rig fit`, as it is typed."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from rig.cli.main import main
from tests.fitting.synthetic import Slurry
from tests.fitting.test_raw_logs import TIME, filled

GIVEN = ["--area", "500 cm2", "--viscosity", "1 cP"]
LITRES = np.arange(1, 9) / 2


@pytest.fixture
def fit(tmp_path, capsys):
    def run(text, *flags, status=0):
        (tmp_path / "<b>test.csv").write_text(text)
        assert main(["fit", str(tmp_path / "<b>test.csv"), *GIVEN, *flags]) == status
        printed = capsys.readouterr()
        return (
            printed.err if status else json.loads(printed.out) if "--json" in flags else printed.out
        )

    return run


def table(header, row, pressures=(1.0,)):
    rows = (
        row.format(t=Slurry(s=0.3).time_at(v / 1e3, p * 1e5), v=v, p=p, first=p if v == 0.5 else "")
        for p in pressures
        for v in LITRES
    )
    return "\n".join((header, *rows))


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (table("t (s),V (L)", "{t},{v}"), ["--pressure", "1 bar"]),
        (table("t (s),m (g),dP (bar)", "{t},{v}e3,{p}"), []),
        (table("t (s),m (kg),Vacuum (bar)", "{t},{v},-{p}"), []),
        (table("t (s),level (cm),dP (bar)", "{t},{v},{first}"), ["--tank-area", "0.1 m2"]),
        (table("t (s),V (L),P in (bar),P out (bar)", "{t},{v},1.5,0.5"), []),
    ],
)
def test_volume_mass_or_level_and_any_kind_of_pressure(fit, text, flags):
    (test,) = fit(text, *flags, "--json")["tests"]
    assert (test["alpha_c_per_m2"], test["medium_resistance_per_m"]) == approx((2.5e12, 6e10))
    assert (test["pressure_pa"], test["alpha_m_per_kg"], test["stop_time_s"]) == (1e5, None, None)


def test_json_for_several_pressures(fit):
    text = table("p (bar),t (s),V (L)", "{first},{t},{v}", (0.5, 1, 2))
    result = fit(text, "--solids", "25 g/L", "--downtime", "10 min", "--json")
    assert [test["pressure_pa"] for test in result["tests"]] == [5e4, 1e5, 2e5]
    assert (result["compressibility"], result["warnings"]) == (approx(0.3), [])
    assert result["cake"]["alpha_m_per_kg"] == approx(1e11)
    test = result["tests"][1]
    assert test["stop_volume_m3"] == approx((2 * 600 / 1e7) ** 0.5)
    assert test["stop_time_s"] == approx(600 + 12e3 * test["stop_volume_m3"])


@pytest.mark.parametrize(
    ("text", "flags", "remedy"),
    [
        (table("t (s),V (L)", "{t},{v}"), [], "--pressure"),
        (table("t (s),V (L),p (bar)", "{t},{v},{p}"), ["--pressure", "2 bar"], "pressure=none"),
        (table("t (s),V (L),P_abs (bar)", "{t},{v},2"), [], "absolute"),
        (table("t (s),V (L),Absolute pressure [bar]", "{t},{v},2"), [], "absolute"),
        (table("t (s),V (L),Pressure (abs) (bar)", "{t},{v},2"), [], "absolute"),
        (table("t (s),h (cm),p (bar)", "{t},{v},{p}"), [], "--tank-area"),
        (table("t (s),p (bar)", "{t},{p}"), [], "--flow"),
        (table("t (s),V (L),p (bar)", "{t},{v},{p}"), ["--from", "13:44"], "duration"),
        (table("t (s),V (L),p (bar)", "{t},{v},{p}"), ["--from", "1 h"], "--from and --to"),
    ],
)
def test_what_is_missing_is_asked_for(fit, text, flags, remedy):
    message = fit(text, *flags, status=2)
    assert "test.csv: " in message
    assert remedy in message


def test_clock_times_that_begin_at_the_first_mark(fit):
    start = datetime(2024, 3, 1, 9)
    rows = (f"{start + timedelta(seconds=Slurry().time_at(v / 1e3, 1e5))},{v}" for v in LITRES)
    result = fit("\n".join(("Time,V (L)", *rows)), "--pressure", "1 bar", "--json")
    (test,) = result["tests"]
    assert (test["volume_m3"], test["medium_resistance_per_m"]) == approx((4e-3, 6e10), rel=1e-4)
    assert "add a row for the start" in result["warnings"][0]


def test_a_fit_with_no_result_fails(fit):
    water = table("t (s),V (L),p (bar)", "{v}e1,{v},{p}")
    assert "no constants were found. The resistance does not" in fit(water, status=2)


def test_a_refusal_does_not_pass_control_characters_to_the_terminal(fit):
    water = table("Test,p (bar),t (s),V (L)", "\x1b[2J{p},{p},{v}e1,{v}", (1, 2))
    assert "Test  [2J1: The resistance" in fit(water, status=2)


def test_a_raw_log_with_clock_times(fit):
    start = datetime(2024, 3, 1, 9)
    grams = 250 + 1e6 * filled() + np.random.default_rng(0).normal(0, 1, len(TIME))
    rows = (f"{start + timedelta(seconds=t)},{g}" for t, g in zip(TIME, grams, strict=True))
    text = "\n".join(("Date,Weight [Ch 0]", *rows))
    flags = ["--pressure", "1 bar", "--unit", "mass=g"]
    assert "9:00:00 to 9:1" in fit(text, *flags)
    by_clock = fit(text, *flags, "--from", "9:20", "--to", "9:50", "--json")
    assert by_clock == fit(text, *flags, "--from", "20 min", "--to", "50 min", "--json")
    assert by_clock["tests"][0]["alpha_c_per_m2"] == approx(2.5e12, rel=0.01)


def test_the_report_has_its_plots_and_keeps_text_as_text(fit, tmp_path):
    text = table("Test,p (bar),t (s),V (L)", "<i>{p},{p},{t},{v}", (0.5, 2))
    fit(text, "--downtime", "10 min", "--report", str(tmp_path / "fit.html"))
    page = (tmp_path / "fit.html").read_text()
    assert page.count("<img") == 5
    assert "&lt;i&gt;0.5" in page
    assert "&lt;b&gt;test.csv" in page
    assert "<i>" not in page

import pytest
import tomli_w
from pytest import approx

from rig import units
from rig.config.rig_file import parse_rig
from rig.errors import InputError
from simulators.instruments.standard_wiring import standard_wiring
from simulators.scenarios.scenario import built_in, overlay


def load(tmp_path, changes):
    scenario = built_in("cellar")
    sections = scenario.rig_sections() | standard_wiring(scenario.signals, "modbus-rtu")
    addresses = {"links": {"field": {"address": "/dev/a"}, "scale": {"address": "/dev/b"}}}
    text = tomli_w.dumps(overlay(overlay(sections, addresses), changes))
    rig = parse_rig(text, tmp_path / "rig.toml")
    rig.require_runnable()
    return rig


def test_quantities_become_si(tmp_path):
    settings = load(tmp_path, {}).config.settings()
    assert settings.process.pump.max_flow == approx(89.3 / 3600)
    assert settings.process.full_volume == approx(108)
    assert settings.recipe.beta0 == approx(2 / 3600)


def test_what_people_know_is_taken(tmp_path):
    slurry = {"viscosity": "water at 25 °C", "solids": "0.2 %", "particle_density": "2.7 g/cm3"}
    slurry["temperature"] = None
    changes = {"filter": {"area": None, "diameter": "7 m"}, "slurry": slurry}
    process = load(tmp_path, changes).config.process()
    assert (process.area, process.solids) == approx((38.48, 2.01), rel=0.005)
    assert process.viscosity_at(293.15) == approx(1.002e-3, rel=0.005)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"filter": {"diameter": "47 mm"}}, "area and diameter say the same thing"),
        (
            {"slurry": {"viscosity": "water at 300 degC", "temperature": None}},
            "water is not liquid",
        ),
        ({"filter": {"aera": "3 m2"}}, r"filter.aera: unknown key; did you mean area\?"),
        ({"filter": {"area": 36}}, 'filter.area: 36 has no unit; .* "36 m2"'),
        ({"filter": {"area": "36 m"}}, "filter.area: 'm' is not a unit for an area"),
        ({"filter": {"area": "-1 m2"}}, "filter.area: .* above zero"),
        ({"filter": {"area": None}}, "filter.area: is missing"),
        ({"slurry": None}, "slurry: is missing; add it, with viscosity"),
        ({"cycle": {"mode": "fast"}}, "cycle.mode: should be 'constant-rate'"),
        ({"cycle": {"mode": "constant-pressure"}}, "add pressure ="),
        ({"cycle": {"beta0": "3 m/h"}}, "cycle.beta0: .* beyond pump.max_flow"),
        ({"signals": {"valve": {"regster": 1}}}, r"signals.valve.regster: .* register\?"),
        ({"signals": {"valve": {"link": "feild"}}}, r"signals.valve.link: .* field\?"),
        ({"signals": {"inlet_pressure": {"unit": "kg"}}}, "signals.inlet_pressure.unit"),
        ({"signals": {"pump": None}}, "signals.pump: is missing"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, changes)


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("2 m3/(h.m2)", units.FLUX, 2 / 3600),
        ("36 m²", units.AREA, 36),
        ("1,5 bar", units.PRESSURE, 1.5e5),
        ("1 cP", units.VISCOSITY, 1e-3),
        ("0.8855 mPa·s", units.VISCOSITY, 0.8855e-3),
        ("20 °C", units.TEMPERATURE, 293.15),
        ("68 F", units.TEMPERATURE, 293.15),
        ("10 mmH2O", units.PRESSURE, 98.0665),
        ("25%", units.FRACTION, 0.25),
    ],
)
def test_spellings(text, kind, si):
    assert units.parse_quantity(text, kind) == approx(si)


@pytest.mark.parametrize("text", ["1,500 bar", "nan bar", "1e999 bar", "2 3 bar", "1.2.3 bar", ""])
def test_doubtful_quantities_are_refused(text):
    with pytest.raises(InputError):
        units.parse_quantity(text, units.PRESSURE)


@pytest.mark.parametrize("database", ["~no-such-user/log.db", "log\0.db", "/"])
def test_a_database_that_is_no_file_s_name_is_refused(tmp_path, database):
    with pytest.raises(InputError, match="database: "):
        _ = load(tmp_path, {"database": database}).database

from pathlib import Path

import pytest
import tomli_w

from rig.config.rig_file import parse_rig
from rig.errors import InputError
from rig.service.shown_units import shown_units
from simulators.scenarios.scenario import built_in, overlay


def units_of(**changes):
    tables = overlay(built_in("cellar").rig_sections(), changes)
    return shown_units(parse_rig(tomli_w.dumps(tables), Path("rig.toml")))


def test_values_are_shown_in_the_units_that_the_rig_file_is_written_in():
    units = units_of(
        filter={"max_pressure": "100psi", "max_cake": "0.75 in"},
        pump={"max_flow": "4e2 gpm"},
        cycle={"beta0": "2000 LMH"},
        slurry={"temperature": "68 degF"},
    )
    assert units.pressure.text(1e5) == "15 psi"
    assert units.thickness.text(0.0127) == "0.500 in"
    assert units.flow.text(0.02) == "317 gpm"
    assert units.volume.text(1) == "264 gal"
    assert units.flux.text(1 / 3600) == "1000 LMH"
    assert units.temperature.text(373.15) == "212.0 °F"


def test_the_display_section_has_the_last_word():
    units = units_of(pump={"max_flow": "1500 L/min"}, display={"pressure": "kPa", "flow": "m3/h"})
    assert units.pressure.text(2.5e5) == "250 kPa"
    assert units.flow.text(0.02) == "72.0 m³/h"
    assert units.volume.label == "L"


@pytest.mark.parametrize("unit", ["kg", "2 bar", "", "[red]"])
def test_a_wrong_unit_is_refused_with_its_key(unit):
    with pytest.raises(InputError, match=r'display\.pressure: .* such as "bar"'):
        units_of(display={"pressure": unit})


def test_a_bench_rig_counts_in_litres():
    assert units_of(pump={"max_flow": "0.13 m3/h"}).volume.label == "L"


def test_a_cell_that_is_given_by_its_diameter_counts_in_litres():
    gas = {"kind": "gas", "supply_pressure": "4 bar", "max_flow": None, "shutoff_pressure": None}
    units = units_of(filter={"area": None, "diameter": "47 mm"}, pump=gas, valve=None)
    assert (units.volume.label, units.flow.label) == ("L", "L/h")

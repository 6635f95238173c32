import pytest
from pytest import approx

PRESS = (
    "size press --volume 10m3 --time 2h --pressure 200kPa --viscosity 1mPa.s --solids 25kg/m3 "
    "--alpha '3e10 m/kg' --medium-resistance '1e6 1/m'"
)
DRUM = (
    "size drum --flow 3.3m3/h --solids 236kg/m3 --alpha '5e10 m/kg' --viscosity 1cP "
    "--pressure 68kPa --submergence 0.3"
)
BAG = (
    "size bag --flow 47000m3/h --flow-temperature 25degC --temperature 70degC --viscosity 0.02cP "
    "--dust 20g/m3 --kf 2.4 --kd 0.3 --time 10min --pressure 5inH2O"
)
PRECOAT = "size precoat --viscosity 1cP --alpha '5e11 m/kg' --solids 2kg/m3 --downtime 30min"


def test_reference_press(rig):
    press = rig.json(f"{PRESS} --plate 12in --cake-density 1400kg/m3")
    assert press["area_m2"] == approx(5.103, abs=1e-3)
    assert (press["frames"], press["warnings"]) == (28, [])
    assert press["frame_thickness_m"] == approx(0.086, abs=5e-4)
    assert rig.json(PRESS)["frames"] is None


@pytest.mark.parametrize("pace", ["--speed 0.2rpm", "--speed '12 1/h'", "--turn-time 5min"])
def test_reference_drum(rig, pace):
    drum = rig.json(f"{DRUM} {pace}")
    assert drum["area_m2"] == approx(8.54, abs=0.005)
    assert (drum["drums"], drum["diameter_m"], drum["length_m"]) == approx((1, 1.8288, 1.8288))
    assert drum["cake_kg_per_s"] * 3600 == approx(779, abs=0.5)


def test_reference_bag_house(rig):
    house = rig.json(f"{BAG} --bag-diameter 0.25m --bag-length 3m")
    assert house["velocity_m_per_s"] * 60 / 0.3048 == approx(2.847, abs=1e-3)
    assert (house["bags"], house["warnings"]) == (441, [])


def test_the_reference_cycle_needs_the_reference_area(rig):
    sized = rig.json(f"{PRECOAT} --flow 35.442m3/h --cake-density 300kg/m3")
    found = sized["area_m2"], sized["stop_time_s"], sized["precoat_kg"]
    assert found == approx((36, 4785.3, 18), rel=2e-4)
    assert rig.json(f"{PRECOAT} --volume 104.908m3 --time 3h")["area_m2"] == approx(36, rel=2e-4)


def test_little_room_for_cake_takes_more_area(rig):
    sized = rig.json(f"{PRECOAT} --flow 35.442m3/h --cake-density 300kg/m3 --max-cake 5mm")
    assert (sized["stop_reason"], sized["cake_thickness_m"]) == ("cake-full", approx(0.005))
    assert sized["area_m2"] > 42


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        (f"{PRESS} --fill 100%", "usual 70 to 90 %"),
        (f"{DRUM} --speed 2rpm --cake-density 1400kg/m3", "hard to discharge"),
        (f"{DRUM} --speed 0.2rpm --pressure 2bar", "No vacuum"),
        (f"{BAG} --time 200min", "usual 1 to 8 ft/min"),
        (f"{PRECOAT} --flow 10m3/h", "may not fit"),
    ],
)
def test_warnings(rig, line, warning):
    text = rig(line)
    assert warning in " ".join(text.split())
    assert max(map(len, text.splitlines())) < 80


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("size", "FILTER"),
        ("size press --volume 1m3 --time 1h --pressure 1bar --viscosity 1cP", "--alpha"),
        (f"{DRUM} --speed 0.2rpm --submergence 30", "between 0 and 1"),
        (f"{BAG} --bag-length 3m", "--bag-diameter"),
        (f"{PRECOAT} --volume 10m3", "--time"),
        (f"{PRECOAT} --volume 10m3 --time 20min", "longer than the downtime"),
        (f"{PRECOAT} --flow 1m3/h --medium-resistance '1e13 1/m'", "shutoff pressure"),
        (f"{PRESS} --volume 1e308m3 --time 1s", "exponents"),
    ],
)
def test_bad_input_names_its_remedy(rig, line, remedy):
    assert remedy in rig.refused(line)

"""The chalk-like material: εs₀ 0.2, b 0.13, k₀ 4.9e-14 m², d 0.57, pa 44 kPa, 2650 kg/m³."""

import copy

import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from simulators.plant.bai_tien import BaiTienCake
from simulators.plant.plant import Plant
from simulators.plant.spec import BaiTienSpec
from simulators.scenarios.scenario import built_in

ALPHA0 = 1 / (2650 * 0.2 * 4.9e-14)
N = 0.57 - 0.13
RELATIONS = (1, 2, 3)


def pressed(relation, solids, seconds=100, steps=400, layers=12):
    """One m² of bare cake under a steady 3 bar."""
    cake = {"relation": relation, "alpha_at": "0 bar", "layers": layers}
    plant = Plant(
        built_in(
            "cellar",
            filter={"area": "1 m2", "medium_resistance": "1e8 1/m"},
            slurry={"solids": f"{solids} kg/m3"},
            cake={"alpha": f"{ALPHA0} m/kg", "compressibility": N, "bai_tien": cake},
            pump={"shutoff_pressure": "3 bar", "max_flow": "0.3 m3/s", "spin_up": "0 s"},
            valve={"kvs": "1 m3/s", "stroke_time": "0 s"},
        )
    )
    plant.valve.command(1)
    plant.pump_on = True
    for step in range(steps):
        plant.advance(seconds * (((step + 1) / steps) ** 4 - (step / steps) ** 4))
    return plant


def similar_solution(relation, solids, seconds=100):
    """Filtrate and thickness from the equation in x, which at one pressure depends on x/√t alone.

    With η = x/√t, a Darcy flux g/√t toward the medium and a filtrate of 2m√t, the equation is
    (εs g)′ = (η/2 + m) εs′, with p_l′ = μg/k. It is shot from the medium, where g = m.
    """

    def solidosity(stress):
        return 0.2 * (1 + stress / 44e3) ** 0.13

    def liquid_by_stress(stress):
        share = solidosity(stress)
        return {1: 1, 2: 1 / (1 - share), 3: share / (1 - share)}[relation]

    def surface(m):
        def by_stress(stress, state):
            eta, g = state[0], state[1] / solidosity(stress)
            permeability = 4.9e-14 * (1 + stress / 44e3) ** -0.57
            packing = 0.13 * solidosity(stress) / (44e3 + stress)
            return -permeability * liquid_by_stress(stress) / (1e-3 * g), (eta / 2 + m) * packing

        start = [0, m * solidosity(most)]
        return solve_ivp(by_stress, (most, 0), start, rtol=1e-7, atol=1e-12).y[:, -1]

    def solids_unaccounted(m):
        eta, carried = surface(m)
        slurry = 1 / (2650 / solids + 1 / 0.2)
        return (0.2 - slurry) * (eta / 2 + m) - carried

    most = brentq(lambda stress: quad(liquid_by_stress, 0, stress)[0] - 3e5, 0, 3e6)
    m = brentq(solids_unaccounted, 1.5e-3, 1e-2)
    return 2 * m * seconds**0.5, surface(m)[0] * seconds**0.5


@pytest.mark.parametrize("relation", RELATIONS)
def test_a_thick_slurry_follows_the_similarity_solution(relation):
    plant = pressed(relation, solids=300)
    volume, thickness = similar_solution(relation, solids=300)
    assert plant.volume == approx(volume, rel=2e-3)
    assert plant.cake.thickness == approx(thickness, rel=2e-3)


@pytest.mark.parametrize("relation", RELATIONS)
def test_the_solids_in_the_cake_are_those_of_the_slurry_used(relation):
    plant = pressed(relation, solids=300, steps=100)
    slurry_used = plant.volume + plant.cake.thickness
    solids_in_slurry = 1 / (1 / 300 + 1 / (0.2 * 2650))
    assert plant.cake.load == approx(solids_in_slurry * slurry_used, rel=1e-6)
    assert plant.cake.thickness < 0.9 * plant.cake.load / (0.2 * 2650)


@pytest.mark.parametrize("relation", RELATIONS)
def test_halving_the_layers_quarters_the_error(relation):
    coarse, middle, fine = (pressed(relation, 300, steps=200, layers=n).volume for n in (6, 12, 24))
    assert 3 < (coarse - middle) / (middle - fine) < 5
    assert middle == approx(fine, rel=1e-3)


@pytest.mark.parametrize("flux", [1e-4, 1e-3, 4e-3])
def test_a_dilute_slurry_of_type_1_tends_to_the_stated_mean_alpha(flux):
    cake = BaiTienCake(BaiTienSpec(alpha_at="0 bar"), ALPHA0, N)
    for _ in range(100):
        cake.advance(200, flux, 1e-3, solids=0.02)
    cake.foresee(200, flux, 1e-3, solids=0)
    drop, _ = cake.drop(flux)
    y = drop / 44e3
    stated = ALPHA0 * (1 - N) * y / ((1 + y) ** (1 - N) - 1)
    assert drop / (1e-3 * flux * cake.load) == approx(stated, rel=1e-3)
    assert cake.mean_alpha(drop) == approx(stated, rel=1e-3)


@pytest.mark.parametrize("relation", RELATIONS)
def test_alpha_is_the_mean_at_one_bar_unless_stated_otherwise(relation):
    cake = BaiTienCake(BaiTienSpec(relation=relation), 5e11, 0.5)
    assert cake.mean_alpha(1e5) == approx(5e11)


def test_the_flow_comes_back_after_a_pause_and_a_copy_runs_alike():
    plant = pressed(3, solids=300, steps=100)
    flow, load = plant.flow, plant.cake.load
    plant.pump_on = False
    for _ in range(100):
        plant.advance(2)
    assert plant.cake.load == load
    plant.pump_on = True
    twin = copy.deepcopy(plant)
    flows = []
    for _ in range(100):
        plant.advance(1)
        twin.advance(1)
        flows.append(plant.flow)
    assert flows == sorted(flows, reverse=True)
    assert 0.5 * flow < flows[-1] < flow
    assert twin.volume == plant.volume

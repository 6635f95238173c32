import math

from pytest import approx

from rig.physics.fixed_valve import FixedValve
from simulators.scenarios.scenario import built_in
from simulators.scenarios.world import World


def test_a_fixed_valve_follows_the_closed_form():
    world = World(
        built_in("cellar", filter={"medium_resistance": "0 1/m"}, pump={"spin_up": "0 s"})
    )
    kv = 72 / math.sqrt(6.5 * (1 - (72 / 89.3) ** 2))
    world.write("valve", 1 + math.log(kv / 158.4, 50))
    world.advance_to(60)
    world.write("pump", 1)
    law = FixedValve(area=36, shutoff_pressure=650e3, beta0=2 / 3600, viscosity=1e-3, alpha_c=1e12)
    for time in (60, 600, 3600, 14400):
        world.advance_to(60 + time)
        assert world.plant.volume == approx(law.volume(time), rel=1e-3)

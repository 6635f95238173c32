import random

import pytest
from pytest import approx

from rig.sensing.totaliser import Totaliser


def counted(readings):
    totaliser = Totaliser()
    return [totaliser.add(60.0 * row, reading) for row, reading in enumerate(readings)]


@pytest.mark.parametrize(
    ("readings", "total"),
    [
        ([9980, 9988, 9996, 4, 12], 10012),
        ([30, 30, 30, 9, 13], 43),
        ([20, 25, 0, 0, 40], 40),
        ([30, 20, 9, 4, 1], 1),
    ],
    ids=["rolls over", "set to zero", "lost for two rows", "a tank that drains"],
)
def test_a_total_is_counted_on_only_through_a_return_to_zero(readings, total):
    assert counted(readings)[-1] == approx(total)


def test_noise_near_zero_adds_up_to_nothing():
    noise = random.Random(0)
    assert abs(counted([noise.gauss(0, 1) for _ in range(5000)])[-1]) < 10

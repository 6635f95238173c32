"""Stands in for the filtrate of a squeeze or a blow on a rig that has only a feed meter.

The textbook laws give the shape, and the feed's own pace gives the likely speed. How far and how
fast they dry this cake is fitted to the oven samples. Without a sample nothing can be said, and the
steps are left as they are.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rig.estimation.whole_cycle.record import CycleRecord
from rig.physics.balances import liquid_ratio
from rig.physics.dewatering import blown_share, squeezed_share
from rig.physics.resistance import Array
from rig.physics.steps import StepKind

_SHARES_OF_TIME = np.linspace(0, 1, 25) ** 2
_CREEP = 0.2  # of a squeeze's filtrate: between a mineral's and a sludge's
_USUALLY_SQUEEZED = 0.6  # the liquid that a squeeze can take, over what it must leave
_LEAST = 0.02  # of the liquid, or of the chambers: less would stall the fit
_SAMPLE_ERROR = 0.005  # of the moisture: the oven's own, and that cycle's luck with its feed


class Laws(NamedTuple):
    solids: float
    """Corrects the stated solids."""
    squeezed_to: float
    """The liquid that an endless squeeze would leave, as a volume for each kilogram of solids."""
    squeeze_rate: float
    """Its first flow from a usual cake, over the feed's last."""
    blown: float
    """The liquid that an endless blow would take, over what it would leave."""
    blow_rate: float


# Of the logarithms, before any sample. Models of a press agree on a squeeze's rate, not a blow's.
_DOUBTS = np.array(Laws(solids=0.07, squeezed_to=0.5, squeeze_rate=0.4, blown=0.7, blow_rate=1.2))


class _Cakes(NamedTuple):
    """Of some cycles with the same steps, when their feeds ended."""

    solids: Array
    contents: Array
    flow: Array
    particle_density: Array
    liquid_density: Array


def fitted_laws(records: Sequence[CycleRecord]) -> Laws | None:
    """None if no cycle that needs them has an oven sample."""
    sampled = [each for each in records if each.oven_moisture and _needs_laws(each)]
    if not sampled:
        return None
    kinds = [step.kind for step in sampled[-1].steps]
    sampled = [each for each in sampled if [step.kind for step in each.steps] == kinds]
    moistures = np.array([each.oven_moisture for each in sampled])
    cakes = _cakes(sampled)
    times = np.array([each.durations for each in sampled]).T
    usual = np.array(_usual_laws(moistures.min(), cakes.liquid_density[-1]))

    def misfits(doubts: Array) -> Array:
        laws = Laws(*usual * np.exp(_DOUBTS * doubts))
        liquid = _first_liquid(laws, cakes)
        for kind, time in zip(kinds, times, strict=True):
            liquid = liquid - _removed(laws, cakes, kind, liquid, time)
        mass = cakes.liquid_density * liquid
        misses = mass / (mass + laws.solids * cakes.solids) - moistures
        return np.append(misses / _SAMPLE_ERROR, doubts)

    from scipy.optimize import least_squares  # it takes 40 MB, which most rigs can do without

    fit = least_squares(misfits, np.zeros(len(usual)), ftol=1e-3)
    return Laws(*(usual * np.exp(_DOUBTS * fit.x)).tolist())


def with_textbook_steps(record: CycleRecord, laws: Laws | None) -> CycleRecord:
    if not (laws and _needs_laws(record)):
        return record
    cake = _cakes([record])
    liquid = _first_liquid(laws, cake)
    steps = []
    for step in record.steps:
        if step.dries and not step.volumes:
            times = step.duration * _SHARES_OF_TIME
            volumes = _removed(laws, cake, step.kind, liquid, times)
            step = replace(step, times=tuple(times.tolist()), volumes=tuple(volumes.tolist()))
        if step.dries:
            liquid = np.maximum(liquid - step.volume, _LEAST * liquid)
        steps.append(step)
    return replace(record, steps=tuple(steps))


def _usual_laws(driest: float, liquid_density: float) -> Laws:
    """By the driest oven sample. A blow takes far less of a sludge's liquid than of a sand's."""
    ratio = max(liquid_ratio(driest), _LEAST)
    return Laws(
        solids=1.0,
        squeezed_to=0.8 * ratio / liquid_density,
        squeeze_rate=2.0,
        blown=0.2 / ratio,
        blow_rate=0.3,
    )


def _needs_laws(record: CycleRecord) -> bool:
    balance = record.balance
    solids = record.stated_solids
    if record.is_metered or not (solids and balance.contents and balance.densities):
        return False
    return record.pace > 0 and balance.densities.liquid_in(balance.contents, solids) > 0


def _cakes(records: Sequence[CycleRecord]) -> _Cakes:
    rows = [
        (
            each.stated_solids,
            each.balance.contents,
            each.pace / each.feed.volume,
            densities.particles,
            densities.liquid,
        )
        for each in records
        if (densities := each.balance.densities)
    ]
    return _Cakes(*np.array(rows).T)


def _first_liquid(laws: Laws, cakes: _Cakes) -> Array:
    liquid = cakes.contents - laws.solids * cakes.solids / cakes.particle_density
    return np.asarray(np.maximum(liquid, _LEAST * cakes.contents))


def _removed(laws: Laws, cakes: _Cakes, kind: StepKind, liquid: Array, times: Array) -> Array:
    if kind is StepKind.BLOW:
        most = liquid * laws.blown / (1 + laws.blown)
        return most * blown_share(laws.blow_rate * cakes.flow * times / most)
    if kind is StepKind.SQUEEZE:
        left = laws.squeezed_to * laws.solids * cakes.solids
        most = np.maximum(liquid - left, _LEAST * liquid)
        # Its time goes with the square of the solids, however wet the cake was at the start.
        rate = laws.squeeze_rate * cakes.flow / (_USUALLY_SQUEEZED * left)
        return np.asarray(most * squeezed_share(4 / np.pi**2 * rate * times, _CREEP))
    return 0 * times

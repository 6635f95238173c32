"""Corrects each cycle's stated solids, from oven samples and from the cycles around it.

A feed's solids are misstated by some per cent, and change from cycle to cycle. An oven sample
measures that error for one cycle. The density of the cake carries it to the others (`firmness`).
All errors here are logarithms and are taken as Gaussian. How much of the scatter is the feed's and
how much the cake's is not assumed: each pairing is weighed by how well it explains the cycles.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rig.estimation.estimate import Z90, Interval
from rig.estimation.whole_cycle.evening import evened
from rig.estimation.whole_cycle.firmness import Firmness
from rig.estimation.whole_cycle.record import CycleRecord
from rig.estimation.whole_cycle.unmetered import fitted_laws, with_textbook_steps
from rig.physics.balances import liquid_ratio, moisture_of
from rig.physics.resistance import Array
from rig.physics.steps import StepKind

# The feed's solids as the rig file, or a density meter, has them
_MISSTATED = 0.07
_MISREAD = 0.03

# The candidates: from a feed that a meter holds steady, to a sludge that changes with the weather.
_FEED_SCATTERS = (0.004, 0.01, 0.02, 0.04, 0.07, 0.12)
_LEAST_SCATTER = 0.025  # for the next cycle: a feed that has been steady can change
_CAKE_SCATTERS = (0.002, 0.007, 0.02)
_CAKE_DRIFTS = (0.003, 0.015)
_SCATTERS = np.array(list(itertools.product(_FEED_SCATTERS, _CAKE_SCATTERS, _CAKE_DRIFTS))).T
# What drifts is alike in cycles that are this near each other, in number and in their step times.
_NEAR_CYCLES = 40
_NEAR_TIMES = 0.5
_BY_FEED_TIME = 0.04  # of the density, for each neper: the most that three models of a press show
_OVEN_ERROR = 0.003  # of the moisture, mostly from where the sample was taken
_METER_ERROR = 0.01  # a magnetic meter's, as installed
_UNMETERED_ERROR = 0.15  # of the wet volume, where textbook laws stand in for the filtrate
# A Nutsche's density mends most of an error in its feed's filtrate, but not the part that is blown.
_OF_THE_FEED = 0.35
_LATEST = 6  # cycles, which show how the rig is run now
_SAYS_NOTHING = 0.2  # an error of the balance that leaves the moisture a dozen points either way
_IMPOSSIBLE = 4.0  # standard deviations


class Factor(NamedTuple):
    """The logarithm of a correction, and its standard deviation."""

    log: float
    error: float

    @property
    def value(self) -> float:
        return math.exp(self.log)


class Correction(NamedTuple):
    solids: Factor
    balance: Factor
    """Of the solids over the cake's volume. It also takes in the errors of that volume."""


class Cake(NamedTuple):
    dry_solids: Interval | None
    moisture: Interval | None


class Calibration:
    def __init__(self, records: Sequence[CycleRecord]) -> None:
        """The latest last."""
        evened_records = evened(records)
        self.laws = fitted_laws(evened_records)
        self.records = [with_textbook_steps(record, self.laws) for record in evened_records]
        self._is_metered = [record.is_metered for record in records]
        self._firmness = Firmness(evened_records)
        self.scatter = _UNCORRECTED.solids.error
        """Of the feed's solids from one cycle to the next."""
        self._cake_variance = 0.0
        self.mean_error = _UNCORRECTED.balance.error
        """Of the mean correction to the balances of the latest cycles."""
        self.refused_samples: list[int] = []
        """The places of those that no error of the feed or the meters could explain."""
        ovens = self._oven_factors()
        self.samples = len(ovens)
        *self.corrections, self.usual = self._solve(ovens) if records else [_UNCORRECTED]

    def cake(self, place: int) -> Cake:
        return cake_of(self.records[place], self.corrections[place])

    def correction_of(self, record: CycleRecord) -> Correction:
        """Of the cycle after these, which may still be running."""
        pairs = zip(self._firmness.densities, self.corrections, strict=True)
        known = [density.value + each.balance.log for density, each in pairs if density]
        if not known or not (density := self._firmness.density(record)):
            return self.usual
        solids, balance = self.usual
        surprise = float(np.mean(known[-6:])) - density.value - balance.log
        noise = density.error**2 + self._cake_variance
        trust = self.scatter**2 / (self.scatter**2 + noise)
        solids, balance = (
            Factor(
                each.log + trust * surprise,
                math.sqrt(max(each.error**2 - trust * self.scatter**2, noise * trust)),
            )
            for each in (solids, balance)
        )
        return Correction(solids, balance)

    def _oven_factors(self) -> dict[int, Factor]:
        """For each sampled cycle, the correction that would make its balance match the oven."""
        factors = {}
        for place, record in enumerate(self.records):
            moisture = record.oven_moisture
            densities = record.balance.densities
            solids = record.stated_solids
            volume = _wet_volume(record)
            if moisture is None or not (densities and solids and volume):
                continue
            per_solids = liquid_ratio(moisture) / densities.liquid + 1 / densities.particles
            log = math.log(volume / (solids * per_solids))
            if abs(log) > _IMPOSSIBLE * math.hypot(2 * _MISSTATED, self._volume_error(place)):
                self.refused_samples.append(place)
                continue
            slope = 1 / ((1 - moisture) ** 2 * densities.liquid * per_solids)
            factors[place] = Factor(
                log, math.hypot(_OVEN_ERROR * slope, _start_error(record, StepKind.BLOW))
            )
        return factors

    def _volume_error(self, place: int) -> float:
        if not self._is_metered[place]:
            return _UNMETERED_ERROR
        return _volume_error(self.records[place])

    def _solve(self, ovens: dict[int, Factor]) -> list[Correction]:
        """For each cycle, and last for one more like the latest."""
        records = [*self.records, self.records[-1]]
        places = [*range(len(self.records)), -1]
        alike = _likeness(records)
        itself = np.eye(len(records))
        feed, cake, drift = _SCATTERS[:, :, None, None] ** 2
        solids = _misstatement(records) + feed * (0.7 * itself + 0.3 * alike)
        counts = np.array([records[p].balance.is_measured and self._is_metered[p] for p in places])
        errors = np.array([self._volume_error(place) for place in places])
        volumes = np.outer(errors, errors) * (1 + 0.1 * alike + 0.01 * itself)
        volumes += np.diag([_start_error(record, StepKind.SQUEEZE) ** 2 for record in records])
        with_balance = solids * counts
        balance = counts[:, None] * with_balance + volumes

        densities = {p: each for p, each in enumerate(self._firmness.judged) if each}
        densities = {p: each for p, each in densities.items() if counts[p]}
        level = np.mean([each.value for each in densities.values()] or [0.0])
        seen = [*ovens, *densities]
        values = [each.log for each in ovens.values()]
        values += [level - each.value for each in densities.values()]
        noises = [each.error**2 for each in ovens.values()]
        noises += [each.error**2 for each in densities.values()]
        is_density = np.arange(len(seen)) >= len(ovens)
        among = np.ix_(range(_SCATTERS.shape[1]), seen, seen)
        # The 1 is the product's usual density, of which nothing is known beforehand.
        cakes = 1 + cake * itself + drift * alike + _by_timers(records)
        cakes = cakes[among] * np.outer(is_density, is_density)
        covariance = balance[among] + cakes + np.diag(noises)

        inverse = np.linalg.inv(covariance)
        pulls = inverse @ np.array(values)
        misfit = pulls @ np.array(values) + np.linalg.slogdet(covariance)[1]
        weights = np.exp((misfit.min() - misfit) / 2)
        weights /= weights.sum()
        self.scatter = max(math.sqrt(0.7 * weights @ feed.ravel()), _LEAST_SCATTER)
        self._cake_variance = float(weights @ cake.ravel())

        def factors(prior: Array, with_seen: Array) -> list[Factor]:
            means = (with_seen @ pulls[:, :, None])[:, :, 0]
            explained = ((with_seen @ inverse) * with_seen).sum(axis=2)
            variances = np.diagonal(prior, axis1=1, axis2=2) - explained
            mean = weights @ means
            spread = np.sqrt(np.maximum(weights @ (variances + (means - mean) ** 2), 0.0))
            return list(map(Factor, mean.tolist(), spread.tolist()))

        latest = np.zeros(len(records))
        latest[-_LATEST - 1 : -1] = 1 / min(_LATEST, len(self.records))
        of_mean = (latest @ balance)[:, None, :]
        self.mean_error = factors(of_mean @ latest[:, None], of_mean[:, :, seen])[0].error
        of_solids = factors(solids, with_balance[:, :, seen])
        return list(map(Correction, of_solids, factors(balance, balance[:, :, seen])))


_UNCORRECTED = Correction(Factor(0.0, 0.09), Factor(0.0, 0.09))


def cake_of(record: CycleRecord, correction: Correction) -> Cake:
    stated = record.stated_solids
    densities = record.balance.densities
    if not stated:
        return Cake(None, None)
    log = correction.solids.log
    error = math.hypot(correction.solids.error, _METER_ERROR)
    solids = Interval(*(stated * math.exp(log + z * error) for z in (0, -Z90, Z90)))
    volume = _wet_volume(record)
    if not (densities and volume and record.is_metered):
        return Cake(solids, None)
    log = correction.balance.log
    error = math.hypot(correction.balance.error, _start_error(record, StepKind.BLOW))
    if error > _SAYS_NOTHING:
        return Cake(solids, None)
    masses = [stated * math.exp(log + z * error) for z in (0, Z90, -Z90)]
    liquids = [max(densities.liquid_in(volume, mass), 0.0) for mass in masses]
    if not liquids[0]:  # more has been metered out than there was
        return Cake(solids, None)
    return Cake(solids, Interval(*map(moisture_of, liquids, masses)))


def _wet_volume(record: CycleRecord) -> float | None:
    """Of the solids and the liquid that were left at the end."""
    if record.balance.contents is None:
        return None
    left = record.balance.contents - sum(step.volume for step in record.steps if step.dries)
    return left if left > 0 else None


def _volume_error(record: CycleRecord) -> float:
    contents = record.balance.contents
    left = _wet_volume(record)
    if not (contents and left):
        return record.balance.contents_error
    errors = (record.balance.contents_error * contents, 2 * _METER_ERROR * (contents - left))
    return math.hypot(*errors) / left


def _start_error(record: CycleRecord, kind: StepKind) -> float:
    """What the sampling has done to the wet volume, in steps of this kind."""
    errors = [step.volume_error for step in record.steps if step.kind is kind]
    if kind is StepKind.BLOW and record.balance.is_measured and not record.balance.has_chambers:
        errors.append(_OF_THE_FEED * record.feed.volume_error)
    return math.hypot(*errors) / (_wet_volume(record) or math.inf)


def _log_times(records: Sequence[CycleRecord]) -> Array:
    width = max(len(record.steps) for record in records)
    return np.log1p([each.durations + (0.0,) * (width - len(each.steps)) for each in records])


def _by_timers(records: Sequence[CycleRecord]) -> Array:
    """At one stage of a squeeze, a thick cake need not be as dense as a thin one."""
    feeds = _log_times(records)[:, 0]
    feeds -= feeds.mean()
    return np.outer(feeds, feeds) * (_BY_FEED_TIME if len(records[-1].steps) > 1 else 0.0) ** 2


def _likeness(records: Sequence[CycleRecord]) -> Array:
    places = np.arange(len(records))
    times = _log_times(records) / _NEAR_TIMES
    apart = ((times[:, None] - times) ** 2).sum(axis=2) / 2
    return np.asarray(np.exp(-np.abs(places[:, None] - places) / _NEAR_CYCLES - apart))


def _misstatement(records: Sequence[CycleRecord]) -> Array:
    """Cycles share an error for as long as the rig file states the same feed."""
    balances = [record.balance for record in records]
    stated = np.array([0.0 if b.is_feed_measured else b.solids_per_volume or 0.0 for b in balances])
    return np.asarray((stated[:, None] == stated) * np.where(stated, _MISSTATED, _MISREAD) ** 2)

"""Weighs the fit's forecast against the usual stop time, by how each has done on this product.

There are three rival views. The fit is right by itself. The fit is evidence, to be taken together
with the usual stop. Or the fit is blind, and only echoes the usual stop. Each is tried with the
fit's error smaller and larger than it states. A rival counts for as much as it explains the earlier
forecasts at this stage with the stops that then came, and today's forecast too. That one rule sets
which is believed, how sure it is, and when today's readings prove the past wrong.
Times here are logarithms.
"""

import math
from collections.abc import Sequence

import numpy as np

from rig.estimation.estimate import Z90, Interval
from rig.estimation.scores import STAGES, Score
from rig.estimation.usual_stop import ODD, RARE, UsualStop, long_tailed, quantiles, usual_stops
from rig.physics.process import StopReason
from rig.physics.resistance import Array

_ERROR_FACTORS = np.geomspace(1 / 8, 8, 13)  # beyond these, a fit is exact or of no use
# The odds of each view and factor before any cycle is scored. They fall away from the stated error,
# slowly for a fit that is doubted anyway, since a feed that varies in the cycle makes it far worse.
_NEAR_STATED = np.minimum(_ERROR_FACTORS, 1 / _ERROR_FACTORS)
_FIT_ALONE = 2 * _NEAR_STATED**2
_TOGETHER = 3 * _NEAR_STATED * np.minimum(_ERROR_FACTORS, 1)
_BLIND = _NEAR_STATED
_FEWEST_USUAL = 4  # stops: fewer say little of what is usual, so the fit alone counts for more

_FADING = 0.9  # the weight of a score against the next: about ten count, enough for a spread
_NEXT_STAGE = 0.4  # the weight of a score at the neighbouring stage
_T90 = 2.132  # as `Z90`, for the long-tailed errors of a fit
# No stop is known better, even in hindsight. An optimum is a flat peak, and a limit is sharp.
_LEAST_ERROR = 0.002
_LEAST_ERROR_OF_OPTIMUM = 0.006
_MOST_ERROR = 10.0  # a fit so unsure says nothing, and more would overflow
_AROUND_FIT = 0.08 * np.sinh(np.linspace(-6, 6, 120))  # in its errors: fine enough for any factor

_MISSES = 0.1  # the share of stops that an interval is meant to miss
_AS_MEANT = 5.0  # cycles: so many are taken to have missed that share, before those that are scored
_MIDDLE = (0.4, 0.5, 0.6)  # their mean moves smoothly from one likely time to another
_WIDEST = 3.0  # on either side: a wider interval would tell nobody more
_MOST_WAIT = 6.0  # times what the fit says is left, so that the countdown ends when the fit's does


class Weighing:
    def __init__(self, scores: Sequence[Score]) -> None:
        """Of at least one cycle, under today's settings."""
        is_optimum = scores[-1].cause is StopReason.OPTIMUM
        self._least_error = _LEAST_ERROR_OF_OPTIMUM if is_optimum else _LEAST_ERROR
        *earlier, self._usual = usual_stops([math.log(score.stop_time) for score in scores])
        self.usual = math.exp(self._usual.median)
        """The stop time that earlier cycles lead one to expect."""
        self._cut = _share_to_cut(scores)
        novice = max(_FEWEST_USUAL / len(scores), 1.0) ** 2
        self._odds = np.r_[novice * _FIT_ALONE, _TOGETHER, _BLIND]
        self._merits = np.zeros((len(STAGES), len(self._odds)))
        """For each stage and rival: the logarithm of the chance that it gave to what happened."""
        for score, usual in zip(scores[1:], earlier, strict=True):
            self._merits *= _FADING
            stop = np.array([math.log(score.stop_time)])
            for made, merits in zip(score.made, self._merits, strict=False):
                if made.fitted:
                    densities = self._densities(usual, made.fitted, stop)[:, 0]
                    merits += np.log(densities + _by_accident(usual, made.fitted, stop))

    def weighed(self, fitted: Interval | None, time: float) -> Interval | None:
        """The forecast to show at this time."""
        usual = self._usual
        if fitted is None:
            chances = usual.chances * (np.exp(usual.times) > time)
            return self._interval(usual.times, chances) if time < self.usual else None
        weights = self._weights(time / math.sqrt(self.usual * fitted.value))
        around_fit = self._stated(fitted, _AROUND_FIT) * _AROUND_FIT
        times = np.sort(np.r_[usual.times[::2], math.log(max(fitted.value, time)) + around_fit])
        times = times[np.exp(times) > time]
        densities = weights @ self._densities(usual, fitted, times)
        shown = self._interval(times, densities * np.gradient(times))
        latest = time + _MOST_WAIT * max(fitted.value - time, 0.0)
        if shown.value > latest:
            return Interval(latest, min(shown.low, fitted.value), shown.high)
        return shown

    def _interval(self, times: Array, chances: Array) -> Interval:
        shares = (self._cut / 2, 1 - self._cut / 2, *_MIDDLE)
        low, high, *middle = np.exp(quantiles(times, chances, shares)).tolist()
        value = sum(middle) / len(middle)
        return Interval(value, max(low, value / _WIDEST), min(high, value * _WIDEST))

    def _weights(self, stage: float) -> Array:
        """Of the rivals, at this share of the way to the stop."""
        apart = np.abs(np.clip(stage, STAGES[0], STAGES[-1]) - STAGES) / (STAGES[1] - STAGES[0])
        merits = _NEXT_STAGE**apart @ self._merits
        return np.asarray(self._odds * np.exp(merits - merits.max()))

    def _densities(self, usual: UsualStop, fitted: Interval, stops: Array) -> Array:
        """A row for each rival: how likely it is that the fit says this, and each stop comes."""
        value = math.log(fitted.value)
        misses = np.r_[stops, usual.median] - value
        errors = np.hypot(_ERROR_FACTORS[:, None] * self._stated(fitted, misses), self._least_error)
        by_fit = long_tailed(misses, errors * Z90 / _T90)
        by_usual = usual.chance_of(stops)
        alone = by_fit[:, :-1] * usual.chance_of(value)
        return np.vstack((alone, by_fit[:, :-1] * by_usual, by_fit[:, -1:] * by_usual))

    def _stated(self, fitted: Interval, misses: Array) -> Array:
        """The fit's standard error, on the side of each miss."""
        spans = np.where(misses > 0, fitted.high / fitted.value, fitted.value / fitted.low)
        return np.asarray(np.clip(np.log(spans) / Z90, self._least_error, _MOST_ERROR))


def _by_accident(usual: UsualStop, fitted: Interval, stop: Array) -> Array:
    """As a rival's density. What no fit could have foreseen says nothing for or against any."""
    value = math.log(fitted.value)
    return np.asarray(RARE * long_tailed(stop - value, ODD) * usual.chance_of(value))


def _share_to_cut(scores: Sequence[Score]) -> float:
    """From the two ends of the chances. It is less where intervals have missed too often."""
    missed = [
        not made.shown.low <= score.stop_time <= made.shown.high
        for score in scores[1:]
        for made in score.made
        if made.shown
    ]
    meant = _AS_MEANT * len(STAGES)
    rate = (sum(missed) + _MISSES * meant) / (len(missed) + meant)
    return _MISSES * min(_MISSES / rate, 1.0)

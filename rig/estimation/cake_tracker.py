"""Keeps a fit to the cake as it is now, starting afresh from wherever it changed its ways."""

import math
from dataclasses import replace

from rig.estimation import findings
from rig.estimation.cake_fit import (
    BEND,
    CAKE,
    COMPRESSIBILITY,
    GROWTH,
    MEDIUM,
    ZERO,
    CakeFit,
    Reference,
    fit_cake,
    textbook_prior,
)
from rig.estimation.changes import change_point, is_bent
from rig.estimation.estimate import Finding
from rig.estimation.history import Blocks
from rig.estimation.least_squares import Prior

_FEWEST_BLOCKS = 6
_WORTH_SAYING = 0.05  # a departure from the earlier cake, as a share of the drop
_STEEP = 1.5  # growth, as a multiple of the textbook's
_EARLY = 0.1  # of the volume so far
_SURPRISE = 4.0


class CakeTracker:
    def __init__(self, pressure_scale: float) -> None:
        self._scale = pressure_scale
        self._straight: CakeFit | None = None
        self.fit: CakeFit | None = None
        self.before_change: CakeFit | None = None
        """The last fit that followed the textbook, once the cake no longer does."""
        self.since = -math.inf
        """The time of the first block that the fit rests on."""
        self.finding: Finding | None = None

    @property
    def surprised(self) -> bool:
        """Whether the latest block was far from the fit."""
        return self.fit is not None and abs(self.fit.solution.residuals[-1]) > _SURPRISE

    def refit(self, history: Blocks) -> None:
        blocks = history[history.time >= self.since]
        if self.fit is None and len(blocks) < _FEWEST_BLOCKS:
            return
        fit = self._fit(blocks)
        if (change := change_point(fit, blocks)) is not None:
            self.before_change = self.before_change or self._fit_before(blocks, change)
            # The first block after a change may straddle it.
            blocks = blocks[change + 1 :]
            self.since = float(blocks.time[0] - blocks.duration[0] / 2)
            fit = self._fit(blocks)
        self.fit = fit
        self._compare_with_earlier(fit)

    def _fit_before(self, blocks: Blocks, change: int) -> CakeFit | None:
        """None if there was no cake to speak of, so that the change was only an untidy start."""
        if change <= _FEWEST_BLOCKS:
            early = self.since == -math.inf or blocks.volume[change] < _EARLY * blocks.volume[-1]
            return None if early else self.fit
        before = self._fit(blocks[: change - 1])
        known = before.parameters[CAKE] > 10 * before.spreads[CAKE]
        return before if known or self.since > -math.inf else None

    def _fit(self, blocks: Blocks) -> CakeFit:
        prior = textbook_prior(self._scale)
        if self.before_change:
            prior = _after_change(prior, self.before_change, Reference.latest(blocks))
        fit = self._straight = fit_cake(blocks, prior, self._straight)
        if self.before_change is None and is_bent(fit):
            spread = prior.spread.copy()
            spread[BEND] = 0.5
            fit = fit_cake(blocks, replace(prior, spread=spread), self.fit or fit)
        return fit

    def _compare_with_earlier(self, fit: CakeFit) -> None:
        if self.before_change is None:
            return
        now = fit.reference
        drop, spread = fit.drop(now.flow, now.volume, now.viscosity)
        expected, doubt = self.before_change.drop(now.flow, now.volume, now.viscosity)
        margin = _WORTH_SAYING * abs(expected) + 3 * math.hypot(spread, doubt)
        steep = fit.parameters[GROWTH] - 3 * fit.spreads[GROWTH] > _STEEP
        if drop < expected - margin:
            self.finding = findings.RESISTANCE_FALLING
        elif drop > expected + margin or (steep and drop > expected):
            self.finding = findings.RESISTANCE_CLIMBING


def _after_change(textbook: Prior, before: CakeFit, reference: Reference) -> Prior:
    """The cake may now grow at any rate. The rest is taken to be much as it was."""
    mean, spread, known = textbook.mean.copy(), textbook.spread.copy(), before.restated(reference)
    kept = [MEDIUM, COMPRESSIBILITY, ZERO]
    mean[kept], spread[kept] = known[kept], before.spreads[kept]
    spread[MEDIUM] = math.hypot(spread[MEDIUM], 0.2 * known[MEDIUM])
    spread[COMPRESSIBILITY] = math.hypot(spread[COMPRESSIBILITY], 0.03)
    spread[GROWTH] = 10.0
    return replace(textbook, mean=mean, spread=spread)

"""One piece of advice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from rig.estimation.estimate import Interval, interval_keys

GAINS_MEAN = "Gains are in output or cost, with 90 % intervals. Nothing is changed for you."
DRAWS = 400  # Monte Carlo draws; the ends of an interval are then good to a tenth


class Verdict(StrEnum):
    CHANGE = "change"
    KEEP = "keep"
    OPTION = "option"
    """What something would give. Whether it can be done is the operator's to judge."""
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Item:
    topic: str
    verdict: Verdict
    text: str
    gain: Interval | None = None
    """As a share of the throughput."""
    runs: Sequence[int] = ()
    dose: float | None = None
    """The advised dose, if the item is to change it."""
    step_times: Mapping[str, float] | None = None
    """By kind of step. This and those below are of the item on the steps."""
    moisture: Interval | None = None
    needs_sample: bool = False
    is_trial: bool = False
    """The times are for one cycle, which is to show the press full."""

    @property
    def gain_text(self) -> str:
        if self.gain is None:
            return ""
        value, low, high = (
            f"{100 * x:+z.1f}" for x in (self.gain.value, self.gain.low, self.gain.high)
        )
        return f"{value} %" if low == high else f"{value} % ({low} to {high})"

    @property
    def runs_text(self) -> str:
        runs = self.runs
        if len(runs) < 2:
            return f"run {runs[0]}" if runs else ""
        return f"{len(runs)} runs, from {runs[0]} to {runs[-1]}"

    @property
    def title(self) -> str:
        return self.topic.replace("-", " ").capitalize()

    @property
    def grounds(self) -> str:
        return "; ".join(filter(None, (self.gain_text, self.runs_text)))

    def as_json(self) -> dict[str, object]:
        of_steps = {
            "step_times_s": self.step_times,
            **interval_keys("moisture", "", self.moisture),
            "needs_oven_sample": self.needs_sample,
            "is_trial": self.is_trial,
        }
        return {
            "topic": self.topic,
            "verdict": self.verdict,
            "text": self.text,
            **interval_keys("gain", "", self.gain),
            "runs": list(self.runs),
            "dose_kg_per_m3": self.dose,
            **(of_steps if self.topic == "steps" else {}),
        }


def interval_of(draws: ArrayLike) -> Interval:
    low, high = np.quantile(np.asarray(draws), (0.05, 0.95)).tolist()
    mean = float(np.mean(np.asarray(draws)))
    return Interval(mean, min(low, mean), max(high, mean))

"""What a fit finds, in SI. None means not known."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from rig.estimation.estimate import Interval, interval_keys
from rig.lab.arrays import Array, Mask
from rig.lab.fitting.comparison import FittedLaw
from rig.lab.fitting.courses import Courses
from rig.lab.fitting.laws import Curve
from rig.lab.fitting.readings import Conditions, FitPoints, LeftOut, Reason, Specimen
from rig.lab.notation import volume_text
from rig.physics.carman import Cake
from rig.text.json_text import finite
from rig.text.words import capital

TestKind = Literal["constant-pressure", "constant-rate", "varying-pressure"]

_WHY = {
    Reason.LEAD_IN: "the lead-in, before filtrate flows steadily",
    Reason.NO_PRESSURE: "the gauge reads zero while filtrate flows; that filtrate is counted",
    Reason.FILLING: "the filling, before the pressure is held; its filtrate is counted",
    Reason.FIRST_POINTS: "the first points, which lie off the line while the cake takes hold",
    Reason.OUTLIER: "readings that lie off the line",
    Reason.VESSEL_EMPTIED: "the vessel was emptied; the filtrate meanwhile is estimated",
    Reason.VESSEL_DISTURBED: "the vessel was knocked, or its reading jumped",
    Reason.PAUSE: "a pause in the flow",
    Reason.RESISTANCE_CLIMBS: "the resistance climbs above the line, as with full frames,"
    " blinding or a failing supply",
    Reason.RESISTANCE_FALLS: "the resistance falls below the line, as with a cracked cake or"
    " settled solids",
    Reason.TAIL: "the tail, after the test",
    Reason.OTHER_RUN: "other runs, with less filtrate; choose one with --from and --to",
    Reason.BY_REQUEST: "outside --from and --to",
}
_REPEATED = {
    "alpha": "_m_per_kg",
    "alpha_c": "_per_m2",
    "medium_resistance": "_per_m",
    "porosity": "",
    "moisture": "",
}
_SPANS_SHOWN = 3  # for each reason, so that a sentence stays short
_NOTABLE_SHARE = 0.005  # of the filtrate: less is within the error of any vessel or meter


@dataclass(frozen=True)
class Optimum:
    time: Interval
    volume: Interval
    mean_flow: Interval
    basis: str
    path: tuple[Array, Array] | None = field(repr=False)
    """The law's times and volumes, to a little past the optimum. None if that was measured."""


@dataclass(frozen=True, kw_only=True)
class FittedTest:
    specimen: Specimen = field(repr=False)
    kind: TestKind
    pressure: float
    """Across the filter; at the end of the fitted stretch if it varied."""
    cake_pressure: float
    """At which α holds. At constant pressure this is `pressure`, as is the custom."""
    time: float
    volume: float
    """With `time`: since filtration began, at the end of the fitted stretch."""
    alpha_c: Interval | None = None
    alpha: Interval | None = None
    medium_resistance: Interval | None = None
    compressibility: Interval | None = None
    filterability: Interval | None = None
    """μcα/Δp, in s/m²."""
    start_resistance: float | None = None
    """Of medium and cake together, where the fitted stretch begins."""
    optimum: Optimum | None = None
    laws: list[FittedLaw] = field(default_factory=list, repr=False)
    """The one that is preferred comes first. Empty if nothing speaks against the cake law."""
    bend: float = 0.0
    """How far the ends of the fitted stretch lie above its middle, as a share, if notably."""
    is_odd: bool = False
    """A repeat that the other tests speak against. It counts for neither s nor the means."""
    left_out: list[LeftOut]
    warnings: list[str]
    points: FitPoints = field(repr=False)
    used: Mask = field(repr=False)
    curve: Curve = field(repr=False)
    courses: Callable[[], Courses] | None = field(default=None, repr=False)
    """Works out what the fitted cake law foretells, which only an optimum needs."""

    @property
    def name(self) -> str:
        return self.specimen.readings.name

    @property
    def conditions(self) -> Conditions:
        return self.specimen.conditions

    @property
    def is_bent(self) -> bool:
        return bool(self.bend)

    @property
    def comparable_alpha(self) -> Interval:
        """α if the solids are known, or else α·c. In a series, all tests have them or none."""
        found = self.alpha or self.alpha_c
        assert found is not None
        return found

    def alpha_of(self, kp: float) -> float:
        """`comparable_alpha`, for this slope of Δt/ΔV at constant pressure."""
        given = self.conditions
        return kp * given.area**2 * self.pressure / given.viscosity / (given.solids or 1.0)

    @property
    def stretch(self) -> tuple[float, float]:
        """In the table's own times."""
        return float(self.points.starts[self.used][0]), float(self.points.ends[self.used][-1])

    @property
    def law(self) -> FittedLaw | None:
        return self.laws[0] if self.laws else None

    @property
    def law_name(self) -> str | None:
        """Of the law that the whole test follows. None if it follows none."""
        if self.law is None:
            is_shown = len(self.points) > 2 and not self.is_bent
            return "cake" if self.alpha_c and is_shown else None
        return self.law.name if self.law.fits else None

    @property
    def capacity(self) -> Interval | None:
        """The filtrate that plugs the filter (Vmax), if the test's law has one."""
        return self.law.capacity if self.law and self.law.fits else None

    @property
    def fitted_shares(self) -> tuple[float, float]:
        """Of the time and of the filtrate of the test, as far as it was asked for."""
        points = self.points
        skipped = [
            s.start for s in points.left_out if s.reason in (Reason.FILLING, Reason.NO_PRESSURE)
        ]
        whole = points.reached(np.array([min([points.starts[0], *skipped]), points.ends[-1]]))
        judged = points.reached(np.array([points.starts[0], points.ends[-1]]))
        time, volume = (
            float(share[self.used].sum() * np.ptp(some) / np.ptp(everything))
            for share, some, everything in zip(points.shares, judged, whole, strict=True)
        )
        return time, volume

    def warned(self, text: str) -> "FittedTest":
        return replace(self, warnings=[*self.warnings, text])

    def as_json(self) -> dict[str, object]:
        optimum = self.optimum
        time, volume = (float(values[-1]) for values in self.points.course)
        passed = optimum is not None and time >= optimum.time.value
        return {
            "name": self.name or None,
            "run": self.specimen.run,
            "kind": self.kind,
            "pressure_pa": self.pressure,
            "cake_pressure_pa": self.cake_pressure,
            "time_s": self.time,
            "volume_m3": self.volume,
            "total_time_s": time,
            "total_volume_m3": volume,
            **_keys("alpha", "_m_per_kg", self.alpha),
            **_keys("alpha_c", "_per_m2", self.alpha_c),
            **_keys("medium_resistance", "_per_m", self.medium_resistance),
            **_keys("compressibility", "", self.compressibility),
            **_keys("filterability", "_s_per_m2", self.filterability),
            "solids_kg_per_m3": self.conditions.solids,
            "viscosity_pa_s": self.conditions.viscosity,
            "porosity": self.conditions.porosity,
            "moisture": self.conditions.moisture,
            "counted": self.alpha_c is not None and not self.is_odd,
            "start_resistance_per_m": self.start_resistance,
            **_keys("stop_time", "_s", optimum.time if optimum else None),
            **_keys("stop_volume", "_m3", optimum.volume if optimum else None),
            **_keys("best_mean_flow", "_m3_per_s", optimum.mean_flow if optimum else None),
            "stop_basis": optimum.basis if optimum else None,
            "stop_now": passed,
            "stop_reason": "optimum" if passed else None,
            "from_s": self.stretch[0],
            "to_s": self.stretch[1],
            "left_out": [
                {
                    "from_s": span.start,
                    "to_s": span.end,
                    "reason": span.reason,
                    "uncounted_m3": span.uncounted,
                }
                for span in self.left_out
            ],
            "law": self.law_name,
            **_keys("capacity", "_m3", self.capacity),
            "laws": [_law_json(law) for law in self.laws],
        }


class Spread(NamedTuple):
    mean: float
    deviation: float | None
    """The standard deviation. One test has none."""


@dataclass(frozen=True, kw_only=True)
class Repeats:
    """The tests at one constant pressure. An odd one is listed, but is not in the means."""

    pressure: float
    tests: list[FittedTest] = field(repr=False)
    agree: bool
    alpha_c: Spread | None
    alpha: Spread | None
    medium_resistance: Spread | None
    porosity: Spread | None
    moisture: Spread | None

    @property
    def count(self) -> int:
        return sum(not test.is_odd for test in self.tests)

    def as_json(self) -> dict[str, object]:
        values: dict[str, object] = {"pressure_pa": self.pressure, "count": self.count}
        for name, unit in _REPEATED.items():
            mean, deviation = getattr(self, name) or (None, None)
            values |= {name + unit: mean, f"{name}_sd{unit}": deviation}
        return values | {"agree": self.agree}


@dataclass(frozen=True, kw_only=True)
class Fit:
    conditions: Conditions
    tests: list[FittedTest]
    repeats: list[Repeats]
    compressibility: Interval | None
    cake: Cake | None
    """All the tests in one, for `rig.physics`. An s or Rm that is not known is zero here."""
    warnings: list[str]
    cautions: list[str] = field(default_factory=list)
    """The warnings that must be read before any figure. `warnings` begins with them."""
    sources: dict[str, str] = field(default_factory=dict)
    """For each quantity that was read from a file, its column and unit."""

    def omissions(self, test: FittedTest) -> list[tuple[str, str]]:
        """When and why, for each reason that readings were left out."""
        spans: dict[Reason, list[str]] = {}
        for span in test.left_out:
            ends = dict.fromkeys(map(test.specimen.time_text, (span.start, span.end)))
            spans.setdefault(span.reason, []).append(" to ".join(ends))
        return [
            (
                ", ".join(texts[:_SPANS_SHOWN])
                + (f" and {len(texts) - _SPANS_SHOWN} more" if texts[_SPANS_SHOWN:] else ""),
                _WHY[reason] + _uncounted(test, reason),
            )
            for reason, texts in spans.items()
        ]

    def as_json(self) -> dict[str, object]:
        """The object that `rig fit --json` prints."""
        left_out = [
            f"{label(self.tests, test)}Left out {when}: {why}."
            for test in self.tests
            for when, why in self.omissions(test)
        ]
        return {
            "tests": [test.as_json() for test in self.tests],
            "pressures": [group.as_json() for group in self.repeats],
            **_keys("compressibility", "", self.compressibility),
            "warnings": [*self.warnings, *left_out],
            "cake": self._cake_json(),
            "area_m2": self.conditions.area,
            "viscosity_pa_s": self.conditions.viscosity,
            "solids_kg_per_m3": self.conditions.solids,
        }

    def _cake_json(self) -> dict[str, float | None] | None:
        if self.cake is None:
            return None
        known = [test for test in self.tests if test.alpha_c and not test.is_odd]
        pressure = float(np.exp(np.mean([np.log(test.cake_pressure) for test in known])))
        alpha_c = self.cake.alpha_c_at(pressure)
        solids = self.conditions.solids
        densities = [density for test in known if (density := test.conditions.cake_density)]
        has_medium = any(test.medium_resistance for test in known)
        return {
            "pressure_pa": pressure,
            "alpha_c_per_m2": alpha_c,
            "alpha_m_per_kg": alpha_c / solids if solids else None,
            "medium_resistance_per_m": self.cake.medium_resistance if has_medium else None,
            "compressibility": self.compressibility.value if self.compressibility else None,
            "highest_pressure_pa": max(test.cake_pressure for test in known),
            "cake_density_kg_per_m3": float(np.median(densities)) if densities else None,
        }


def value_of(found: Interval | None) -> float | None:
    return found.value if found else None


def _uncounted(test: FittedTest, reason: Reason) -> str:
    volume = sum(span.uncounted for span in test.left_out if span.reason is reason)
    is_notable = volume > _NOTABLE_SHARE * test.volume
    return f" ({volume_text(volume)} passed, and is not counted)" if is_notable else ""


def _keys(name: str, unit: str, found: Interval | None) -> dict[str, float | None]:
    """An interval that two readings cannot give has no ends."""
    return dict(finite(interval_keys(name, unit, found)))


def _law_json(law: FittedLaw) -> dict[str, object]:
    found = law.resistance
    return {
        "law": law.name,
        "misfit": law.misfit,
        "fits": law.fits,
        "medium_resistance_per_m": found.medium_resistance,
        "alpha_c_per_m2": found.alpha_c,
        "compressibility": found.compressibility,
        "standard_blocking_per_m": found.standard_blocking,
        "intermediate_blocking_per_m": found.intermediate_blocking,
        "complete_blocking_per_m": found.complete_blocking,
        **_keys("capacity", "_m3", law.capacity),
    }


def label(tests: list[FittedTest], test: FittedTest) -> str:
    """Starts a sentence about one of several tests."""
    return f"{capital(name_of(tests, test))}: " if len(tests) > 1 else ""


def name_of(tests: list[FittedTest], test: FittedTest) -> str:
    if run := test.specimen.run:
        return f"run {run} ({test.name})" if test.name else f"run {run}"
    number = next(n for n, other in enumerate(tests, 1) if other is test)
    return f"test {test.name or number}"

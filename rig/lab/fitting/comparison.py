"""Which law the readings follow: the cake law, a blocking law, or a pair of them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from rig.estimation.estimate import Interval
from rig.estimation.student import student
from rig.lab.arrays import Array, Mask
from rig.lab.fitting.readings import NODE_WEIGHTS, Conditions, FitPoints
from rig.lab.fitting.uncertainty import interval
from rig.physics.resistance import MOST_COMPRESSIBILITY, Resistance

_CONSTANTS = {
    "cake": "alpha_c",
    "standard": "standard_blocking",
    "intermediate": "intermediate_blocking",
    "complete": "complete_blocking",
}
_LAWS = (
    *_CONSTANTS,
    *("cake-complete", "cake-intermediate", "cake-standard"),
    *("complete-standard", "intermediate-standard"),
)
_MECHANISMS = {
    "cake": "solids build up on top of the medium",
    "standard": "fine solids narrow the pores from inside",
    "intermediate": "particles seal the pores or land on each other",
    "complete": "particles about as large as the pores seal them one by one",
}
_PLUGS_AT = {"standard": 2.0, "complete": 1.0, "intermediate": 20.0, "cake": np.inf}
"""The most that a constant times the last throughput can be, with the filter still open."""

FEWEST_POINTS = 4  # one more than the constants of a bend, or of a compressible cake
USUAL_COMPRESSIBILITY = 0.8  # few cakes exceed it
_COST_OF_A_CONSTANT = 7.0  # in twice the log likelihood: chance gains this once in a hundred
_COST_OF_BLOCKING = 4.0  # the cake law stands unless another is about seven times as likely
_LEAST_MISFIT = 5e-4  # no test is read more finely, so a closer fit proves nothing more
_FITS_ANYWAY = 0.01  # a misfit this small is of no consequence, whatever its pattern
_FITS_WITHIN_NOISE = 1.6  # times the scatter from point to point, which few points show loosely
_DRAWS = 400  # twenty then lie beyond each end of an interval


@dataclass(frozen=True, kw_only=True)
class FittedLaw:
    name: str
    resistance: Resistance
    misfit: float
    """The root mean square of the relative errors in the resistance."""
    fits: bool
    """The misfit is under 1 %, or little more than the scatter of the readings."""
    capacity: Interval | None
    """The filtrate that plugs the filter (Vmax), if the law has one and the readings fix it."""
    constants: int
    residuals: Array = field(repr=False)
    draws: list[Resistance] = field(repr=False)

    @property
    def title(self) -> str:
        first, _, second = self.name.partition("-")
        if first == "cake":
            return f"cake with {second} blocking" if second else "cake"
        return f"{first} and {second} blocking" if second else f"{first} blocking"

    @property
    def meaning(self) -> str:
        return ", and ".join(_MECHANISMS[part] for part in self.name.split("-"))


def bend(points: FitPoints, misfit: Array, judged: Mask) -> float:
    """How far the ends lie above the middle, as a share. Zero if chance could explain it."""
    volume = points.volume[judged]
    errors = misfit[judged]
    if len(errors) < FEWEST_POINTS or not np.ptp(volume):
        return 0.0
    along = 2 * (volume - volume.min()) / np.ptp(volume) - 1
    shapes = np.vander(along, 3)
    inverse = np.linalg.pinv(shapes)
    left = errors - shapes @ inverse @ errors
    freedom = len(errors) - 3
    margin = student(freedom, 0.99) * np.linalg.norm(inverse[0]) * math.sqrt(left @ left / freedom)
    size = float(inverse[0] @ errors)
    return size if abs(size) > max(margin, 4 * _LEAST_MISFIT) else 0.0


def compare_laws(
    points: FitPoints, judged: Mask, conditions: Conditions, steady: bool, slope: float | None
) -> list[FittedLaw]:
    """The simplest law that the readings support comes first, and the rest by their misfit.

    `slope` is the cake's s, if other tests have shown it.
    """
    fitter = _LawFitter(points, judged, conditions, steady, slope or 0.0)
    laws = [
        fitter.fitted(name, frees_slope=name == "cake" and not steady)
        for name in _LAWS
        if name == "cake" or fitter.count > 2 + len(name.split("-"))
    ]
    may_compress = steady and slope is None and fitter.count > FEWEST_POINTS
    compressible = fitter.fitted("cake", frees_slope=True) if may_compress else None
    if compressible:
        laws.append(compressible)
    closest = min(laws, key=lambda law: law.misfit)
    count = _effective_count(closest.residuals)

    def cost(law: FittedLaw) -> float:
        variance = max(law.misfit, fitter.least_misfit) ** 2 + _LEAST_MISFIT**2
        # At a changing pressure s costs nothing: there, compression looks much like blocking.
        extra = _COST_OF_A_CONSTANT if "-" in law.name or law is compressible else 0.0
        if law.name != "cake":
            extra += _COST_OF_BLOCKING
        return max(count - closest.constants, 1) * math.log(variance) + extra

    best = min(laws, key=cost)
    if compressible:  # only one cake law is listed
        del laws[0 if best is compressible else -1]
    return sorted(laws, key=lambda law: (law is not best, law.misfit))


def _effective_count(residuals: Array) -> float:
    """The effective number of points, given the autocorrelation of their residuals."""
    correlation = residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300)
    together = float(np.clip(correlation, 0.0, 0.7))
    return len(residuals) * (1 - together) / (1 + together)


class _LawFitter:
    """Fits each law to the points per unit of area, scaled so that every unknown is near 1."""

    def __init__(
        self, points: FitPoints, judged: Mask, conditions: Conditions, steady: bool, slope: float
    ) -> None:
        area = conditions.area
        viscosity = conditions.viscosity
        self._slope = slope
        self.count = int(judged.sum())
        self._steady = steady
        self._area = area
        self._viscosity = viscosity
        self._flux = points.flow[judged] / area
        self._drop = points.pressure[judged]
        self._throughput = points.nodes[judged] / area
        self.least_misfit = math.sqrt(np.mean(points.least_errors[judged] ** 2))
        self._last = float(self._throughput.max())
        resistances = self._drop / (viscosity * self._flux)
        ends = max(self.count // 10, 1)
        self._first = resistances[:ends].mean()
        self._final = resistances[-ends:].mean()
        # A gauge errs by a fixed amount, which would swamp its first, low readings.
        self._cushion = 0.0 if steady else float(np.median(self._drop))

    def fitted(self, name: str, *, frees_slope: bool) -> FittedLaw:
        from scipy import optimize  # slow to import, and most tests never get here

        parts = name.split("-")
        rise = max(self._final / self._first, 1.05) ** (1 / (2 * len(parts) - 1))
        starts = {
            "cake": (rise - 1) * self._first / self._final,
            "standard": 2 - 2 / math.sqrt(rise),
            "intermediate": math.log(rise),
            "complete": 1 - 1 / rise,
        }
        start = [1.0, *(min(starts[part], 0.99 * _PLUGS_AT[part]) for part in parts)]
        most = [np.inf, *(_PLUGS_AT[part] for part in parts)]
        if frees_slope:
            start.append(0.2)
            most.append(USUAL_COMPRESSIBILITY if self._steady else MOST_COMPRESSIBILITY)

        def misfits(unknowns: Array) -> Array:
            return self._residuals(self._law(parts, unknowns))

        found = optimize.least_squares(
            misfits,
            start,
            bounds=(0.0, most),
            x_scale="jac",
            ftol=1e-6,
            max_nfev=60,
        )
        residuals = found.fun
        misfit = float(np.sqrt(np.mean(residuals**2)))
        scatter = float(np.sqrt(np.mean(np.diff(residuals) ** 2) / 2))
        draws = np.clip(found.x + self._errors(np.asarray(found.jac), residuals), 1e-9, most)
        law = FittedLaw(
            name=name,
            resistance=self._law(parts, found.x),
            misfit=misfit,
            fits=misfit < max(_FITS_ANYWAY, min(_FITS_WITHIN_NOISE * scatter, 0.1)),
            capacity=None,
            constants=len(start),
            residuals=residuals,
            draws=[self._law(parts, draw) for draw in draws],
        )
        if "standard" not in parts and "complete" not in parts:
            return law
        plugged = interval(np.array([_capacity(one) for one in (law.resistance, *law.draws)]))
        is_fixed = plugged.high < 10 * plugged.value < 1000 * self._last
        return replace(law, capacity=plugged.scaled(self._area)) if is_fixed else law

    def _law(self, parts: list[str], unknowns: Array) -> Resistance:
        constants = {
            _CONSTANTS[part]: float(unknown * (self._final if part == "cake" else 1) / self._last)
            for part, unknown in zip(parts, unknowns[1:], strict=False)
        }
        return Resistance(
            medium_resistance=float(unknowns[0] * self._first),
            compressibility=float(unknowns[-1]) if len(unknowns) > 1 + len(parts) else self._slope,
            **constants,
        )

    def _residuals(self, law: Resistance) -> Array:
        if self._steady and law.compressibility:
            # The flux changes between two readings, and it is the pressure that holds.
            fluxes = law.flux(self._drop[:, None], self._throughput, self._viscosity)
            return np.asarray(-np.log(self._flux * (1 / fluxes @ NODE_WEIGHTS)))
        drop = law.drop(self._flux[:, None], self._throughput, self._viscosity) @ NODE_WEIGHTS
        return np.asarray(np.log((self._drop + self._cushion) / (drop + self._cushion)))

    def _errors(self, gradient: Array, residuals: Array) -> Array:
        count, unknowns = gradient.shape
        freedom = max(count - unknowns, 1)
        variance = residuals @ residuals / freedom * count / _effective_count(residuals)
        random = np.random.default_rng(0)  # the same table always gives the same intervals
        errors = random.standard_normal((_DRAWS, count)) @ np.linalg.pinv(gradient).T
        return np.asarray(
            errors * np.sqrt(variance * freedom / random.chisquare(freedom, (_DRAWS, 1)))
        )


def _capacity(law: Resistance) -> float:
    """The throughput at which the pores have closed."""
    sealing = float(law.complete_blocking)
    landing = float(law.intermediate_blocking)
    narrowed = 2 / float(law.standard_blocking) if law.standard_blocking else math.inf
    if sealing:
        return -math.expm1(-sealing * narrowed) / sealing
    return math.log1p(landing * narrowed) / landing if landing else narrowed

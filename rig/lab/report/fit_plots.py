"""A fit's report, with its plots."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rig.lab.fitting.results import Fit, FittedTest
from rig.lab.notation import BAR, PER_M, PLAIN
from rig.lab.report import plots
from rig.lab.report.blocks import Chapter, Page, Plot
from rig.lab.report.canvas import GREY, Series, Style, file_of
from rig.lab.report.fit import fit_sections
from rig.lab.report.plots import Tangent

_ODD = "Repeat that disagrees"


class _Shown(NamedTuple):
    test: FittedTest
    label: str
    colour: int


def fit_page(fit: Fit, source: str) -> Page:
    drawn = list(fit_plots(fit).values())
    return Page("Filtration test", source, [*fit_sections(fit), Chapter("Plots", drawn)])


def write_figures(fit: Fit, folder: Path) -> None:
    """Each as SVG and as PNG."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, plot in fit_plots(fit).items():
        assert plot.figure
        for ending in ("svg", "png"):
            (folder / f"{name}.{ending}").write_bytes(file_of(plot.figure, ending))


def fit_plots(fit: Fit) -> dict[str, Plot]:
    """By the names of their files."""
    shown = list(_shown(fit))
    drawn = {
        "resistance-against-volume": _line(shown),
        "volume-against-time": _volumes(shown),
        "pressure-and-flux": _pressures(shown),
        "alpha-against-pressure": _alphas(fit, shown),
        "medium-against-pressure": _mediums(fit),
        "porosity-against-pressure": _porosities(fit),
    }
    return {name: plot for name, plot in drawn.items() if plot}


def _shown(fit: Fit) -> Iterator[_Shown]:
    """Tests share a colour only if they share a label, as repeats at one pressure do."""
    repeated = {id(t): group for group in fit.repeats if group.tests[1:] for t in group.tests}
    colours: dict[str, int] = {}
    for number, test in sorted(enumerate(fit.tests, 1), key=lambda pair: pair[1].pressure):
        if len(fit.tests) == 1:
            label = "Measured"
        elif group := repeated.get(id(test)):
            label = BAR.text(group.pressure, 2)
        elif test.kind == "constant-pressure":
            label = BAR.text(test.pressure, 2) + (f" ({test.name})" if test.name else "")
        else:
            label = test.name or f"Test {test.specimen.run or number}"
        yield _Shown(test, label, colours.setdefault(label, len(colours)))


def _line(shown: list[_Shown]) -> Plot:
    series = []
    residuals = []
    left_out = []
    for test, label, colour in shown:
        volume = test.points.volume
        used = test.used
        curve = test.curve
        measured = test.points.pressure / test.points.flow / test.pressure
        fitted = measured * curve.fitted / curve.observed
        series.append(Series(label, volume[used], measured[used], "points", colour))
        left_out.append(Series("Left out", volume[~used], measured[~used], "left-out", colour))
        if test.alpha_c:
            series.append(Series("", volume[used], fitted[used], "line", colour))
            residuals.append(Series("", volume[used], (measured - fitted)[used], "points", colour))
        if (law := test.law) and law.name != "cake" and law.fits:
            given = test.conditions
            flow = test.points.flow
            drops = law.resistance.drop(flow / given.area, volume / given.area, given.viscosity)
            slowness = drops / flow / test.pressure
            series.append(Series(law.title.capitalize(), volume, slowness, "dashed", colour))
    caption = "Lines are the fit. Residuals with no pattern show that one law holds throughout."
    if any(np.ptp(one.test.points.pressure) > 1e-6 * one.test.pressure for one in shown):
        caption += " Each point is scaled from its own pressure to the test's."
    if any(one.test.points.chords for one in shown):
        caption += " Rough readings are drawn as t/V against V/2, which lies on the same line."
    return plots.line_plot([*series, *left_out], residuals, caption)


def _volumes(shown: list[_Shown]) -> Plot:
    series = []
    tangents = []
    for test, label, colour in shown:
        _, elapsed, volume = test.points.trace
        style: Style = "points" if len(elapsed) <= 30 else "line"
        series.append(Series(label, elapsed, volume, style, colour))
        if (best := test.optimum) and (downtime := test.conditions.downtime):
            if best.path:
                series.append(Series("Fitted law", *best.path, "dashed", colour))
            tangents.append(Tangent(best.time.value, best.volume.value, downtime))
    caption = "Pauses and jumps of the vessel are taken out."
    if tangents:
        caption += " The tangent from minus the downtime touches at the optimum."
    return plots.volume_plot(series, tangents, caption)


def _pressures(shown: list[_Shown]) -> Plot:
    pressures = []
    fluxes = []
    for test, label, colour in shown:
        points = test.points
        time, _ = points.reached((points.starts + points.ends) / 2)
        pressures.append(Series(label, time, points.pressure, "points", colour))
        fluxes.append(Series("", time, points.flow / test.conditions.area, "points", colour))
    return plots.pressure_plot(pressures, fluxes, "The pressure is the drop across the filter.")


def _alphas(fit: Fit, shown: list[_Shown]) -> Plot | None:
    if fit.cake is None or fit.compressibility is None:
        return None
    solids = fit.conditions.solids or 1.0
    series = []
    for test, label, colour in shown:
        if test.alpha_c is None:
            continue
        if test.kind == "constant-pressure":
            found = test.comparable_alpha.scaled(solids)
            series.append(_point(test, found.value, (found.low, found.high)))
            continue
        points = test.points
        medium = test.curve.parameters[1]
        given = test.conditions
        kept = test.used & (points.volume > 0)
        drops = (points.pressure - medium * points.flow)[kept]
        loads = given.viscosity * (points.flow * points.volume)[kept] * (given.solids or 1.0)
        series.append(
            Series(label, drops, solids * drops * given.area**2 / loads, "points", colour)
        )
    drawn = np.concatenate([np.asarray(one.x) for one in series])
    ends = [drawn[drawn > 0].min(), drawn.max()]
    law = [fit.cake.alpha_c_at(pressure) for pressure in ends]
    series.append(Series(f"s = {fit.compressibility.value:.2f}", ends, law, "line", GREY))
    caption = "The slope is s. Bars are 90 % intervals."
    return plots.alpha_plot(series, caption, solids=fit.conditions.solids)


def _mediums(fit: Fit) -> Plot | None:
    series = [
        _point(test, found.value, (found.low, found.high))
        for test in fit.tests
        if (found := test.medium_resistance)
    ]
    if len(series) < 2:
        return None
    caption = "Bars are 90 % intervals."
    return plots.against_pressure("Medium resistance Rm", PER_M, series, caption, from_zero=True)


def _porosities(fit: Fit) -> Plot | None:
    series = [_point(test, found) for test in fit.tests if (found := test.conditions.porosity)]
    if len(series) < 2:
        return None
    return plots.against_pressure("Porosity ε", PLAIN, series, "Of the weighed cakes.")


def _point(test: FittedTest, value: float, ends: tuple[float, float] | None = None) -> Series:
    style: Style = "left-out" if test.is_odd else "points"
    return Series(_ODD if test.is_odd else "Tests", [test.pressure], [value], style, ends=ends)

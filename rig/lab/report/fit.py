"""A fit in words and figures, for the terminal and for the report."""

from rig.lab import notation
from rig.lab.fitting.courses import Lines
from rig.lab.fitting.readings import Reason
from rig.lab.fitting.results import Fit, FittedTest, name_of
from rig.lab.notation import BAR, PER_M, PLAIN, Unit
from rig.lab.report.blocks import Block, Chapter, Facts, Table, Text, Warnings
from rig.lab.report.study import study_tables
from rig.physics.carman import REFERENCE_PRESSURE
from rig.text.words import capital

_S_PER_M2 = Unit("s/m²")
_L_PER_M2 = Unit("L/m²", 1e-3)


def fit_sections(fit: Fit) -> list[Chapter]:
    sections = [Chapter("Read this first", [Warnings(fit.cautions)])] if fit.cautions else []
    sections.append(Chapter("Conditions", [Facts(_conditions(fit))]))
    for test in fit.tests:
        blocks: list[Block] = [Facts(_results(fit, test))]
        if omissions := fit.omissions(test):
            blocks.append(Facts([("Left out", f"{when}: {why}") for when, why in omissions]))
        blocks += _laws(test)
        name = capital(name_of(fit.tests, test)) if len(fit.tests) > 1 else "Result"
        sections.append(Chapter(f"{name}: {_description(test)}", blocks))
    closing: list[Block] = [
        *study_tables(fit),
        Facts(_together(fit)),
        Text(
            "Brackets hold 90 % intervals. They cover the scatter of the readings, and not an"
            " error in the gauge, area, viscosity or solids."
        ),
        Warnings(fit.warnings[len(fit.cautions) :]),
    ]
    return [*sections, Chapter("Summary", closing)]


def _conditions(fit: Fit) -> list[tuple[str, str]]:
    given = fit.conditions
    each = [test.conditions for test in fit.tests]
    rows = [
        ("Area", _range_text(notation.M2, [one.area for one in each])),
        ("Viscosity", _range_text(notation.MPA_S, [one.viscosity for one in each])),
        ("Solids", _range_text(notation.KG_PER_M3, [one.solids for one in each if one.solids])),
    ]
    if given.downtime:
        rows.append(("Downtime", notation.duration_text(given.downtime)))
    names = {quantity: quantity.replace("_", " ").capitalize() for quantity in fit.sources}
    return rows + [(f"{names[q]} column", source) for q, source in fit.sources.items()]


def _range_text(unit: Unit, values: list[float]) -> str:
    low, high = min(values, default=None), max(values, default=None)
    text = unit.text(high, 4)
    return text if unit.text(low, 4) == text else f"{unit.bare(low, 4)} to {text}, by test"


def _description(test: FittedTest) -> str:
    ending = "at" if test.kind == "constant-pressure" else "ending at"
    return f"{test.kind.replace('-', ' ')}, {ending} {BAR.text(test.pressure)}"


def _results(fit: Fit, test: FittedTest) -> list[tuple[str, str]]:
    steady = test.kind == "constant-pressure"
    total = float(test.points.course[1][-1])
    name, unit = notation.alpha_unit(fit.conditions.solids)
    alpha = unit.ranged(test.alpha or test.alpha_c)
    if test.alpha_c and not steady:
        alpha += f", at {BAR.text(test.cake_pressure)} across the cake"
    rows = [
        (f"Cake resistance {name}", alpha),
        ("Medium resistance Rm", PER_M.ranged(test.medium_resistance)),
        ("Filterability Fk", _S_PER_M2.ranged(test.filterability)),
    ]
    if (test.compressibility or not steady) and len(fit.tests) > 1:
        rows.append(("Compressibility s", PLAIN.ranged(test.compressibility, 2)))
    if best := test.optimum:
        rows += [
            ("Optimal time", notation.time_unit(best.time.value).ranged(best.time)),
            ("Optimal volume", notation.volume_unit(best.volume.value).ranged(best.volume)),
            ("Mean flow", notation.flow_unit(best.mean_flow.value).ranged(best.mean_flow)),
        ]
        if not steady or best.basis != Lines.basis:
            rows.append(("Optimum holds", best.basis))
        if best.volume.value > 2 * total:
            times = notation.number(best.volume.value / total, 2)
            rows.append(
                ("Extrapolated", f"to {times} times the test's volume; check the cake fits")
            )
    elif test.conditions.downtime and test.alpha_c:
        rows.append(("Optimal time", "none in sight"))
    if len(fit.tests) == 1 and (porosity := test.conditions.porosity):
        rows.append(("Porosity", PLAIN.text(porosity)))
    start, end = map(test.specimen.time_text, test.stretch)
    rows.append(("Fitted", f"{start} to {end}, up to {notation.volume_text(test.volume)}"))
    if total > 1.02 * test.volume:
        rows.append(("Filtrate in all", notation.volume_text(total)))
    began_earlier = any(span.start < test.stretch[0] for span in test.left_out)
    if test.start_resistance and began_earlier and not test.points.differenced:
        rows.append(("Resistance at its start", PER_M.text(test.start_resistance)))
    return rows


def _laws(test: FittedTest) -> list[Block]:
    if (law := test.law) is None or (law.name == "cake" and law.fits and test.used.all()):
        return []
    area = test.conditions.area
    if law.fits:
        rows = [("Law", f"{law.title}: {law.meaning}")]
    else:
        rows = [("Law", f"none fits the whole test: {_departure(test)}")]
    if found := test.capacity:
        per_area = _L_PER_M2.text(found.value / area)
        volume = notation.volume_unit(found.value).ranged(found)
        rows.append(("Capacity Vmax", f"{volume}, or {per_area}"))
    # A pair of mechanisms always fits as well as either, so only one that is preferred is shown.
    shown = [one for one in test.laws if one is law or "-" not in one.name]
    lines = [
        (
            one.title,
            f"{100 * one.misfit:.2f}",
            _L_PER_M2.bare(one.capacity.value / area if one.capacity and law.fits else None),
        )
        for one in shown
    ]
    return [Facts(rows), Table(["Laws compared", "Misfit\n%", "Vmax\nL/m²"], lines)]


def _departure(test: FittedTest) -> str:
    start, end = map(test.specimen.time_text, test.stretch)
    reasons = {span.reason for span in test.left_out}
    if Reason.RESISTANCE_CLIMBS in reasons:
        return f"the resistance turns up at {end}, so use no law to predict beyond that"
    if Reason.RESISTANCE_FALLS in reasons:
        return f"the resistance stops rising as it did at {end}"
    if not test.used[0]:
        return f"the filter behaved differently before {start}"
    return "the points bend away from every law"


def _together(fit: Fit) -> list[tuple[str, str]]:
    if fit.compressibility is None or fit.cake is None:
        alone = fit.cake and all(test.kind == "constant-pressure" for test in fit.tests)
        why = ": it takes several pressures, or a rising one" if alone else ""
        return [("Compressibility s", notation.UNKNOWN + why)]
    solids = fit.conditions.solids
    name, unit = notation.alpha_unit(solids)
    at_one_bar, at_one_pascal = (
        fit.cake.alpha_c_at(pressure) / (solids or 1) for pressure in (REFERENCE_PRESSURE, 1.0)
    )
    exponent = notation.number(fit.compressibility.value)
    medium = fit.cake.medium_resistance
    rows = [
        ("Compressibility s", PLAIN.ranged(fit.compressibility)),
        (f"{name} at 1 bar", unit.text(at_one_bar)),
        ("Power law", f"{name} = {unit.text(at_one_pascal)} × (Δp in Pa)^{exponent}"),
    ]
    if medium and len(fit.tests) > 1:
        rows.append(("Median Rm", PER_M.text(medium)))
    return rows

"""A fit in words and figures, for the terminal and for the report."""

from rig.lab import notation
from rig.lab.fitting.results import Fit, FittedTest
from rig.lab.notation import BAR, PER_M, PLAIN, Unit
from rig.lab.report.blocks import Block, Facts, Section, Text, Warnings
from rig.physics.carman import REFERENCE_PRESSURE

_S_PER_M2 = Unit("s/m²")


def fit_sections(fit: Fit) -> list[Section]:
    sections = [Section("Conditions", [Facts(_conditions(fit))])]
    for number, test in enumerate(fit.tests, 1):
        blocks: list[Block] = [Facts(_results(fit, test))]
        if omissions := fit.omissions(test):
            blocks.append(Facts([("Left out", f"{when}: {why}") for when, why in omissions]))
        name = f"Test {test.name or number}" if len(fit.tests) > 1 else "Result"
        sections.append(Section(f"{name}: {_description(test)}", blocks))
    closing: list[Block] = [
        Facts(_together(fit)),
        Text(
            "Brackets hold 90 % intervals. They cover the scatter of the readings, and not an"
            " error in the gauge, area, viscosity or solids."
        ),
        Warnings(fit.warnings),
    ]
    return [*sections, Section("Summary", closing)]


def _conditions(fit: Fit) -> list[tuple[str, str]]:
    given = fit.conditions
    rows = [
        ("Area", notation.M2.text(given.area, 4)),
        ("Viscosity", notation.MPA_S.text(given.viscosity, 4)),
        ("Solids", notation.KG_PER_M3.text(given.solids, 4)),
    ]
    if given.downtime:
        rows.append(("Downtime", notation.duration_text(given.downtime)))
    names = {quantity: quantity.replace("_", " ").capitalize() for quantity in fit.sources}
    return rows + [(f"{names[q]} column", source) for q, source in fit.sources.items()]


def _description(test: FittedTest) -> str:
    ending = "at" if test.kind == "constant-pressure" else "ending at"
    return f"{test.kind.replace('-', ' ')}, {ending} {BAR.text(test.pressure)}"


def _results(fit: Fit, test: FittedTest) -> list[tuple[str, str]]:
    steady = test.kind == "constant-pressure"
    name, unit = notation.alpha_unit(fit.conditions.solids)
    alpha = unit.ranged(test.alpha or test.alpha_c)
    if test.alpha_c and not steady:
        alpha += f", at {BAR.text(test.cake_pressure)} across the cake"
    rows = [
        (f"Cake resistance {name}", alpha),
        ("Medium resistance Rm", PER_M.ranged(test.medium_resistance)),
        ("Filterability Fk", _S_PER_M2.ranged(test.filterability)),
    ]
    if not steady and len(fit.tests) > 1:
        rows.append(("Compressibility s", PLAIN.ranged(test.compressibility, 2)))
    if best := test.optimum:
        rows += [
            ("Optimal time", notation.time_unit(best.time.value).ranged(best.time)),
            ("Optimal volume", notation.volume_unit(best.volume.value).ranged(best.volume)),
            ("Mean flow", notation.flow_unit(best.mean_flow.value).ranged(best.mean_flow)),
        ]
        if not steady:
            rows.append(("Optimum holds", best.basis))
        if best.volume.value > 2 * test.volume:
            times = notation.number(best.volume.value / test.volume, 2)
            rows.append(
                ("Extrapolated", f"to {times} times the test's volume; check the cake fits")
            )
    start, end = map(fit.time_text, test.stretch)
    rows.append(("Fitted", f"{start} to {end}, up to {notation.volume_text(test.volume)}"))
    began_earlier = any(span.start < test.stretch[0] for span in test.left_out)
    if test.start_resistance and began_earlier and not test.points.differenced:
        rows.append(("Resistance at its start", PER_M.text(test.start_resistance)))
    return rows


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
    return [
        ("Compressibility s", PLAIN.ranged(fit.compressibility)),
        (f"{name} at 1 bar", unit.text(at_one_bar)),
        ("Power law", f"{name} = {unit.text(at_one_pascal)} × (Δp in Pa)^{exponent}"),
    ]

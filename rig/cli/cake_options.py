"""The ways in which `rig plan` and `rig size` are told about the cake."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from rig import units
from rig.cli import options
from rig.cli.quantity_options import add_quantity, add_solids, fraction, share, solids_of
from rig.errors import InputError
from rig.lab.notation import KG_PER_M3, PERCENT, number
from rig.lab.planning.known_cake import KnownCake
from rig.lab.planning.saved_fit import cake_from_fit
from rig.physics.particles import alpha_from_particles, alpha_from_permeability

WAYS = "--alpha, --alpha-c, --mu-c-alpha, --fit, --particle-size or --permeability"

_MU_C_ALPHA = units.Kind("μ·c·α", "Pa.s/m2", "1e9 Pa.s/m2")


def add_cake(parser: argparse.ArgumentParser, *, with_runs: bool = False) -> None:
    source = parser.add_argument_group("the cake (one of these)").add_mutually_exclusive_group()
    add_quantity(source, "--alpha", units.SPECIFIC_RESISTANCE, 'α, such as "5e11 m/kg"')
    add_quantity(source, "--alpha-c", units.PER_AREA, 'α·c, such as "1e12 1/m2"')
    add_quantity(source, "--mu-c-alpha", _MU_C_ALPHA, 'μ·c·α, such as "1e9 Pa.s/m2"')
    source.add_argument("--fit", type=Path, metavar="FILE", help="saved from `rig fit --json`")
    if with_runs:
        meaning = "a past run (default: the last one that measured the cake)"
        source.add_argument("--run", type=options.count, metavar="RUN", help=meaning)
    add_quantity(source, "--particle-size", units.LENGTH, "the Sauter mean; needs --porosity")
    add_quantity(source, "--permeability", units.PERMEABILITY, 'of a filter aid: "1 darcy"')

    more = parser.add_argument_group("more about the cake")
    add_quantity(
        more, "--medium-resistance", units.RESISTANCE, 'Rm, such as "5e10 1/m"', zero_allowed=True
    )
    more.add_argument("--compressibility", type=fraction, metavar="S", help="s, from 0 to below 1")
    add_quantity(more, "--test-pressure", units.PRESSURE, "the drop at which α holds")
    add_solids(more)
    add_quantity(more, "--cake-density", units.DENSITY, "dry solids per volume of cake")
    more.add_argument("--porosity", type=share, metavar="SHARE", help='such as 0.4 or "40 %%"')
    add_quantity(more, "--particle-density", units.DENSITY, "of the solid itself")
    more.add_argument("--sphericity", type=share, metavar="SHARE", help="(default: 1)")


def stated_cake(
    arguments: argparse.Namespace, viscosity: float, cake_density: float | None = None
) -> KnownCake | None:
    """The cake from the one source that was given. `cake_density` is the rig file's."""
    if arguments.sphericity and not arguments.particle_size:
        raise InputError("--sphericity is used only with --particle-size")
    given = "the command line"
    if arguments.alpha:
        return KnownCake(source=given, alpha=arguments.alpha)
    if arguments.alpha_c or arguments.mu_c_alpha:
        return KnownCake(
            source=given, alpha_c=arguments.alpha_c or arguments.mu_c_alpha / viscosity
        )
    if arguments.fit:
        return cake_from_fit(arguments.fit)
    if arguments.particle_size or arguments.permeability:
        return _bed(arguments, _cake_density(arguments) or cake_density)
    return None


def amended(known: KnownCake, arguments: argparse.Namespace) -> KnownCake:
    """The cake, with whatever else the options say about it."""
    changes = {
        "medium_resistance": arguments.medium_resistance,
        "compressibility": arguments.compressibility,
        "pressure": arguments.test_pressure,
        "cake_density": _cake_density(arguments),
        "cautions": (*known.cautions, *solids_of(arguments.solids)[1]),
    }
    return replace(known, **{name: value for name, value in changes.items() if value is not None})


@contextmanager
def within_the_model() -> Iterator[None]:
    """Values that no filter has, most often a slip in an exponent, are refused as bad input."""
    remedy = "check the values, their exponents and their units"
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{error}; {remedy}") from None
    except ArithmeticError:
        raise InputError(f"a value is too large or too small to work with; {remedy}") from None


def _bed(arguments: argparse.Namespace, density: float | None) -> KnownCake:
    size = arguments.particle_size
    porosity = arguments.porosity
    if size and not porosity:
        raise InputError("--particle-size needs the cake's porosity; add --porosity, such as 0.4")
    if density is None:
        raise InputError(
            "α needs the cake's density; add --cake-density, or --porosity and --particle-density"
        )
    if size:
        solid = density / (1 - porosity)
        alpha = alpha_from_particles(
            size,
            porosity=porosity,
            particle_density=solid,
            sphericity=arguments.sphericity or 1.0,
        )
        source = (
            f"particles of {number(size * 1e6)} µm and {KG_PER_M3.text(solid)},"
            f" porosity {PERCENT.text(porosity)}"
        )
    else:
        alpha = alpha_from_permeability(arguments.permeability, cake_density=density)
        darcies = units.conversion("darcy", units.PERMEABILITY).from_si(arguments.permeability)
        source = f"a permeability of {number(darcies)} darcy"
    caution = (
        "This α is that of a clean, rigid bed. Fines and soft solids can raise it many times "
        "over: confirm it with a test."
    )
    return KnownCake(source=source, alpha=alpha, cautions=(caution,))


def _cake_density(arguments: argparse.Namespace) -> float | None:
    porosity = arguments.porosity
    solid = arguments.particle_density
    if porosity == 1:
        raise InputError("--porosity: leaves no room for solids; give one below 1")
    if solid and arguments.cake_density:
        raise InputError("give --cake-density or --particle-density: each settles the other")
    if solid and not porosity:
        raise InputError("--particle-density needs the cake's porosity; add --porosity")
    if porosity and not (solid or arguments.particle_size):
        raise InputError("--porosity needs --particle-density or --particle-size; add one")
    density: float | None = (1 - porosity) * solid if solid else arguments.cake_density
    return density

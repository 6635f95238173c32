"""Chooses the balance of a cycle's solids and liquid that is least sensitive to the meters."""

from rig.estimation.whole_cycle.record import Balance
from rig.physics.process import Process
from rig.physics.steps import FilterKind

# One standard deviation of each, as a share.
_CHAMBER_ERROR = 0.015  # cloths and plates that bow take a little of the maker's figure
_DIFFERENCE_ERROR = 0.03  # of a charge: its own, the meter's, and the first rush that is missed
_CAKE_DENSITY_ERROR = 0.06  # it is measured on a small cake, at another pressure


def balance_of(process: Process, filtrate: float, measured_solids: float | None) -> Balance:
    """After this much filtrate. `measured_solids` are in a volume of feed, by a density meter."""
    in_feed = measured_solids or solids_in_feed(process)
    densities = process.densities
    charge = process.charge
    if process.chamber_volume:
        return Balance(
            solids_per_volume=in_feed or process.solids,
            is_feed_measured=bool(measured_solids),
            held_volume=process.chamber_volume if in_feed or not process.solids else 0.0,
            has_chambers=True,
            contents=process.chamber_volume,
            contents_error=_CHAMBER_ERROR,
            densities=densities,
        )
    if process.kind is FilterKind.NUTSCHE and charge and in_feed and filtrate < charge:
        left = charge - filtrate
        by_difference = _DIFFERENCE_ERROR * charge / left
        if by_difference < _CAKE_DENSITY_ERROR or not process.cake_density:
            return Balance(
                solids_per_volume=in_feed,
                is_feed_measured=bool(measured_solids),
                held_volume=left,
                contents=left,
                contents_error=min(by_difference, 1.0),
                densities=densities,
            )
    solids = process.solids
    cake_density = process.cake_density
    return Balance(
        solids_per_volume=solids,
        contents=solids * filtrate / cake_density if solids and cake_density else None,
        contents_error=_CAKE_DENSITY_ERROR,
        is_measured=False,
        densities=densities,
    )


def solids_in_feed(process: Process) -> float | None:
    """Dry solids in a volume of slurry."""
    if process.feed_solids and process.densities:
        return process.densities.solids_per_volume(process.feed_solids)
    if process.solids and process.cake_density:
        return process.solids / (1 + process.solids / process.cake_density)
    return None


def stated_full_volume(process: Process, cake_density: float | None) -> float | None:
    """The filtrate at which a cake of this density fills a press, or uses up a Nutsche's charge."""
    in_feed = solids_in_feed(process)
    if not (in_feed and cake_density and cake_density > in_feed):
        return None
    if process.chamber_volume:
        return process.chamber_volume * (cake_density / in_feed - 1)
    return process.charge and process.charge * (1 - in_feed / cake_density)

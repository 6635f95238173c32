"""A precoat filter behind a centrifugal pump and a throttling valve."""

import math

from rig.lab.notation import (
    BAR,
    M2,
    M_PER_H,
    MM,
    Unit,
    duration_text,
    flow_text,
    volume_text,
)
from rig.lab.report.conditions import STOP_REASONS
from rig.lab.sizing.answer import Answer, Slurry, unusual
from rig.physics.process import StopReason
from rig.physics.sizing import size_precoat

_ENDS = STOP_REASONS | {StopReason.BATCH_DONE: "its share of the time"}


def precoat_answer(
    slurry: Slurry,
    *,
    flow: float,
    period: float | None,
    downtime: float,
    beta0: float,
    shutoff_pressure: float,
    max_cake: float,
    precoat: float,
) -> Answer:
    """`precoat` is the filter aid laid per area."""
    share = slurry.cake_per_filtrate
    sized = size_precoat(
        slurry.cake,
        flow=flow,
        period=period,
        beta0=beta0,
        shutoff_pressure=shutoff_pressure,
        viscosity=slurry.viscosity,
        downtime=downtime,
        full_volume_per_area=max_cake / share if share else math.inf,
    )
    thickness = share * sized.volume / sized.area if share else None
    warnings = [*unusual("β₀", beta0, M_PER_H, 1.5, 2.5), *slurry.warnings(shutoff_pressure)]
    if share is None:
        warnings.append("The cake may not fit. Add --solids and --cake-density to check it.")
    duty = f"a mean flow of {flow_text(flow)}"
    cycles = []
    if period:
        duty = f"{volume_text(flow * period)} in {duration_text(period)}"
        cycles = [("Cycles", str(sized.cycles))]
    return Answer(
        "Precoat filter",
        given=[
            ("Duty", f"{duty}, cleaning included"),
            ("Downtime", duration_text(downtime)),
            ("Flux β₀", f"{M_PER_H.text(beta0)}, the valve then left where it is"),
            ("Pump", f"{BAR.text(shutoff_pressure)} at shutoff"),
            *slurry.facts(),
        ],
        rows=[
            ("Area needed", M2.text(sized.area)),
            ("Pump flow at β₀", flow_text(beta0 * sized.area)),
            *cycles,
            ("Stop after", f"{duration_text(sized.time)} ({_ENDS[sized.stop_reason]})"),
            ("Filtrate a cycle", volume_text(sized.volume)),
            ("Cake thickness", f"{MM.text(thickness)}, with room for {MM.text(max_cake)}"),
            ("Precoat a cycle", Unit("kg").text(precoat * sized.area)),
        ],
        values={
            "area_m2": sized.area,
            "pump_flow_m3_per_s": beta0 * sized.area,
            "cycles": sized.cycles,
            "stop_time_s": sized.time,
            "stop_reason": sized.stop_reason,
            "volume_m3": sized.volume,
            "mean_flow_m3_per_s": flow,
            "cake_thickness_m": thickness,
            "precoat_kg": precoat * sized.area,
        },
        warnings=warnings,
    )

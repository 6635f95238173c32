"""A rotary vacuum drum."""

from rig.lab.notation import BAR, M2, MM, PERCENT, Unit, duration_text, flow_text, number
from rig.lab.sizing.answer import Answer, Slurry
from rig.physics.sizing import FOOT, size_drum

_ATMOSPHERE = 101_325.0
_THINNEST_CAKE = 3e-3  # that a knife or a string takes off
_FEET = Unit("ft", FOOT)
_KG_PER_H = Unit("kg/h", 1 / 3600)


def drum_answer(
    slurry: Slurry, *, flow: float, pressure: float, submergence: float, turn_time: float
) -> Answer:
    drum = size_drum(
        slurry.cake,
        flow=flow,
        pressure=pressure,
        viscosity=slurry.viscosity,
        submergence=submergence,
        turn_time=turn_time,
    )
    cake_rate = flow * slurry.solids if slurry.solids else None
    share = slurry.cake_per_filtrate
    thickness = share * flow * turn_time / drum.area if share else None
    warnings = slurry.warnings(pressure)
    if pressure >= _ATMOSPHERE:
        warnings.append(f"No vacuum gives a drop of {BAR.text(pressure)}.")
    if thickness and thickness < _THINNEST_CAKE:
        warnings.append(
            f"A cake of {MM.text(thickness)} is hard to discharge. Turn the drum more slowly."
        )
    size = f"{_FEET.bare(drum.diameter)} × {_FEET.text(drum.length)} (diameter × length)"
    turning = f"{duration_text(turn_time)} ({number(60 / turn_time)} rpm)"
    return Answer(
        "Rotary drum",
        given=[
            ("Duty", f"{flow_text(flow)} at {BAR.text(pressure)}"),
            ("One turn", f"{turning}, {PERCENT.text(submergence)} of it submerged"),
            *slurry.facts(),
        ],
        rows=[
            ("Area needed", M2.text(drum.area)),
            ("Stock drums", f"{drum.drums} of {size}, {M2.text(drum.stock_area)}"),
            ("Dry cake", _KG_PER_H.text(cake_rate)),
            ("Cake thickness", MM.text(thickness)),
        ],
        values={
            "area_m2": drum.area,
            "drums": drum.drums,
            "diameter_m": drum.diameter,
            "length_m": drum.length,
            "stock_area_m2": drum.stock_area,
            "cake_kg_per_s": cake_rate,
            "cake_thickness_m": thickness,
        },
        warnings=warnings,
    )

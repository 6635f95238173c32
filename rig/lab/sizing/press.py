"""A filter press: for one filling, or for a duty in dry solids a day."""

import math

from rig.errors import InputError
from rig.lab.notation import BAR, M2, MM, PERCENT, duration_text, volume_text
from rig.lab.planning.whole_cycle import DAY
from rig.lab.sizing.answer import Answer, Slurry, unusual
from rig.physics.sizing import filling_time, size_press
from rig.text.words import dry_mass_text


def press_answer(
    slurry: Slurry,
    *,
    volume: float,
    time: float,
    pressure: float,
    plate_area: float | None,
    fill: float,
) -> Answer:
    cake_volume = volume * slurry.cake_per_filtrate if slurry.cake_per_filtrate else None
    press = size_press(
        slurry.cake,
        volume=volume,
        time=time,
        pressure=pressure,
        viscosity=slurry.viscosity,
        plate_area=plate_area,
        cake_volume=cake_volume,
        fill=fill,
    )
    frames = "give --plate to count them"
    thickness = "needs --plate, --solids and --cake-density"
    if press.frames and plate_area:
        frames = f"{press.frames}, with {M2.text(2 * press.frames * plate_area)} on their two faces"
    if press.frame_thickness:
        thickness = f"{MM.text(press.frame_thickness)}, {PERCENT.text(fill)} full"
    duty = f"{volume_text(volume)} in {duration_text(time)} at {BAR.text(pressure)}"
    return Answer(
        "Plate-and-frame press",
        given=[("Duty", duty), *slurry.facts()],
        rows=[
            ("Area needed", M2.text(press.area)),
            ("Frames", frames),
            ("Frame thickness", thickness),
            ("Cake volume", volume_text(cake_volume)),
        ],
        values={
            "area_m2": press.area,
            "frames": press.frames,
            "frame_thickness_m": press.frame_thickness,
            "cake_volume_m3": cake_volume,
        },
        warnings=[*unusual("The fill", fill, PERCENT, 70, 90), *slurry.warnings(pressure)],
    )


def press_for_duty(
    slurry: Slurry,
    *,
    duty: float,
    pressure: float,
    depth: float,
    steps_time: float,
    downtime: float,
    plate_area: float | None,
    fill: float,
) -> Answer:
    """`duty` is in dry solids a second. A chamber of this `depth` has a cake on each side."""
    solids = slurry.solids
    density = slurry.known.cake_density
    if not (solids and density):
        raise InputError("a duty in dry solids needs --solids and --cake-density; add them")
    throughput = fill * density * depth / 2 / solids
    feed_time = filling_time(slurry.cake, throughput, pressure, slurry.viscosity)
    length = feed_time + steps_time + downtime
    area = duty * length / (solids * throughput)
    chambers = math.ceil(area / (2 * plate_area)) if plate_area else None
    return Answer(
        "Filter press",
        given=[
            ("Duty", f"{duty * DAY / 1000:.3g} t of dry solids a day, at {BAR.text(pressure)}"),
            ("Chambers", f"{MM.text(depth)} deep, {PERCENT.text(fill)} full"),
            *slurry.facts(),
        ],
        rows=[
            ("Area needed", M2.text(area)),
            ("Chamber volume", volume_text(area * depth / 2)),
            ("Chambers", str(chambers or "give --plate to count them")),
            ("Feed takes", duration_text(feed_time)),
            ("Cycle", f"{duration_text(length)}, or {DAY / length:.1f} a day"),
            ("Dry solids", f"{dry_mass_text(duty * length)} a cycle"),
        ],
        values={
            "area_m2": area,
            "chamber_volume_m3": area * depth / 2,
            "frames": chambers,
            "feed_time_s": feed_time,
            "cycle_time_s": length,
            "dry_solids_kg": duty * length,
        },
        warnings=slurry.warnings(pressure),
    )

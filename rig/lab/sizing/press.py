"""A plate-and-frame press."""

from rig.lab.notation import BAR, M2, MM, PERCENT, duration_text, volume_text
from rig.lab.sizing.answer import Answer, Slurry, unusual
from rig.physics.sizing import size_press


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
    frames, thickness = "give --plate to count them", "needs --plate, --solids and --cake-density"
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

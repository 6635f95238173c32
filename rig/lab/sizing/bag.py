"""A bag house."""

import math

from rig.lab.notation import M2, MPA_S, Unit, duration_text, flow_text, number
from rig.lab.sizing.answer import Answer, unusual
from rig.physics.bag_house import FOOT_PER_MINUTE, INCH_OF_WATER, size_bag_house

_FT_PER_MIN = Unit("ft/min", FOOT_PER_MINUTE, digits=4)
_IN_WATER = Unit("inH2O", INCH_OF_WATER)


def bag_answer(
    *,
    flow: float,
    viscosity: float,
    dust: float,
    time: float,
    pressure: float,
    kf: float,
    kd: float,
    bag: tuple[float, float] | None,
) -> Answer:
    """`bag` is one bag's diameter and length."""
    house = size_bag_house(
        flow=flow,
        viscosity=viscosity,
        dust=dust,
        time=time,
        pressure=pressure,
        kf=kf,
        kd=kd,
        bag_area=math.pi * math.prod(bag) if bag else None,
    )
    velocity = f"{_FT_PER_MIN.text(house.velocity)} ({number(house.velocity * 60)} m/min)"
    return Answer(
        "Bag house",
        given=[
            ("Gas at the filter", f"{flow_text(flow)}, {MPA_S.text(viscosity)}"),
            ("Dust", f"{number(dust * 1e3)} g/m³"),
            ("Cleaned after", f"{duration_text(time)}, at {_IN_WATER.text(pressure)}"),
            ("Constants", f"Kf {number(kf)}, Kd {number(kd)}"),
        ],
        rows=[
            ("Face velocity", velocity),
            ("Area needed", M2.text(house.area)),
            ("Bags", str(house.bags or "give --bag-diameter and --bag-length to count them")),
        ],
        values={
            "area_m2": house.area,
            "bags": house.bags,
            "velocity_m_per_s": house.velocity,
            "flow_m3_per_s": flow,
        },
        warnings=[
            *unusual("The face velocity", house.velocity, _FT_PER_MIN, 1, 8),
            *unusual("The pressure drop", pressure, _IN_WATER, 2, 6),
            *unusual("The time between cleanings", time, Unit("min", 60), 2, 15),
        ],
    )

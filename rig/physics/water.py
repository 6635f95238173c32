"""Water, which most filtrates are taken to resemble."""

WATER_DENSITY = 1000.0


def water_viscosity(temperature: float) -> float:
    """By Vogel's equation, from −20 to 150 °C. Beyond that range it stays at the range's end."""
    return float(2.414e-5 * 10 ** (247.8 / (min(max(temperature, 253.15), 423.15) - 140)))

"""A cake's specific resistance when no filtration test is to be had."""


def alpha_from_particles(
    diameter: float, *, porosity: float, particle_density: float, sphericity: float = 1.0
) -> float:
    """Kozeny's α for a rigid bed. `diameter` is the surface-weighted (Sauter) mean."""
    return 150 * (1 - porosity) / (particle_density * porosity**3 * (sphericity * diameter) ** 2)


def alpha_from_permeability(permeability: float, *, cake_density: float) -> float:
    """`permeability` is in m², and `cake_density` is dry solids per volume of cake."""
    return 1 / (permeability * cake_density)

"""What a balance, an oven and a ruler say of a cake once it is out of the filter."""

from dataclasses import dataclass

from rig.physics.balances import liquid_ratio


@dataclass(frozen=True)
class WeighedCake:
    """The masses are of the whole cake. Any of these may be unknown."""

    wet_mass: float | None = None
    dry_mass: float | None = None
    thickness: float | None = None
    sample_moisture: float | None = None
    """Of an oven sample, as liquid over wet mass."""

    @property
    def moisture(self) -> float | None:
        """Liquid over wet mass."""
        if self.sample_moisture is not None:
            return self.sample_moisture
        if self.wet_mass and self.dry_mass:
            return 1 - self.dry_mass / self.wet_mass
        return None

    @property
    def solids_mass(self) -> float | None:
        if self.dry_mass is None and self.wet_mass and self.moisture is not None:
            return self.wet_mass * (1 - self.moisture)
        return self.dry_mass

    def solids(self, filtrate: float | None) -> float | None:
        """Carman's c: dry cake for each volume of filtrate."""
        if self.solids_mass and filtrate and filtrate > 0:
            return self.solids_mass / filtrate
        return None

    def porosity(
        self, area: float, liquid_density: float, particle_density: float | None
    ) -> float | None:
        """From the first pair that is known of the cake's, the solids' and the liquid's volumes.

        The liquid's volume stands for the pores', which holds only for a cake that was not dried.
        """
        mass = self.solids_mass
        moisture = self.moisture
        if mass and self.thickness and particle_density:
            return 1 - mass / particle_density / (area * self.thickness)
        if moisture is None:
            return None
        liquid_per_mass = liquid_ratio(moisture) / liquid_density
        if particle_density:
            return liquid_per_mass / (liquid_per_mass + 1 / particle_density)
        if mass and self.thickness:
            return mass * liquid_per_mass / (area * self.thickness)
        return None

    def density(
        self, area: float, liquid_density: float, particle_density: float | None
    ) -> float | None:
        """Dry solids in a volume of cake."""
        if self.solids_mass and self.thickness:
            return self.solids_mass / (area * self.thickness)
        porosity = self.porosity(area, liquid_density, particle_density)
        return particle_density * (1 - porosity) if particle_density and porosity else None

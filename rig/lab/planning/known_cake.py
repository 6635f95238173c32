"""A cake's constants as they were stated or measured, and where they came from."""

from dataclasses import dataclass

from rig.errors import InputError
from rig.lab.notation import M_PER_KG, PER_M, PER_M2, UNKNOWN, number
from rig.lab.rig_units import RigUnits
from rig.physics.carman import REFERENCE_PRESSURE, Cake

# With s not known, α may be used up to this multiple of its test pressure without a warning.
_FAIR_REACH = 1.5
_NOTABLE_DOUBT = 0.1  # in α, which is 5 % in the area that a duty needs


@dataclass(frozen=True, kw_only=True)
class KnownCake:
    """None means not known. α is preferred to α·c, since it carries over to other slurries."""

    source: str
    alpha: float | None = None
    alpha_c: float | None = None
    medium_resistance: float | None = None
    compressibility: float | None = None
    pressure: float | None = None
    """The drop across the cake at which α holds."""
    cake_density: float | None = None
    highest_tested: float | None = None
    most_compressibility: float | None = None
    """The highest pressure of a study, and the upper end of its interval for s."""
    cautions: tuple[str, ...] = ()

    @property
    def solids(self) -> float | None:
        """Of the slurry that was measured."""
        return self.alpha_c / self.alpha if self.alpha_c and self.alpha else None

    def cake(self, solids: float | None) -> Cake:
        alpha_c = self.alpha * solids if self.alpha and solids else self.alpha_c
        if not alpha_c:
            raise InputError(
                'α needs the dry solids per volume of filtrate; add --solids, such as "2 kg/m3"'
            )
        s = max(self.compressibility or 0.0, 0.0)
        if s >= 1:
            raise InputError(
                f"{self.source}: s is {number(s)}, and the model holds only below 1; "
                "set it with --compressibility"
            )
        if s and self.pressure is None:
            raise InputError(
                "a compressible cake's α holds at one pressure; add --test-pressure, such as "
                '"1 bar", or "1 Pa" for α₀'
            )
        to_reference = (REFERENCE_PRESSURE / (self.pressure or REFERENCE_PRESSURE)) ** s
        return Cake(alpha_c * to_reference, self.medium_resistance or 0.0, s)

    def warnings(self, highest: float, shown: RigUnits) -> list[str]:
        """For a filter that works up to this pressure."""
        tested = self.pressure
        texts = list(self.cautions)
        if self.compressibility is None and tested and highest > _FAIR_REACH * tested:
            texts.append(
                f"α holds at {shown.pressure.text(tested)} and is used up to "
                f"{shown.pressure.text(highest)}, but s is not known. A cake that compresses will "
                "filter more slowly. Test at a second pressure, or try --compressibility 0.5."
            )
        if self.compressibility is None or not tested or not self.highest_tested:
            return texts
        if highest > _FAIR_REACH * self.highest_tested:
            texts.append(
                f"The tests went up to {shown.pressure.text(self.highest_tested)}, and their law is"
                f" used up to {shown.pressure.text(highest)}. Test at that pressure too."
            )
        most = self.most_compressibility or 0.0
        if (more := (highest / tested) ** max(most - self.compressibility, 0) - 1) > _NOTABLE_DOUBT:
            texts.append(
                f"The tests allow an s of up to {number(most, 2)}, with which α at"
                f" {shown.pressure.text(highest)} would be {100 * more:.0f} % higher."
            )
        return texts

    def facts(self, solids: float | None, shown: RigUnits) -> list[tuple[str, str]]:
        alpha_c = self._stated_alpha_c(solids)
        s = self.compressibility
        where = f" at {shown.pressure.text(self.pressure)}" if self.pressure else ""
        assumed = f"{UNKNOWN}, taken as 0"
        medium = self.medium_resistance
        return [
            ("Constants from", self.source),
            *([("Cake resistance α", M_PER_KG.text(alpha_c / solids) + where)] if solids else []),
            ("α·c", PER_M2.text(alpha_c) + where),
            ("Compressibility s", assumed if s is None else number(max(s, 0.0))),
            ("Medium resistance Rm", assumed if medium is None else PER_M.text(medium)),
        ]

    def as_json(self, solids: float | None) -> dict[str, object]:
        """The keys of the `cake` that `rig fit --json` prints."""
        alpha_c = self._stated_alpha_c(solids)
        return {
            "source": self.source,
            "pressure_pa": self.pressure,
            "alpha_m_per_kg": alpha_c / solids if solids else None,
            "alpha_c_per_m2": alpha_c,
            "medium_resistance_per_m": self.medium_resistance,
            "compressibility": self.compressibility,
        }

    def _stated_alpha_c(self, solids: float | None) -> float:
        return self.cake(solids).alpha_c_at(self.pressure or REFERENCE_PRESSURE)

"""The constants of a cake from a filtration test. All numbers are SI; intervals are 90 %."""

from rig.lab.fitting.api import fit_file, fit_readings
from rig.lab.fitting.results import Fit, FittedTest
from rig.lab.tables.hints import Hints

__all__ = ["Fit", "FittedTest", "Hints", "fit_file", "fit_readings"]

"""Where a test began, when its first reading came later."""

from rig.lab.arrays import Array
from rig.lab.fitting.readings import Readings

UNTARED = (
    "The first reading is not zero, and was taken for the empty vessel. If filtrate had passed"
    " before it, Rm includes that cake."
)


def find_origin(readings: Readings, volume: Array, first_flow: float) -> tuple[float, float]:
    """The time and the vessel's reading at which the filter was clean."""
    time = readings.time
    start, held = float(time[0]), float(volume[0])
    if readings.stopwatch and start > 0:
        # The flow may have been a few times greater before the first reading, but no more.
        plausible = first_flow * start
        first_step = first_flow * (time[1] - start)
        if held > 0 and (0.3 * plausible <= held <= 4 * plausible or held <= 1.5 * first_step):
            return 0.0, 0.0
        if held > 0 and start <= 2 * (time[1] - start):
            return 0.0, held - plausible
    return start, held

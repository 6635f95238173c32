"""How deep a pump's pulses are, from readings that may be slower than the pulses."""

from collections import deque

import numpy as np

_WINDOW = 60  # readings, so that some fall near a crest and some near a trough
_EVERY = 10  # readings, to spare the step's time
_EVEN_SPEED = 0.04  # the most that the speed may stray from its trend in a window
_FADING = 0.999  # for each window: pulses that keep time with the readings hide for many minutes
_TREND = np.vander(np.linspace(-1, 1, _WINDOW), 3)
_ABOUT_TREND = np.eye(_WINDOW) - _TREND @ np.linalg.pinv(_TREND)


class Ripple:
    def __init__(self) -> None:
        self._readings: deque[tuple[float, float, float]] = deque(maxlen=_WINDOW)
        self._depths = deque([0.0], maxlen=_WINDOW // _EVERY // 2 + 1)
        self._count = 0
        self.depth = 0.0
        """From trough to crest."""

    def add(self, pressure: float, speed: float, *, is_limited: bool) -> None:
        self._readings.append((pressure, speed, is_limited))
        self._count += 1
        if self._count % _EVERY or self._count < _WINDOW:
            return
        pressures, speeds, limited = np.array(self._readings).T
        # Where the speed turns, or the pressure meets its ceiling, there is a bend but no pulse.
        is_even = np.ptp(_ABOUT_TREND @ speeds) < _EVEN_SPEED * speeds.mean()
        if is_even and limited[:_EVERY].any() == limited[-_EVERY:].any():
            residuals = np.sort(_ABOUT_TREND @ pressures)
            self._depths.append(float(residuals[-2] - residuals[1]))  # less one spike each way
            self.depth = max(min(self._depths), _FADING * self.depth)

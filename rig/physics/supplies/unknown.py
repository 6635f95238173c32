"""Whatever drives a rig that we only observe. All that is known of it is learnt from readings."""

import math


class UnknownSupply:
    kind = "unknown"
    is_gas = False
    is_vacuum = False
    displaces = False
    runs_away = False
    stalls = False
    ramp_time = 0.0
    most_pressure = math.inf
    most_flow = math.inf

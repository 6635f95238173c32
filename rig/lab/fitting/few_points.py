"""How well a few readings of a changing pressure fix the cake law.

The law is far from linear over what so few readings allow, and the flow at each reading and the
filtrate before the first are themselves inferred. These and s are therefore found by importance
sampling: each trial is weighted by its likelihood.
"""

import numpy as np

from rig.lab.arrays import Array, Mask
from rig.lab.fitting.laws import cake_shares
from rig.lab.fitting.readings import FitPoints
from rig.lab.fitting.uncertainty import DRAWS, volume_errors
from rig.physics.resistance import MOST_COMPRESSIBILITY

MOST_POINTS = 12  # with more, the law is near enough to linear within their errors
_TRIALS = 8_000  # twice the draws that are picked from them
_RIGID = 0.15  # about this share of trials has s = 0: many cakes are rigid, and s must reach zero
_NO_MEDIUM = 0.1  # the weight of a trial that needs Rm below zero, which is then taken for zero


def tried_parameters(points: FitPoints, used: Mask) -> Array:
    """Rows of the parameters of `laws.power`, drawn as the readings make them likely."""
    random = np.random.default_rng(0)  # the same table always gives the same intervals
    drop = points.pressure[used]
    flow = points.flow[used]
    volume = points.volume[used]
    slopes = np.maximum(random.uniform(-_RIGID, MOST_COMPRESSIBILITY, (_TRIALS, 1)), 0.0)
    # Either inferred flow may be the more accurate, and the truth may lie beyond both.
    rival = flow if points.rival_flow is None else points.rival_flow[used]
    flows = flow * (rival / flow) ** random.normal(0.5, 1.5, (_TRIALS, 1))
    volumes = np.maximum(volume + volume_errors(points, random, _TRIALS), 0.0)
    last_loads = np.maximum(flows * volumes, 1e-300)[:, -1:]
    shares = cake_shares(flows * volumes / last_loads, slopes)
    # A gauge errs by a fixed amount, and a flow by a share.
    sizes = (drop / drop.mean()) ** random.choice([0.0, 0.0, 0.0, 0.5, 0.5, 1.0], (_TRIALS, 1))
    terms = np.stack((shares, flows / flow[-1]), axis=-1) / sizes[..., None]
    normal = terms.transpose(0, 2, 1) @ terms + 1e-12 * np.eye(2)
    covariance = np.linalg.inv(normal)
    best = (covariance @ terms.transpose(0, 2, 1) @ (drop / sizes)[..., None])[..., 0]
    squares = np.sum((drop / sizes - (terms @ best[..., None])[..., 0]) ** 2, axis=1) + 1e-300
    freedom = len(drop) - 3  # one fewer than a known kind of error would leave
    rounded = np.mean((points.least_errors[used] * drop / sizes) ** 2, axis=1)
    squares = np.maximum(squares, freedom * rounded)
    errors = (np.linalg.cholesky(covariance) @ random.standard_normal((_TRIALS, 2, 1)))[..., 0]
    cakes, mediums = (
        best + errors * np.sqrt(squares / random.chisquare(freedom, _TRIALS))[:, None]
    ).T

    evidence = -np.log(sizes).sum(axis=1) - np.log(np.linalg.det(normal)) / 2
    evidence -= freedom / 2 * np.log(squares)
    weights = np.exp(evidence - evidence.max()) * np.where(mediums < 0, _NO_MEDIUM, 1.0)
    cakes = cakes + np.minimum(mediums, 0.0) * flows[:, -1] / flow[-1]
    # The drop across the cake is stated for the last flow and volume as they were read.
    cakes *= cake_shares(flow[-1] * volume[-1] / last_loads, slopes)[:, 0]
    rows = np.column_stack((cakes, np.maximum(mediums, 0.0) / flow[-1], 1 / (1 - slopes)))
    return np.asarray(random.choice(rows, DRAWS, p=weights / weights.sum()))

"""Ways to sample ruin by following the surplus. Each gives weighted paths, whose mean weight is the probability."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estruin._support.arrays import Floats
from estruin.ruin.simulation.kernels import SURPLUS, TIME
from estruin.ruin.simulation.motion import TOP, Motion

#: Paths stop at a surplus from which so many of all of them would still be ruined.
_PATHS_LEFT_OUT = 0.05
_BISECTIONS = 44


class Sample(NamedTuple):
    """The outcomes of some paths, in the motion's unit, and the logarithms of their weights."""

    outcomes: Floats
    log_weights: Floats
    #: The estimated weight of the ruins that would have come after the paths were stopped.
    left_out: float = 0.0


#: Takes a number of paths and a generator.
Sampler = Callable[[int, np.random.Generator], Sample]


class Walks:
    """Paths that are tilted by `theta` towards ruin, and stop as safe at the surplus `top`.

    A ruined one has the weight exp(−θ (start + deficit) + K(θ) time), where K is the motion's cumulant function.
    """

    def __init__(self, motion: Motion, horizon: float, top: float = TOP, theta: float = 0.0) -> None:
        self._theta, self._cumulant = theta, motion.cumulant(theta) if theta else 0.0
        self._motion = motion.tilted(theta) if theta else motion
        self._bands = self._motion.bands(horizon, top)

    def __call__(self, starts: Floats, horizons: Floats | float, generator: np.random.Generator) -> Sample:
        motion, bands = self._motion, self._bands
        outcomes = motion.follow(bands, starts, horizons, generator, sharp_low=True)
        # Where the stand-in's Brownian motion reaches 0, a jump too small to be drawn has passed it.
        crept = np.flatnonzero((outcomes[:, SURPLUS] == 0) & (outcomes[:, TIME] > 0))
        jumped = crept[generator.random(crept.size) * bands.sigma[0] ** 2 > motion.variance * (1 + 1e-12)]
        outcomes[jumped, SURPLUS:] = bands.cutoff[0] * np.array([-1.0, 1.0, 1.0])
        if 0 < motion.slope < np.inf:
            # From no capital, the jumps that are left to the drift bring ruin at once, by their share of the slope.
            empty = np.flatnonzero(starts == 0)
            at_once = empty[generator.random(empty.size) * motion.slope > bands.drift[0]]
            outcomes[at_once] = bands.cutoff[0] * np.array([1 / motion.slope, -1.0, 1.0, 0.0])
        log_ratio = self._theta * (outcomes[:, SURPLUS] - starts) + self._cumulant * outcomes[:, TIME]
        return Sample(outcomes, np.where(np.isfinite(outcomes[:, TIME]), log_ratio, -np.inf))


def followed(motion: Motion, capital: float, horizon: float, paths: int, theta: float = 0.0) -> Sampler:
    """Paths from the capital until they are ruined or safe: as they come, or tilted by `theta`."""
    top, later = (motion.tilted(theta) if theta else motion).safe_level(capital, _PATHS_LEFT_OUT / paths)
    walks, cumulant = Walks(motion, horizon, top, theta), motion.cumulant(theta) if theta else 0.0
    later *= float(np.exp(-theta * capital + (cumulant * horizon if cumulant > 0 else 0.0)))

    def sample(count: int, generator: np.random.Generator) -> Sample:
        outcomes, log_weights, _ = walks(np.full(count, capital), horizon, generator)
        return Sample(outcomes, log_weights, later * int(np.count_nonzero(outcomes[:, SURPLUS] >= top)))

    return sample


def best_tilt(motion: Motion, decay: float, capital: float, horizon: float) -> float:
    """The rate θ ≤ `decay` with the least bound exp(−θ capital + horizon × max(K(θ), 0)) on ruin.

    K is the motion's cumulant function. For ruin ever this is Cramér's root, if there is one.
    """

    def improves(theta: float) -> bool:
        value = motion.cumulant(theta)
        slope = (value - motion.cumulant(theta * (1 - 1e-6))) / (1e-6 * theta)
        return bool(value <= 0 or slope * horizon < capital)

    return last_rate(improves, decay)


def last_rate(holds: Callable[[float], bool], most: float) -> float:
    """The largest rate up to `most` at which a condition holds, which it does for all lower ones."""
    low, high = 2.0**-320, min(most, 2.0**30)
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low

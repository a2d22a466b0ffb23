"""Rare ruin with heavy tails, as a geometric sum of ladder heights that passes the capital."""

import math

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin.levy.ladder import Ladder
from estruin.ruin.simulation.estimators import Sample, last_rate
from estruin.ruin.simulation.jumps import Jumps, table_of, tabulate
from estruin.ruin.simulation.kernels import SURPLUS, TIME, climb
from estruin.ruin.simulation.motion import Motion, reach

_PILOT_PATHS, _PILOT_ROUNDS = 1000, 3
#: Each of the two kinds of sum gets at least this share of the paths.
_LEAST_SHARE = 0.05


class AsmussenKroese:
    """A sampler of ruin ever, for claims with a net profit and at most a Brownian part.

    Sums with a height above half the capital have Asmussen and Kroese's estimator: the largest height is left
    out, and the weight is the chance that it is the largest and brings ruin. The other sums, which are most of
    ruin if the tail is only moderately heavy, have bounded heights and are tilted. Pilot runs share the paths
    between the two kinds, and lengthen the sums of the first if ruin takes many heights.

    By time reversal, the time to a new low is the time that the surplus takes to gain as much as it had gained
    just before that low. So one path that rises by all these gains gives the time of ruin.
    """

    def __init__(
        self, motion: Motion, ladder: Ladder, capital: float, generator: np.random.Generator
    ) -> None:
        self._motion, self._capital, self._claims = motion, capital, Ladder.of(ladder.parts[0])
        self._mean = float(self._claims.mean)
        #: The chance of one more height, as it is and as it is drawn.
        self._again = self._drawn_again = self._mean / float(ladder.premium)
        self._creep = motion.variance / (2 * motion.premium)
        self._mirror = motion.mirrored()
        self._bands = self._mirror.bands(np.inf)

        octaves = reach(self._claims, motion.unit, motion.lowest)
        knots = self._claims.knots / motion.unit
        sizes, levels = tabulate(self._log_height_above, octaves, knots)
        heights = Jumps(sizes, levels, np.zeros(sizes.size))
        end = int(heights.node(np.maximum(capital / 2, sizes[np.argmax(levels < -0.7)])))
        self._bound, self._heights = sizes[end], heights.table

        def defective(theta: float) -> bool:
            return bool(self._again * np.exp(heights.tilted_levels(theta, end)[0]) < 1 - theta * self._creep)

        self._theta = last_rate(defective, np.inf)
        self._tilted = table_of(sizes[: end + 1], heights.tilted_levels(self._theta, end))
        self._log_none_later = -math.log1p(self._again * np.exp(levels[end]) / (1 - self._again))
        self._large_share = self._tune(generator)

    def __call__(self, count: int, generator: np.random.Generator) -> Sample:
        large = generator.random(count) < self._large_share
        outcomes = np.empty((count, 4))
        log_weights = np.empty(count)
        outcomes[large], log_weights[large], _ = self._with_large_height(int(large.sum()), generator)
        outcomes[~large], log_weights[~large] = self._with_bounded_heights(int((~large).sum()), generator)
        log_weights -= np.log(np.where(large, self._large_share, 1 - self._large_share))
        gained = outcomes[:, TIME].copy()
        outcomes[:, TIME] = self._mirror.follow(self._bands, gained, np.inf, generator)[:, TIME]
        return Sample(outcomes, log_weights)

    def _tune(self, generator: np.random.Generator) -> float:
        """Set the length of the sums with a large height, and return their best share of the paths."""
        for _ in range(_PILOT_ROUNDS):
            _, large, others = self._with_large_height(_PILOT_PATHS, generator)
            if large.max() == -np.inf:
                return _LEAST_SHARE
            mean = float(np.average(others, weights=np.exp(large - large.max())))
            self._drawn_again = max(self._again, mean / (2 + mean))
        _, bounded = self._with_bounded_heights(_PILOT_PATHS, generator)
        odds = np.exp((np.logaddexp.reduce(2 * bounded) - np.logaddexp.reduce(2 * large)) / 2)
        return float(np.clip(1 / (1 + odds), _LEAST_SHARE, 1 - _LEAST_SHARE))

    def _log_height_above(self, x: Floats) -> Floats:
        return np.asarray(self._claims.log_excess(x * self._motion.unit) - math.log(self._mean))

    def _with_large_height(
        self, count: int, generator: np.random.Generator
    ) -> tuple[Floats, Floats, Indices]:
        """Outcomes, log weights, and the numbers of other heights."""
        again, drawn = self._again, self._drawn_again
        # Geometric numbers on both sides make each length as much more likely as it has places for the largest.
        counts = (generator.geometric(1 - drawn, (count, 2)) - 1).astype(np.intp)
        needed, outcomes, others = np.full(count, self._bound), np.empty((count, 4)), counts.sum(axis=1)
        climb(
            generator,
            self._heights,
            self._motion.losses.table,
            self._capital,
            self._creep,
            counts,
            needed,
            outcomes,
        )
        lengths = math.log(again * (1 - again) / (1 - drawn) ** 2) + others * math.log(again / drawn)
        return outcomes, self._log_height_above(needed) + lengths, others

    def _with_bounded_heights(self, count: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """Outcomes and log weights."""
        creep, outcomes = self._creep / (1 - self._theta * self._creep), np.empty((count, 4))
        unplanned = np.empty((0, 2), dtype=np.intp), np.empty(0)
        climb(generator, self._tilted, self._motion.losses.table, self._capital, creep, *unplanned, outcomes)
        return outcomes, self._theta * (outcomes[:, SURPLUS] - self._capital) + self._log_none_later

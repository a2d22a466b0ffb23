"""Which limit theorem applies to a process, and the rate at which its ruin probability falls."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estruin._support.arrays import Floats, Indices, Shape, flatten, take
from estruin._support.roots import crossing
from estruin.levy.ladder import Ladder
from estruin.levy.parts import CompoundPoisson
from estruin.levy.stable import StableSubordinator

CRAMER, EQUIVALENT, SUBEXPONENTIAL = "cramer", "convolution-equivalent", "subexponential"
BOUNDARY, CERTAIN = "boundary", "certain-ruin"
#: Within this share of the profit, the exponential moment is known no better than to be on the boundary.
_BOUNDARY_WIDTH = 1e-9

Income = CompoundPoisson | StableSubordinator | None


class Losses(NamedTuple):
    """A process as its ladder without income, and its income. Results have one entry for each model."""

    ladder: Ladder
    income: Income
    shape: Shape

    def survives(self) -> NDArray[np.bool_]:
        """Where the surplus drifts to +∞."""
        ladder, income = self.ladder, self.income
        if isinstance(income, StableSubordinator):
            # Of two infinite means, the heavier tail wins (Klüppelberg, Kyprianou and Maller 2004, (5.5)).
            decay, power = ladder.order
            return flatten((decay > 0) | (power > income.index), self.shape) > 0
        if income is None:
            return flatten(ladder.profit, self.shape) > 0
        gains = Ladder.of(income)
        both = np.isinf(ladder.profit) & np.isinf(gains.mean)
        heavier = ladder.order.power > gains.order.power
        profit = Ladder(ladder.premium, ladder.parts, gains.mean).profit
        return flatten(np.where(both, heavier, np.isinf(gains.mean) | (profit > 0)), self.shape) > 0

    def regimes(self) -> NDArray[np.str_]:
        decay = flatten(self.ladder.order.decay, self.shape)
        names = np.where(self.survives(), np.where(decay == 0, SUBEXPONENTIAL, CRAMER), CERTAIN).astype("U22")
        edged = flatten(self.ladder.tail_order().has_exponential_moment(self.ladder.order.decay), self.shape)
        models = np.flatnonzero((names == CRAMER) & np.isfinite(decay) & (edged > 0))
        if models.size:
            gap = self._gap(models, decay[models])
            names[models] = np.select(
                [gap > _BOUNDARY_WIDTH, gap < -_BOUNDARY_WIDTH], [CRAMER, EQUIVALENT], BOUNDARY
            )
        return names

    def decay_rates(self, regimes: NDArray[np.str_]) -> Floats:
        decay = flatten(self.ladder.order.decay, self.shape)
        rates, models = np.where(regimes == CERTAIN, 0.0, decay), np.flatnonzero(regimes == CRAMER)
        guess = 0.1 / flatten(self.ladder.sizes.max(axis=0), self.shape)[models]
        root = crossing(lambda active, theta: self._gap(models[active], theta), guess, 1e-11, decay[models])
        rates[models] = np.minimum(root, decay[models] * (1 - 1e-15))
        return rates

    def _gap(self, models: Indices, theta: Floats) -> Floats:
        """It rises with theta, and is 0 where exp(−theta × surplus) is a martingale."""
        ladder = take(self.ladder, models, self.shape)
        income = (
            0.0
            if self.income is None
            else take(Ladder.of(self.income), models, self.shape).discounted_mean(theta)
        )
        losses, gains = (
            ladder.growth(theta) + np.maximum(-ladder.profit, 0.0),
            np.maximum(ladder.profit, 0.0) + income,
        )
        return np.asarray(np.log(losses / gains))

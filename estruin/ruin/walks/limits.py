"""The limit theorems for walks (Klüppelberg, Kyprianou and Maller 2004, section 6.3; Doney, Klüppelberg and Maller
2013, section 6).

With heavy tails they are those of the Lévy process with the same yearly claims. With light tails the constants come
from the Wiener–Hopf factors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats, Indices, quietly, take
from estruin.errors import InputError
from estruin.ruin.asymptotic.limit_laws import Limit, LimitUndershoot
from estruin.ruin.asymptotic.limit_time import LimitTime
from estruin.ruin.asymptotic.theorems import Asymptotic
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.law import RuinLaw
from estruin.ruin.exact.solver import Solver, check_accuracy
from estruin.ruin.losses import BOUNDARY, CERTAIN, CRAMER, EQUIVALENT, Losses
from estruin.ruin.walks.losses import WalkLosses
from estruin.ruin.walks.series import Series

_RTOL = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class WalkAsymptotic(Asymptotic):
    """Results for large capital, for renewal arrivals and random walks."""

    _losses: WalkLosses

    @quietly
    def undershoot(self, capital: ArrayLike) -> LimitUndershoot:
        """Not offered for a walk."""
        self._losses.refuse("The surplus just before ruin")

    @quietly
    def ruin_time(self, capital: ArrayLike) -> RuinLaw:
        """The law of the time of ruin, given ruin, for a large capital."""
        losses = self._losses
        if np.any(losses.regimes == EQUIVALENT):
            losses.refuse("The limit of the time of ruin for a convolution-equivalent tail")
        ruin = Losses(losses.ladder, None, losses.shape).ruin(capital, None)
        return LimitTime(Limit(ruin, losses.regimes[ruin.rows], losses.decay_rates[ruin.rows]))

    @cached_property
    @quietly
    def _constants(self) -> Floats:
        losses = self._losses
        regimes, rates = losses.regimes, losses.decay_rates
        if np.any(regimes == BOUNDARY):
            raise InputError(
                "A walk has no limit theorem here on the boundary: use the exact ruin_probability."
            )
        constants = np.where(regimes == CERTAIN, 1.0, np.where(np.isinf(rates), 0.0, 1 / losses.profit))
        models = np.flatnonzero(((regimes == CRAMER) | (regimes == EQUIVALENT)) & np.isfinite(rates))
        if not models.size:
            return constants

        def work(exponent: Exponent, rows: Indices, rate: Floats) -> Solution:
            return Series(exponent).constants(rows, rate)

        steps, rate = take(losses.tilted, models, losses.shape), rates[models]
        factors = Solver(steps, models.shape, _RTOL).map(work, np.arange(models.size), rate)
        check_accuracy("constant of the limit theorem", factors.error().sum(axis=1), 10 * _RTOL)
        both = factors.log_value.sum(axis=1)
        pace, _, duration = steps.tilted(np.where(regimes[models] == CRAMER, rate, 0.0))
        left = -np.expm1(np.subtract(*steps.cumulants(rate)))
        constants[models] = np.where(
            regimes[models] == CRAMER,
            np.exp(both) / (rate * pace * duration),
            np.exp(both + steps.log_tail_factor(rate)) * rate / left**2,
        )
        return constants

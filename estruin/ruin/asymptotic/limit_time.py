"""The law of the time of ruin, given ruin, when capital is large."""

import numpy as np

from estruin._support.arrays import Complexes, Floats, Indices
from estruin.ruin.asymptotic.limit_laws import Limit
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.horizon import Horizons
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.law import RuinLaw
from estruin.ruin.exact.timing import TimeLaw
from estruin.ruin.losses import EQUIVALENT, SUBEXPONENTIAL
from estruin.severity import InverseGaussian
from estruin.severity.base import Formulas, TailOrder


class LimitTime(TimeLaw):
    """One law for each regime.

    Subexponential: the surplus grows at its mean until one jump takes it all (Doney, Klüppelberg and Maller
    2013, Theorem 2.1). Convolution equivalent: the time stays finite, and its transform is the ratio of the limit
    theorem's constants with and without discounting. Cramér, and certain ruin: the losses run to the capital with
    the tilted mean and variance, and the law is the passage time of such a Brownian motion, which tends to the
    normal limit. Where that variance is infinite, all mass is at infinity.
    """

    def __init__(self, limit: Limit) -> None:
        self._limit, ruin = limit, limit.ruin
        self._heavy, self._equivalent = limit.regime == SUBEXPONENTIAL, limit.regime == EQUIVALENT
        self._profit = ruin.spread(ruin.ladder.profit)
        self._pace, self._variance = np.abs(self._profit), np.ones(ruin.rows.size)
        steady = ~self._heavy & ~self._equivalent
        if steady.any():
            self._pace[steady], self._variance[steady] = self._tilted_moments(np.flatnonzero(steady))
        escape = ~(np.isfinite(self._variance) & (self._pace > 0))
        large = (ruin.capital + ruin.size) / self._pace
        large = np.where(self._equivalent, 1 / (limit.rate * self._profit * limit.escape), large)
        super().__init__(
            "time of ruin, in the limit",
            ruin.shape,
            10 * ruin.rtol,
            sizes=(large / 100, large),
            order=TailOrder.of(0.0, np.where(self._heavy, ruin.ladder.tail_order().power, np.inf)),
            end=np.where(steady & (ruin.capital == 0) & ~escape, 0.0, np.inf),
            escape=escape,
        )

    def _tilted_moments(self, cases: Indices) -> tuple[Floats, Floats]:
        """The yearly mean and variance of the losses, tilted by the decay rate."""
        return self._limit.ladder(cases).tilted_moments(self._limit.rate[cases])

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        ruin, solution = self._limit.ruin, Solution.exact(np.zeros(cases.size))
        heavy, equivalent = self._heavy[cases], self._equivalent[cases]
        if heavy.any():
            ladder, capital = self._limit.ladder(cases[heavy]), ruin.capital[cases[heavy]]
            later = capital + ladder.profit * x[heavy]
            solution.log_value[heavy] = np.where(
                later > capital, ladder.log_tail(later) - ladder.log_tail(capital), 0.0
            )
        steady = ~heavy & ~equivalent
        if steady.any():
            capital = ruin.capital[cases[steady]]
            law = InverseGaussian(
                capital / self._pace[cases[steady]], capital**2 / self._variance[cases[steady]]
            )
            solution.log_value[steady] = Formulas(law).logsf(x[steady])
        jobs = equivalent & (x > 0)
        time = np.clip(x[jobs], 1e-30 * self._large[cases[jobs]], 1e30 * self._large[cases[jobs]])
        constants = (part[cases[jobs]] for part in (self._limit.rate, self._limit.escape))
        solution.put(jobs, ruin.solver.map(_convolution_equivalent, ruin.rows[cases[jobs]], time, *constants))
        return solution

    def _finite_moment(self, cases: Indices, order: Floats) -> Floats:
        result, inverted = np.empty(cases.size), self._equivalent[cases]
        result[~inverted] = RuinLaw._finite_moment(self, cases[~inverted], order[~inverted])
        result[inverted] = super()._finite_moment(cases[inverted], order[inverted])
        return result


def _convolution_equivalent(
    exponent: Exponent, rows: Indices, time: Floats, alpha: Floats, escape: Floats
) -> Solution:
    """P(τ > time), where E exp(−δ τ) = (b/(b + δ))² (δ/Φ(δ) + δ/α)/q and b = α q β₂."""
    killing, alpha = exponent.base[rows, None], alpha[:, None]
    rate = alpha * killing * escape[:, None]

    def transform(jobs: Indices, delta: Complexes, excess: Complexes) -> Complexes:
        return 1 - (rate[jobs] / (rate[jobs] + delta)) ** 2 * (
            1 + (excess + delta / alpha[jobs]) / killing[jobs]
        )

    return Horizons(exponent, rows, time).invert_in_time(np.arange(rows.size), transform)

"""The laws at ruin as capital grows without bound.

Let a be the decay rate, and E(x) the integral of exp(a y) Π(y, ∞) beyond x. Every limit of a position is built
from β₂ + (a/q) E(x), where β₂ = κ(−a)/q is the mass that escapes to infinity (Griffin, Maller and van Schaik,
Table 1). β₂ is 0 in the Cramér case and on the boundary, and 1 in the subexponential case. Where ruin is
certain, renewal theory gives the same form with a = 0, and 1 over the ladder's mean in place of a/q.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from estruin._support.arrays import FINITE, NOT_NEGATIVE, Floats, Indices, Mask
from estruin._support.docstrings import documented
from estruin._support.quadrature import in_parts
from estruin.levy.integrals import log_tail_integral
from estruin.levy.ladder import Ladder, log_discounted_length
from estruin.ruin.exact import renewal_measure
from estruin.ruin.exact.at_ruin import Ruin
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.law import RuinLaw
from estruin.ruin.losses import CERTAIN, EQUIVALENT, SUBEXPONENTIAL
from estruin.severity.base import TailOrder

RTOL = 1e-7
_RESOLVED_LENGTHS = 1e4


@dataclass(frozen=True)
class Limit:
    """The constants of the limit theorems, for each case of `ruin`."""

    ruin: Ruin
    regime: NDArray[np.str_]
    rate: Floats

    @cached_property
    def _ladder_mean(self) -> Floats:
        """Needed, and computed, only where ruin is certain."""
        mean, cases = np.ones(self.rate.size), np.flatnonzero(self.regime == CERTAIN)
        if cases.size:
            mean[cases] = self.ladder(cases).slope(np.zeros(cases.size))
        return mean

    @cached_property
    def escape(self) -> Floats:
        """β₂."""
        escape = np.where((self.regime == SUBEXPONENTIAL) | np.isinf(self._ladder_mean), 1.0, 0.0)
        cases = np.flatnonzero(self.regime == EQUIVALENT)
        if cases.size:
            ladder = self.ladder(cases)
            escape[cases] = 1 - ladder.growth(self.rate[cases]) / ladder.killing
        return escape

    @cached_property
    def factor(self) -> Floats:
        """a/q."""
        return np.where(self.regime == CERTAIN, 1 / self._ladder_mean, self.rate / self.ruin.ladder.killing)

    @cached_property
    def weighted_order(self) -> TailOrder:
        """How E(x) falls."""
        decay, power = self.ruin.ladder.tail_order()
        return TailOrder.of(decay - self.rate, power - (decay == self.rate))

    def ladder(self, cases: Indices) -> Ladder:
        return self.ruin.solver.pick(self.ruin.rows[cases])

    def resolved(self, cases: Indices, x: Floats) -> tuple[Floats, Floats]:
        """The nearest point at which exp(a x) still cancels the tail's decay, and the log of E(x) over E there."""
        own, (decay, power) = self.ruin.ladder.tail_order().decay, self.weighted_order
        length = self.ruin.spread(np.where(np.isinf(own), self.ruin.size, 1 / own))
        near = np.minimum(x, _RESOLVED_LENGTHS * length[cases])
        decay, power = self.ruin.spread(decay)[cases], self.ruin.spread(power)[cases]
        fall = np.where(np.isinf(decay), np.inf, decay * (x - near) + power * np.log(x / near))
        return near, np.where(near < x, -fall, 0.0)

    def log_proper_part(self, cases: Indices, x: Floats) -> Floats:
        """log((a/q) E(x))."""
        near, further = self.resolved(cases, x)
        integrals = in_parts(
            lambda part: self.ladder(cases[part]).log_weighted_tail(self.rate[cases[part]], near[part]),
            cases.size,
        )
        return np.asarray(np.log(self.factor[cases]) + self.rate[cases] * near + integrals + further)


class LimitOvershoot(RuinLaw):
    """Klüppelberg, Kyprianou and Maller (2004), Theorem 4.2(i), and Theorem 4.4 in the subexponential case."""

    def __init__(self, limit: Limit) -> None:
        self._limit, ruin = limit, limit.ruin
        self._heavy: Mask = limit.regime == SUBEXPONENTIAL
        decay, power = ruin.ladder.tail_order()
        power = np.select(
            [limit.regime == EQUIVALENT, self._heavy], [0.0, power], power - (decay == limit.rate)
        )
        super().__init__(
            "deficit at ruin, in the limit",
            ruin.shape,
            RTOL,
            sizes=(ruin.small, ruin.size + self._heavy * ruin.capital),
            order=TailOrder.of(decay, power),
            end=np.where(self._heavy & np.isinf(ruin.ladder.log_tail(ruin.capital)), 0.0, ruin.largest_jump),
            escape=np.where(limit.regime == CERTAIN, limit.escape, 0.0),
        )

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        limit, heavy, value = self._limit, self._heavy[cases], np.empty(cases.size)
        if heavy.any():
            ladder, capital = limit.ladder(cases[heavy]), limit.ruin.capital[cases[heavy]]
            value[heavy] = ladder.log_tail(capital + x[heavy]) - ladder.log_tail(capital)
        if not heavy.all():
            cases, x = cases[~heavy], x[~heavy]
            whole = np.logaddexp(np.log(limit.escape[cases]), limit.log_proper_part(cases, x))
            value[~heavy] = whole - limit.rate[cases] * x
        return Solution.exact(value)

    def _finite_moment(self, cases: Indices, order: Floats) -> Floats:
        """With a > 0, one integral gives it (Park and Maller 2008, Theorem 2.2)."""
        limit, result = self._limit, np.empty(cases.size)
        tilted = limit.rate[cases] > 0
        if not tilted.all():
            result[~tilted] = super()._finite_moment(cases[~tilted], order[~tilted])
        if tilted.any():
            cases, order = cases[tilted], order[tilted]
            ladder, rate = limit.ladder(cases), limit.rate[cases]
            log_integral = log_tail_integral(
                ladder,
                lambda y: rate * y + ladder.log_tail(y) + np.log(special.gammainc(order, rate * y)),
                cases.shape,
            )
            share = limit.escape[cases] + limit.factor[cases] * np.exp(log_integral)
            result[tilted] = share * special.gamma(order + 1) / rate**order
        return result


@documented()
class LimitUndershoot(RuinLaw):
    """The limit of the surplus just before ruin, or of the lowest surplus before it."""

    def __init__(self, limit: Limit, from_maximum: bool) -> None:
        self._limit, self._from_maximum, ruin = limit, from_maximum, limit.ruin
        decay, power = limit.weighted_order
        super().__init__(
            ("lowest surplus before ruin" if from_maximum else "surplus just before ruin") + ", in the limit",
            ruin.shape,
            RTOL,
            sizes=(ruin.small, ruin.size),
            order=TailOrder.of(decay, power),
            end=ruin.largest_jump,
            escape=limit.escape,
        )

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        limit = self._limit
        rate = limit.rate[cases]
        value = np.logaddexp(np.log(limit.escape[cases]), limit.log_proper_part(cases, x))
        if not self._from_maximum:
            ladder, (x, further) = limit.ladder(cases), limit.resolved(cases, x)
            level, falling = ladder.log_tail_terms(x)
            climb = np.logaddexp(
                level + log_discounted_length(rate, x), falling + log_discounted_length(rate + ladder.root, x)
            )
            value = np.logaddexp(
                value, np.where(x > 0, np.log(limit.factor[cases]) + rate * x + climb + further, -np.inf)
            )
        return Solution.exact(value)

    def leading_moment(self, order: ArrayLike) -> Floats:
        """The leading term of the exact moment as capital u grows.

        In the convolution-equivalent case the limit's own moment is inf, and this is β₂ u^order (Park and Maller
        2008, Theorems 3.2 and 3.3). In the others it is the limit's moment.
        """

        def method(cases: Indices, order: Floats) -> Floats:
            limit = self._limit
            growing = (limit.regime[cases] == EQUIVALENT) & (order > 0)
            return np.where(
                growing, limit.escape[cases] * limit.ruin.capital[cases] ** order, self._moment(cases, order)
            )

        return self._for_each("order", order, NOT_NEGATIVE, method)

    def leading_mgf(self, s: ArrayLike) -> Floats:
        """The leading term of the exact mgf as capital u grows.

        In the convolution-equivalent case, for 0 < s < α, it is a constant times exp(s u) (Park and Maller 2008,
        Theorems 3.2 and 3.3). Elsewhere it is the limit's mgf.
        """

        def method(cases: Indices, s: Floats) -> Floats:
            limit, result = self._limit, self._mgf(cases, s)
            jobs = (limit.regime[cases] == EQUIVALENT) & (s > 0) & (s < limit.rate[cases])
            if jobs.any():
                cases, s = cases[jobs], s[jobs]
                ladder, rate = limit.ladder(cases), limit.rate[cases]
                constant = limit.escape[cases] ** 2 / (1 - ladder.growth(rate - s) / ladder.killing)
                if not self._from_maximum:
                    constant *= ladder.descent_transform(rate - s) / ladder.descent_transform(rate)
                result[jobs] = constant * np.exp(s * limit.ruin.capital[cases])
            return result

        return self._for_each("s", s, FINITE, method)


class LimitLocalTime(RuinLaw):
    """Klüppelberg, Kyprianou and Maller (2004), Theorem 4.2(ii): a mixture of two gamma laws."""

    def __init__(self, limit: Limit) -> None:
        ruin = limit.ruin
        self._mass, self._rate = limit.escape, limit.escape * ruin.ladder.killing
        super().__init__(
            "local time at ruin, in the limit",
            ruin.shape,
            RTOL,
            sizes=(1 / self._rate, 1 / self._rate),
            order=TailOrder.of(self._rate, 0.0),
            escape=self._rate == 0,
        )

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        scaled = self._rate[cases] * x
        return Solution.exact(np.log1p(scaled * (1 - self._mass[cases])) - scaled)


class LimitLastMaximum(RuinLaw):
    """Klüppelberg, Kyprianou and Maller (2004), Theorem 4.2(iii): the cdf is q β₂² ∫ exp(α y) V(dy)."""

    #: Beyond this many decay lengths, the rest of the proper part falls as E does.
    _DECAY_LENGTHS = 400.0

    def __init__(self, limit: Limit) -> None:
        self._limit, ruin = limit, limit.ruin
        super().__init__(
            "largest loss before ruin, in the limit",
            ruin.shape,
            ruin.rtol,
            sizes=(ruin.small, ruin.size),
            order=ruin.ladder.tail_order(),
            escape=np.where(limit.regime == CERTAIN, 1.0, 1 - limit.escape),
        )

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        limit, ruin = self._limit, self._limit.ruin
        heavy, solution = limit.rate[cases] == 0, Solution.exact(0 * x)
        solution.put(heavy, ruin.curve.beyond(ruin.rows[cases[heavy]], x[heavy], -np.inf))
        if not heavy.all():
            cases, x = cases[~heavy], x[~heavy]
            rate, mass = limit.rate[cases], limit.escape[cases]
            near = np.minimum(x, self._DECAY_LENGTHS / rate)
            below = ruin.solve(renewal_measure.tilted_mass, cases, near, rate)
            rest = Solution.exact(np.log(mass)).minus(
                below.times(np.log(limit.ladder(cases).killing * mass**2))
            )
            further = limit.log_proper_part(cases, x) - limit.log_proper_part(cases, near)
            solution.put(~heavy, rest.times(further).plus(Solution.exact(np.log1p(-mass))))
        return solution

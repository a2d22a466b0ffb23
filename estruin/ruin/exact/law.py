"""What every law of a quantity at ruin offers, given only its survival function."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import (
    FINITE,
    NOT_NEGATIVE,
    NUMBER,
    PROBABILITY,
    Floats,
    Indices,
    Mask,
    Range,
    Shape,
    flatten,
    quietly,
    unwrap,
)
from estruin._support.docstrings import documented
from estruin._support.quadrature import in_parts, log_integral
from estruin._support.special import log1mexp
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.solver import check_accuracy
from estruin.ruin.exact.survival import Survival, all_pairs
from estruin.severity.base import TailOrder

#: Relative accuracy is owed for probabilities above this, given ruin.
LOG_FLOOR = math.log(1e-6)


@documented()
class RuinLaw(ABC):
    """The law of a quantity that is not negative, for each model at each capital.

    A result has the parameters' broadcast shape, then the capital's, then the argument's. A limit law may have
    mass at infinity, which `sf` keeps for ever.

    Subclasses number the pairs of a model and a capital in flat order, and call them cases.
    """

    def __init__(
        self,
        name: str,
        shape: Shape,
        rtol: float,
        *,
        sizes: tuple[ArrayLike, ArrayLike],
        order: TailOrder,
        end: ArrayLike = np.inf,
        escape: ArrayLike = 0.0,
    ) -> None:
        """`sizes` are a small and a large typical value, `end` the largest, and `escape` the mass at infinity."""
        self._name, self._shape, self._rtol = name, shape, rtol
        cases = (math.prod(shape),)
        self._small, self._large, self._end, self._escape, decay, power = (
            flatten(value, cases) for value in (*sizes, end, escape, *order)
        )
        self._decay, self._power = np.where(np.isfinite(self._end), np.inf, decay), power

    @abstractmethod
    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        """P(X > x), for 0 ≤ x < end."""

    def _log_cdf(self, cases: Indices, x: Floats) -> Solution:
        survival = self._log_sf(cases, x)
        # The error is owed relative to the survival function, from which this is taken.
        log_value = log1mexp(survival.log_value)
        return Solution(log_value, np.minimum(survival.log_error, survival.log_error + log_value))

    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x)."""
        return self._for_each("x", x, NUMBER, lambda cases, x: self._checked(self._survival(cases, x)))

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X ≤ x)."""

        def method(cases: Indices, x: Floats) -> Floats:
            solution, inside = Solution.exact(np.log1p(-self._outside(cases, x))), self._inside(cases, x)
            if inside.any():
                solution.put(inside, self._log_cdf(cases[inside], x[inside]))
            return self._checked(solution)

        return self._for_each("x", x, NUMBER, method)

    @quietly
    def ppf(self, q: ArrayLike) -> Floats:
        """The smallest x with P(X ≤ x) ≥ q. It is inf if the mass at infinity is 1 − q or more."""
        levels = PROBABILITY.check("q", q)
        found = LawSurvival(self).quantiles(np.log1p(-levels.ravel()))
        return unwrap(found.reshape(self._shape + levels.shape))

    def mean(self) -> Floats:
        """E X, or inf."""
        return self.moment(1.0)

    def moment(self, order: ArrayLike) -> Floats:
        """E X^order, or inf. The order need not be whole."""
        return self._for_each("order", order, NOT_NEGATIVE, self._moment)

    def mgf(self, s: ArrayLike) -> Floats:
        """E exp(s X), or inf."""
        return self._for_each("s", s, FINITE, self._mgf)

    def __repr__(self) -> str:
        shape = f", shape {self._shape}" if self._shape else ""
        return f"<Law of the {self._name}{shape}. It has sf, cdf, ppf, mean, moment and mgf.>"

    def _for_each(
        self, name: str, argument: ArrayLike, allowed: Range, method: Callable[[Indices, Floats], Floats]
    ) -> Floats:
        values = allowed.check(name, argument)
        with np.errstate(all="ignore"):
            result = method(*all_pairs(self._end.size, values))
        return unwrap(result.reshape(self._shape + values.shape))

    def _checked(self, solution: Solution) -> Floats:
        check_accuracy(f"law of the {self._name}", solution.error(LOG_FLOOR), self._rtol)
        return np.exp(np.minimum(solution.log_value, 0.0))

    def _inside(self, cases: Indices, x: Floats) -> Mask:
        return np.asarray((x >= 0) & (x < self._end[cases]) & (self._escape[cases] < 1))

    def _outside(self, cases: Indices, x: Floats) -> Floats:
        return np.where(x < 0, 1.0, self._escape[cases])

    def _survival(self, cases: Indices, x: Floats) -> Solution:
        """P(X > x) at any x."""
        solution, inside = Solution.exact(np.log(self._outside(cases, x))), self._inside(cases, x)
        if inside.any():
            solution.put(inside, self._log_sf(cases[inside], x[inside]))
        return solution

    def _guess(self, cases: Indices, log_level: Floats) -> Floats:
        return np.asarray(-log_level * self._large[cases])

    def _has_moment(self, cases: Indices, theta: ArrayLike, order: ArrayLike) -> Mask:
        finite = TailOrder(self._decay[cases], self._power[cases]).has_exponential_moment(theta, order)
        return np.asarray(finite & (self._escape[cases] == 0))

    def _moment(self, cases: Indices, order: Floats) -> Floats:
        result = np.where(order == 0, 1.0, np.where(self._end[cases] == 0, 0.0, np.inf))
        jobs = (order > 0) & (self._end[cases] > 0) & self._has_moment(cases, 0.0, order)
        if jobs.any():
            result[jobs] = self._finite_moment(cases[jobs], order[jobs])
        return result

    def _finite_moment(self, cases: Indices, order: Floats) -> Floats:
        return order * self._integral(cases, order - 1, 0 * order, self._far(cases))

    def _mgf(self, cases: Indices, s: Floats) -> Floats:
        result = np.where((s == 0) | (self._end[cases] == 0), 1.0, np.inf)
        jobs = np.isinf(result) & (s > 0) & self._has_moment(cases, s, 0.0)
        result[jobs] = 1 + s[jobs] * self._integral(cases[jobs], 0 * s[jobs], s[jobs], self._far(cases[jobs]))
        result[(s < 0) & (self._escape[cases] == 1)] = 0.0
        jobs = (s < 0) & (self._end[cases] > 0) & (self._escape[cases] < 1)
        # The integral of the cdf keeps the digits of a small result.
        result[jobs] = -s[jobs] * self._integral(
            cases[jobs], 0 * s[jobs], s[jobs], -60 / s[jobs], of_cdf=True
        )
        return result

    def _kinks(self, cases: Indices) -> Floats:
        """Where the survival function is not smooth, shaped (points, cases)."""
        return np.empty((0, cases.size))

    def _far(self, cases: Indices) -> Floats:
        """Where an integral over all values may stop, and go on as a power law."""
        decay, large = self._decay[cases], self._large[cases]
        return np.minimum(
            self._end[cases], np.where(decay > 0, 1e8 * np.maximum(1 / decay, 1e-4 * large), 1e30 * large)
        )

    def _integral(
        self, cases: Indices, power: Floats, rate: Floats, upper: Floats, of_cdf: bool = False
    ) -> Floats:
        """The integral of x^power exp(rate x) times the survival function, or times the cdf."""

        def some(part: Indices) -> Floats:
            return np.array(self._some_integrals(cases[part], power[part], rate[part], upper[part], of_cdf))

        values, errors = in_parts(some, cases.size).reshape(2, cases.size)
        check_accuracy(f"moment of the {self._name}", errors, self._rtol)
        return np.asarray(values)

    def _some_integrals(
        self, cases: Indices, power: Floats, rate: Floats, upper: Floats, of_cdf: bool
    ) -> tuple[Floats, Floats]:
        lower = self._rtol / 30 * np.minimum(self._small[cases], upper / 60)
        at_lower = self._survival(cases, lower).log_value
        log_error, log_peak = np.full((2, cases.size), -np.inf)

        def log_integrand(x: Floats) -> Floats:
            # The rule pads its arrays with the lower limit, whose value is known.
            new = x > lower * (1 + 1e-13)
            jobs, log_sf = np.nonzero(new)[-1], np.broadcast_to(at_lower, x.shape).copy()
            found = self._survival(cases[jobs], x[new])
            log_sf[new], log_weight = found.log_value, power * np.log(x) + rate * x
            np.maximum.at(log_error, jobs, found.log_error + (log_weight + np.log(x))[new])
            values = log_weight + (log1mexp(log_sf) if of_cdf else log_sf)
            np.maximum.at(log_peak, jobs, (values + np.log(x))[new])
            return np.asarray(values)

        knots = np.concatenate([self._end[None, cases], self._kinks(cases)])
        unbounded = np.isinf(self._end[cases]) & (upper == self._far(cases))
        value = log_integral(
            log_integrand, lower, upper, knots=knots, to_infinity=unbounded, rtol=self._rtol / 10
        )
        # Errors were weighed over a unit of log x, which a narrow peak does not fill.
        return np.exp(value), Solution(value, log_error).error(log_peak)


class LawSurvival(Survival):
    """A law as a `Survival`, with a row for each case."""

    def __init__(self, law: RuinLaw) -> None:
        super().__init__(f"quantile of the {law._name}", law._end.size, law._rtol, end=law._end)
        self._law = law

    def beyond(self, rows: Indices, x: Floats, log_floor: Floats | float) -> Solution:
        return self._law._survival(rows, x)

    def guess(self, rows: Indices, log_tail: Floats) -> Floats:
        return self._law._guess(rows, log_tail)

    def log_at_end(self, rows: Indices) -> Floats:
        return self._law._survival(rows, self.end[rows] * (1 - 1e-12)).log_value

"""The laws that the scaled limit is made of.

A Pareto tail is a gamma mixture of exponential tails. So one variable G carries the whole Pareto case: given G,
the limit is that of the Gumbel case with money divided by G. In the Gumbel case G is 1.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from estruin._support.arrays import NUMBER, Floats, Indices, Shape, flatten
from estruin._support.docstrings import documented
from estruin._support.quadrature import in_parts, log_integral
from estruin.ruin.asymptotic.limit_laws import RTOL
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.law import RuinLaw
from estruin.severity.base import TailOrder


@documented()
class GammaRatio(RuinLaw):
    """The law of unit × Y/G^power, where Y is Gamma(`form`) and G is Gamma(`tail`), or 1 if `tail` is inf.

    One of `form` and `power` is 1.
    """

    def __init__(
        self,
        name: str,
        shape: Shape,
        unit: Floats,
        tail: Floats,
        *,
        form: ArrayLike = 1.0,
        power: ArrayLike = 1.0,
    ) -> None:
        self._unit, self._tail = unit, tail
        self._form, self._exponent = flatten(form, unit.shape), flatten(power, unit.shape)
        typical = unit / np.where(np.isinf(tail), 1.0, tail) ** self._exponent
        super().__init__(
            f"{name}, in the scaled limit",
            shape,
            RTOL,
            sizes=(typical, typical),
            order=TailOrder.of(
                np.where(np.isinf(tail), 1 / unit, 0.0), np.where(np.isinf(tail), 0.0, tail / self._exponent)
            ),
            end=np.where(unit > 0, np.inf, 0.0),
        )

    def pdf(self, x: ArrayLike) -> Floats:
        """The density."""

        def method(cases: Indices, x: Floats) -> Floats:
            inside = self._inside(cases, x)
            z = np.where(inside, x / self._unit[cases], 1.0)
            form, tail = self._form[cases], self._tail[cases]
            value = special.xlogy(form - 1, z) - np.where(
                np.isinf(tail),
                z + special.gammaln(form),
                (form + tail) * np.log1p(z) + special.betaln(form, tail),
            )
            mixed = self._mixed(cases)
            value[mixed] = self._log_mixture(cases[mixed], z[mixed], 1.0)
            return np.where(inside, np.exp(value) / self._unit[cases], 0.0)

        return self._for_each("x", x, NUMBER, method)

    def _mixed(self, cases: Indices) -> Indices:
        return np.flatnonzero(np.isfinite(self._tail[cases]) & (self._exponent[cases] < 1))

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        z, form, tail = x / self._unit[cases], self._form[cases], self._tail[cases]
        pareto = np.where(
            z < 1, special.betaincc(form, tail, z / (1 + z)), special.betainc(tail, form, 1 / (1 + z))
        )
        # Far out the gamma tail underflows, and its logarithm is still needed for the mgf.
        gumbel = np.where(
            z < 500,
            np.log(special.gammaincc(form, z)),
            special.xlogy(form - 1, z) - z - special.gammaln(form) + np.log1p((form - 1) / (z + 2 - form)),
        )
        value, mixed = np.where(np.isinf(tail), gumbel, np.log(pareto)), self._mixed(cases)
        value[mixed] = self._log_mixture(cases[mixed], z[mixed], 0.0)
        return Solution.exact(value)

    def _log_mixture(self, cases: Indices, z: Floats, order: float) -> Floats:
        """log E R^order exp(−z R), for R = G^power."""

        def some(tail: Floats, power: Floats, z: Floats) -> Floats:
            most = np.minimum((2 * tail + 60) ** power, (2 * tail / power + 60) / z)
            value = log_integral(
                lambda rate: (tail / power + order - 1) * np.log(rate) - rate ** (1 / power) - z * rate,
                1e-13 * most,
                most,
            )
            return np.asarray(value - special.gammaln(tail) - np.log(power))

        return in_parts(
            lambda part: some(self._tail[cases[part]], self._exponent[cases[part]], z[part]), cases.size
        )

    def _finite_moment(self, cases: Indices, order: Floats) -> Floats:
        tail = self._tail[cases]
        mixing = np.where(np.isinf(tail), 1.0, special.poch(tail, -order * self._exponent[cases]))
        return np.asarray(self._unit[cases] ** order * special.poch(self._form[cases], order) * mixing)


def _log_kanter(index: Floats, rest: Floats) -> Floats:
    """(1 − index) log A(π − rest), where A is Kanter's function."""
    angle = np.pi - rest
    return np.asarray(
        special.xlogy(index, np.sin(index * angle))
        + special.xlogy(1 - index, np.sin((1 - index) * angle))
        - np.log(np.sin(np.minimum(angle, rest)))
    )


def log_stable_density(index: Floats, x: Floats) -> Floats:
    """The log density at x > 0 of the law with log E exp(−s D) = −s^index, by Zolotarev's integral."""

    def some(index: Floats, x: Floats) -> Floats:
        def log_integrand(rest: Floats) -> Floats:
            level = (_log_kanter(index, rest) - index * np.log(x)) / (1 - index)
            return np.asarray(level - np.exp(np.minimum(level, 300.0)))

        # For a large x the integrand is one narrow peak near this point.
        peak = np.minimum(np.sin(np.pi * index) / x**index, 1.0)
        knots = peak * np.exp(np.multiply.outer([-4.0, -1.0, 0.0, 1.0, 4.0], 1 - index))
        value = log_integral(log_integrand, 1e-6 * peak, np.pi * (1 - 1e-14), knots=knots, from_zero=False)
        return np.asarray(value + np.log(index / ((1 - index) * np.pi * x)))

    # Near 0 the density is about exp(−depth). Where that is nothing, the integrand is mere rounding noise.
    depth = (1 - index) * (index / x) ** (index / (1 - index))
    value, jobs = np.full(x.size, -np.inf), np.flatnonzero(depth < 2000)
    value[jobs] = in_parts(lambda part: some(index[jobs[part]], x[jobs[part]]), jobs.size)
    return value


def tempered_stable_rises(index: Floats, time: Floats, generator: np.random.Generator) -> Floats:
    """Draws with log E exp(−s D) = −time ((1 + s)^index − 1): stable ones, each kept with the chance exp(−D)."""
    index, time = np.broadcast_arrays(index, time)
    rises = time.copy()
    missing = np.flatnonzero(index < 1)
    while missing.size:
        power, length = index.flat[missing], time.flat[missing]
        kanter = _log_kanter(power, np.pi * (1 - generator.random(missing.size)))
        log_waiting = np.log(generator.standard_exponential(missing.size))
        rises.flat[missing] = draws = np.exp((np.log(length) + kanter - (1 - power) * log_waiting) / power)
        missing = missing[~(draws <= generator.standard_exponential(missing.size))]
    return rises

"""The exponential, gamma, Weibull and lognormal laws."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estruin._support.arrays import FINITE, POSITIVE, Complexes, Floats, Parameter, Shape
from estruin._support.docstrings import documented
from estruin._support.special import complex_log1p, gamma_mean_excess, log1mexp, log_gamma_sf
from estruin.severity.base import Severity, TailOrder


@documented(rate="Positive: 1 over the mean.")
@dataclass(frozen=True, eq=False, repr=False)
class Exponential(Severity):
    """Survival function exp(−rate x).

    Examples
    --------
    >>> print(Exponential(rate=0.5).mean())
    2.0
    """

    rate: Parameter

    def __post_init__(self) -> None:
        self._accept(rate=POSITIVE)

    def _logpdf(self, x: Floats) -> Floats:
        return np.asarray(np.log(self.rate) - self.rate * x)

    def _logsf(self, x: Floats) -> Floats:
        return np.asarray(-self.rate * x)

    def _log_stop_loss(self, x: Floats) -> Floats:
        return np.asarray(-self.rate * x - np.log(self.rate))

    def _inverse(self, log_sf: Floats) -> Floats:
        return np.asarray(-log_sf / self.rate)

    def _log_transform(self, s: Complexes) -> Complexes:
        return -complex_log1p(s / self.rate)

    def _cdf_of_sum(self, count: Floats, x: Floats) -> Floats:
        return np.asarray(special.gammainc(count, self.rate * x))

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(self.rate, 0.0)


@documented(rate="Positive: the shape over the mean.")
@dataclass(frozen=True, eq=False, repr=False)
class Gamma(Severity):
    """Density proportional to x^(shape − 1) exp(−rate x)."""

    shape: Parameter
    rate: Parameter

    def __post_init__(self) -> None:
        self._accept(shape=POSITIVE, rate=POSITIVE)

    def _logpdf(self, x: Floats) -> Floats:
        z = self.rate * x
        return np.asarray(
            np.log(self.rate) + special.xlogy(self.shape - 1, z) - z - special.gammaln(self.shape)
        )

    def _logsf(self, x: Floats) -> Floats:
        return log_gamma_sf(self.shape, self.rate * x)

    def _log_stop_loss(self, x: Floats) -> Floats:
        a, z = np.broadcast_arrays(self.shape, self.rate * x)
        value = np.array(np.log(a * special.gammaincc(a + 1, z) - z * special.gammaincc(a, z)))
        far = z > a + 4 * np.sqrt(a) + 10
        value[far] = log_gamma_sf(a[far], z[far]) + np.log(gamma_mean_excess(a[far], z[far]))
        return np.asarray(value - np.log(self.rate))

    def _inverse(self, log_sf: Floats) -> Floats:
        if np.any(np.isfinite(log_sf) & (log_sf < -600)):
            return super()._inverse(log_sf)
        low = special.gammaincinv(self.shape, -np.expm1(log_sf))
        return np.asarray(
            np.where(log_sf > -0.7, low, special.gammainccinv(self.shape, np.exp(log_sf))) / self.rate
        )

    def _sizes(self) -> Floats:
        # With a small shape most claims are vanishingly small, and the few near 1/rate carry the mean.
        return np.asarray((self.shape + 1) / self.rate)[None]

    def _log_transform(self, s: Complexes) -> Complexes:
        return np.asarray(-self.shape * complex_log1p(s / self.rate))

    def _cdf_of_sum(self, count: Floats, x: Floats) -> Floats:
        return np.asarray(special.gammainc(count * self.shape, self.rate * x))

    def _sample(self, shape: Shape, generator: np.random.Generator) -> Floats:
        return generator.gamma(self.shape, 1 / self.rate, shape)

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(self.rate, 1 - self.shape)


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Weibull(Severity):
    """Survival function exp(−(x/scale)^shape). It is subexponential for a shape below 1."""

    shape: Parameter
    scale: Parameter

    def __post_init__(self) -> None:
        self._accept(shape=POSITIVE, scale=POSITIVE)

    def _logpdf(self, x: Floats) -> Floats:
        return np.asarray(
            np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, x / self.scale) + self._logsf(x)
        )

    def _logsf(self, x: Floats) -> Floats:
        return np.asarray(-((x / self.scale) ** self.shape))

    def _log_stop_loss(self, x: Floats) -> Floats:
        log_mean = np.log(self.scale) + special.gammaln(1 + 1 / self.shape)
        z = -self._logsf(x)
        # With a large shape z underflows while x is still a good part of the mean.
        return np.asarray(
            log_mean + np.where(z < 1e-17, log1mexp(np.log(x) - log_mean), log_gamma_sf(1 / self.shape, z))
        )

    def _inverse(self, log_sf: Floats) -> Floats:
        return np.asarray(self.scale * (-log_sf) ** (1 / self.shape))

    def _tail_order(self) -> TailOrder:
        decay = np.select([self.shape < 1, self.shape > 1], [0.0, np.inf], 1 / self.scale)
        return TailOrder.of(decay, np.where(self.shape == 1, 0.0, np.inf))


@documented(mu="The mean of the log claim.", sigma="Its standard deviation, positive.")
@dataclass(frozen=True, eq=False, repr=False)
class Lognormal(Severity):
    """The law of exp(mu + sigma Z), with Z standard normal."""

    mu: Parameter
    sigma: Parameter

    def __post_init__(self) -> None:
        self._accept(mu=FINITE, sigma=POSITIVE)

    def _score(self, x: Floats) -> Floats:
        return np.asarray((np.log(x) - self.mu) / self.sigma)

    def _logpdf(self, x: Floats) -> Floats:
        value = -(self._score(x) ** 2) / 2 - np.log(x) - np.log(self.sigma * np.sqrt(2 * np.pi))
        return np.where(x > 0, value, -np.inf)

    def _logsf(self, x: Floats) -> Floats:
        return np.asarray(special.log_ndtr(-self._score(x)))

    def _log_stop_loss(self, x: Floats) -> Floats:
        z = self._score(x)
        log_partial_mean = self.mu + self.sigma**2 / 2 + special.log_ndtr(self.sigma - z)
        # log of x P(X > x) over the partial mean; far out it is a ratio of two Mills ratios.
        near = np.log(x) + special.log_ndtr(-z) - log_partial_mean
        far = np.log(special.erfcx(z / np.sqrt(2)) / special.erfcx((z - self.sigma) / np.sqrt(2)))
        return np.asarray(log_partial_mean + log1mexp(np.where(z > self.sigma, far, near)))

    def _inverse(self, log_sf: Floats) -> Floats:
        return np.asarray(np.exp(self.mu - self.sigma * special.ndtri_exp(log_sf)))

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(0.0)

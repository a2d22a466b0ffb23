"""The inverse Gaussian law and its generalisation."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from estruin._support.arrays import FINITE, NOT_NEGATIVE, POSITIVE, Floats, Parameter, Shape
from estruin._support.docstrings import documented
from estruin._support.special import log1mexp
from estruin.errors import InputError
from estruin.severity.base import Severity, TailOrder

_SERIES_START = 10.0
_BLOCK = 8192
_legendre = cache(special.roots_sh_legendre)


def _mills(z: Floats) -> Floats:
    return np.asarray(np.sqrt(np.pi / 2) * special.erfcx(z / np.sqrt(2)))


def _log_normal_density(z: Floats) -> Floats:
    return np.asarray(-(z**2) / 2 - np.log(2 * np.pi) / 2)


def _mills_gap(low: Floats, log_ratio: Floats, lift: int) -> Floats:
    """|f(low) − f(high)| for f(z) = z^lift times Mills' ratio, by its asymptotic series, which cannot cancel."""
    z = np.maximum(low, _SERIES_START)
    term, total = z ** (lift - 1.0), np.zeros(())
    for n in range(24):
        total = total - term * np.expm1((2 * n + 1 - lift) * log_ratio)
        term = -term * (2 * n + 1) / z**2
    return np.abs(total)


@documented(mu="The mean, positive.")
@dataclass(frozen=True, eq=False, repr=False)
class InverseGaussian(Severity):
    """Mean mu and variance mu³/shape. The law is convolution equivalent, with decay shape/(2 mu²)."""

    mu: Parameter
    shape: Parameter

    def __post_init__(self) -> None:
        self._accept(mu=POSITIVE, shape=POSITIVE)

    def _scores(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The arguments of the two normal terms of the survival function, and the log of their ratio."""
        root = np.sqrt(self.shape / x)
        return root * (x / self.mu - 1), root * (x / self.mu + 1), np.log1p(-2 * self.mu / (x + self.mu))

    def _logpdf(self, x: Floats) -> Floats:
        value = _log_normal_density(self._scores(x)[0]) + np.log(self.shape) / 2 - 1.5 * np.log(x)
        return np.where(x > 0, value, -np.inf)

    def _logsf(self, x: Floats) -> Floats:
        low, high, log_ratio = self._scores(x)
        log_density = _log_normal_density(low)
        gap = np.where(low < _SERIES_START, _mills(low) - _mills(high), _mills_gap(low, log_ratio, 0))
        cdf = special.ndtr(low) + np.exp(log_density) * _mills(high)
        return np.where(cdf < 0.5, np.log1p(-cdf), log_density + np.log(gap))

    def _log_stop_loss(self, x: Floats) -> Floats:
        low, high, log_ratio = self._scores(x)
        log_density = _log_normal_density(low)
        near = (self.mu - x) * special.ndtr(-low) + (self.mu + x) * np.exp(log_density) * _mills(high)
        far = log_density + np.log(self.mu * np.sqrt(x / self.shape) * _mills_gap(low, log_ratio, 1))
        return np.asarray(np.where(low < _SERIES_START, np.log(near), far))

    def _sizes(self) -> Floats:
        return np.stack(np.broadcast_arrays(self.mu, np.minimum(self.mu, self.shape)))

    def _sample(self, shape: Shape, generator: np.random.Generator) -> Floats:
        return generator.wald(self.mu, self.shape, shape)

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(self.shape / (2 * self.mu**2), 1.5)


def _side_integral(slope: Floats, fading: Floats, growing: Floats, excess: Floats | float = 0.0) -> Floats:
    """The integral over t > 0 of exp(slope·t − fading·(e^−t − 1) − growing·(e^t − 1)).

    With `excess` 1 or −1 the integrand has the factor |exp(excess·t) − 1| too.
    """
    rise = slope + np.maximum(excess, 0.0)

    def exponent(t: Floats) -> Floats:
        return rise * t - fading * np.expm1(-t) - growing * np.expm1(np.minimum(t, 700.0))

    # The exponent is concave, so it crosses −40 once; beyond that nothing is left.
    low, high = np.array(-720.0), np.array(16.0)
    for _ in range(14):
        middle = (low + high) / 2
        beyond = ~(exponent(np.exp(middle)) > -40)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    end = np.exp(high)
    total = np.zeros(end.shape)
    nodes, weights = _legendre(int(min(36 + 3 * end.max(initial=0.0), 400)))
    # Many nodes at a time for small arrays, where the calls cost more than the arithmetic.
    step, with_factor = max(_BLOCK // max(end.size, 1), 1), np.any(excess)
    for first in range(0, len(nodes), step):
        t = np.multiply.outer(nodes[first : first + step], end)
        values = np.exp(exponent(t))
        total += np.tensordot(
            weights[first : first + step], -np.expm1(-t) * values if with_factor else values, 1
        )
    return np.asarray(total * end)


@documented(d="Any number.", a="0 or more, in money.", b="0 or more, per unit of money.")
@dataclass(frozen=True, eq=False, repr=False)
class GeneralizedInverseGaussian(Severity):
    """Density proportional to x^(d − 1) exp(−(a/x + b x)/2).

    The tail decays at the rate b/2, and the law is convolution equivalent for d < 0 (Klüppelberg, Kyprianou
    and Maller 2004, section 3). The limits a = 0 (gamma, d > 0) and b = 0 (inverse gamma, d < 0) are allowed.
    """

    d: Parameter
    a: Parameter
    b: Parameter

    def __post_init__(self) -> None:
        self._accept(d=FINITE, a=NOT_NEGATIVE, b=NOT_NEGATIVE)
        if np.any(((self.a == 0) & (self.d <= 0)) | ((self.b == 0) & (self.d >= 0))):
            raise InputError("GeneralizedInverseGaussian needs a > 0 unless d > 0, and b > 0 unless d < 0.")

    @cached_property
    def _peak(self) -> Floats:
        """Where the density of log X is largest. Integrals run away from it, so that they never cancel."""
        root = np.sqrt(self.d**2 + self.a * self.b)
        return np.asarray(np.where(self.d > 0, (self.d + root) / self.b, self.a / (root - self.d)))

    def _outwards(self, x: Floats, upwards: Floats, excess: bool = False) -> Floats:
        """The integral away from x, relative to the density of log X at x."""
        small, large = self.a / (2 * x), self.b * x / 2
        sign = np.where(upwards, 1.0, -1.0)
        fading, growing = np.where(upwards, small, large), np.where(upwards, large, small)
        return _side_integral(sign * self.d, fading, growing, sign if excess else 0.0)

    @cached_property
    def _area(self) -> Floats:
        return self._outwards(self._peak, np.ones(())) + self._outwards(self._peak, np.zeros(()))

    def _log_height(self, x: Floats) -> Floats:
        """The log density of log X."""
        fall = self.a * (1 / x - 1 / self._peak) + self.b * (x - self._peak)
        value = self.d * (np.log(x) - np.log(self._peak)) - fall / 2 - np.log(self._area)
        return np.where(np.isnan(value), -np.inf, value)

    def _logpdf(self, x: Floats) -> Floats:
        at_zero = np.where(self.a == 0, special.xlogy(self.d - 1, 0.0) + np.log(self.b / 2), -np.inf)
        return np.where(x > 0, self._log_height(x) - np.log(x), at_zero)

    def _log_side(self, x: Floats, excess: bool) -> Floats:
        height = self._log_height(x)
        x = np.where(np.isfinite(height), x, self._peak)
        return height + np.log(self._outwards(x, np.where(x >= self._peak, 1.0, 0.0), excess))

    def _logsf(self, x: Floats) -> Floats:
        side = self._log_side(x, excess=False)
        return np.where(x >= self._peak, side, log1mexp(side))

    def _log_stop_loss(self, x: Floats) -> Floats:
        above, below = (self._outwards(self._peak, np.array(side), excess=True) for side in (1.0, 0.0))
        mean = self._peak * (1 + (above - below) / self._area)
        side = np.log(x) + self._log_side(x, excess=True)
        value = np.where(x >= self._peak, side, np.log(mean - x + np.exp(side)))
        return np.where((self.b == 0) & (self.d >= -1), np.inf, value)

    def _sizes(self) -> Floats:
        return self._peak[None]

    def _sample(self, shape: Shape, generator: np.random.Generator) -> Floats:
        from scipy import stats

        proper = self.a * self.b > 0
        standard = stats.geninvgauss(self.d, np.where(proper, np.sqrt(self.a * self.b), 1.0))
        draws = np.sqrt(self.a / self.b) * standard.rvs(shape, random_state=generator)
        gamma = 2 * generator.gamma(np.abs(self.d), size=shape)
        return np.asarray(np.where(proper, draws, np.where(self.a == 0, gamma / self.b, self.a / gamma)))

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(self.b / 2, np.where(self.b > 0, 1 - self.d, -self.d))

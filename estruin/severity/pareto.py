"""The Pareto family: Lomax, generalised Pareto, Burr and tempered Pareto."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estruin._support.arrays import FINITE, NOT_NEGATIVE, POSITIVE, Floats, Parameter, Shape
from estruin._support.docstrings import documented
from estruin._support.special import log1mexp, log1p_ratio, scaled_upper_gamma, softplus
from estruin.errors import InputError
from estruin.severity.base import Severity, TailOrder


@documented(alpha="The tail's power, positive.")
@dataclass(frozen=True, eq=False, repr=False)
class Lomax(Severity):
    """Survival function (1 + x/scale)^(−alpha). The mean is infinite for alpha ≤ 1.

    Examples
    --------
    >>> Lomax(alpha=[1, 2], scale=1).sf([1, 3]).round(4)
    array([[0.5   , 0.25  ],
           [0.25  , 0.0625]])
    """

    alpha: Parameter
    scale: Parameter

    def __post_init__(self) -> None:
        self._accept(alpha=POSITIVE, scale=POSITIVE)

    def _logpdf(self, x: Floats) -> Floats:
        return np.asarray(np.log(self.alpha / (self.scale + x)) + self._logsf(x))

    def _logsf(self, x: Floats) -> Floats:
        return np.asarray(-self.alpha * np.log1p(x / self.scale))

    def _log_stop_loss(self, x: Floats) -> Floats:
        return np.asarray(self._logsf(x) + np.log(self.scale + x) - np.log(np.maximum(self.alpha - 1, 0.0)))

    def _inverse(self, log_sf: Floats) -> Floats:
        return np.asarray(self.scale * np.expm1(-log_sf / self.alpha))

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(0.0, self.alpha)


@documented(xi="The tail index.", loc="The least claim, 0 or more.")
@dataclass(frozen=True, eq=False, repr=False)
class GeneralizedPareto(Severity):
    """Survival function (1 + xi (x − loc)/scale)^(−1/xi) from loc on, for any real xi.

    It is exponential at xi = 0, ends at loc − scale/xi for xi < 0, and has an infinite mean for xi ≥ 1.
    """

    xi: Parameter
    scale: Parameter
    loc: Parameter = 0.0

    def __post_init__(self) -> None:
        self._accept(xi=FINITE, scale=POSITIVE, loc=NOT_NEGATIVE)

    def _excess(self, x: Floats) -> Floats:
        return np.asarray(np.maximum(x - self.loc, 0.0) / self.scale)

    def _logpdf(self, x: Floats) -> Floats:
        growth = self.xi * self._excess(x)
        at_end = special.xlogy(-1 / self.xi - 1, 0.0)
        value = np.where(growth == -1, at_end, (1 + self.xi) * self._logsf(x)) - np.log(self.scale)
        return np.where((x >= self.loc) & (growth >= -1), value, -np.inf)

    def _logsf(self, x: Floats) -> Floats:
        z = self._excess(x)
        return np.where(self.xi * z > -1, -z * log1p_ratio(self.xi * z), -np.inf)

    def _log_stop_loss(self, x: Floats) -> Floats:
        above = (1 - self.xi) * self._logsf(x) + np.log(self.scale / (1 - self.xi))
        return np.where(self.xi < 1, np.logaddexp(above, np.log(np.maximum(self.loc - x, 0.0))), np.inf)

    def _layer(self, start: Floats, end: Floats) -> Floats:
        # With t = −log sf, the integrand is scale × exp((xi − 1) t).
        low, at_start = self._excess(start), self._logsf(start)
        width = (self._excess(end) - low) / (1 + self.xi * low)
        rise = width * log1p_ratio(self.xi * width)
        whole = 1 / np.maximum(1 - self.xi, 0.0)
        integral = np.where(np.isfinite(rise), rise * special.exprel((self.xi - 1) * rise), whole)
        above = np.where(at_start > -np.inf, self.scale * np.exp((1 - self.xi) * at_start) * integral, 0.0)
        return np.where(start < end, np.minimum(end, self.loc) - np.minimum(start, self.loc) + above, 0.0)

    def _inverse(self, log_sf: Floats) -> Floats:
        excess = -log_sf * special.exprel(-self.xi * log_sf)
        return np.asarray(self.loc + self.scale * np.where(np.isinf(log_sf), self._span(), excess))

    def _span(self) -> Floats:
        return np.where(self.xi < 0, -1 / self.xi, np.inf)

    def _knots(self) -> Floats:
        return np.stack(np.broadcast_arrays(self.loc, self.loc + self.scale * self._span()))

    def _tail_order(self) -> TailOrder:
        decay = np.select([self.xi > 0, self.xi < 0], [0.0, np.inf], 1 / self.scale)
        return TailOrder.of(decay, np.select([self.xi > 0, self.xi < 0], [1 / self.xi, np.inf], 0.0))


@documented(alpha="Positive.", gamma="Positive. The tail's power is alpha·gamma.")
@dataclass(frozen=True, eq=False, repr=False)
class Burr(Severity):
    """Survival function (1 + (x/scale)^gamma)^(−alpha). The mean is infinite for alpha·gamma ≤ 1."""

    alpha: Parameter
    gamma: Parameter
    scale: Parameter

    def __post_init__(self) -> None:
        self._accept(alpha=POSITIVE, gamma=POSITIVE, scale=POSITIVE)

    def _log_odds(self, x: Floats) -> Floats:
        return np.asarray(self.gamma * np.log(x / self.scale))

    def _logpdf(self, x: Floats) -> Floats:
        power = special.xlogy(self.gamma - 1, x / self.scale)
        return np.asarray(
            np.log(self.alpha * self.gamma / self.scale) + power + (1 + 1 / self.alpha) * self._logsf(x)
        )

    def _logsf(self, x: Floats) -> Floats:
        return np.asarray(-self.alpha * softplus(self._log_odds(x)))

    def _log_stop_loss(self, x: Floats) -> Floats:
        a, b, odds = self.alpha - 1 / self.gamma, 1 / self.gamma, self._log_odds(x)
        log_beta = special.betaln(a, b)
        log_mean = np.log(self.scale / self.gamma) + log_beta
        # The share of the mean beyond x is an incomplete beta function; its ends are taken in logarithms.
        a, b, odds = np.broadcast_arrays(a, b, odds)
        share, low = np.ones(odds.shape), odds < 0
        share[low] = special.betaincc(b[low], a[low], special.expit(odds[low]))
        share[~low] = special.betainc(a[~low], b[~low], special.expit(-odds[~low]))
        log_share = np.select(
            [odds < -600, odds < 40],
            [log1mexp(np.log(x) - log_mean), np.log(share)],
            -a * odds - np.log(a) - log_beta,
        )
        return np.where(self.alpha * self.gamma > 1, log_mean + log_share, np.inf)

    def _inverse(self, log_sf: Floats) -> Floats:
        level = log_sf / self.alpha
        return np.asarray(self.scale * np.exp((log1mexp(level) - level) / self.gamma))

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(0.0, self.alpha * self.gamma)


@documented(alpha="The power, 0 or more.", decay="The exponential rate, 0 or more.")
@dataclass(frozen=True, eq=False, repr=False)
class TemperedPareto(Severity):
    """Survival function (1 + x/scale)^(−alpha) exp(−decay x).

    For alpha > 1 and decay > 0 the law is convolution equivalent. It is Lomax at decay = 0, and exponential
    at alpha = 0.
    """

    alpha: Parameter
    decay: Parameter
    scale: Parameter

    def __post_init__(self) -> None:
        self._accept(alpha=NOT_NEGATIVE, decay=NOT_NEGATIVE, scale=POSITIVE)
        if np.any((self.alpha == 0) & (self.decay == 0)):
            raise InputError("TemperedPareto's alpha and decay cannot both be 0.")

    def _logpdf(self, x: Floats) -> Floats:
        return np.asarray(np.log(self.alpha / (self.scale + x) + self.decay) + self._logsf(x))

    def _logsf(self, x: Floats) -> Floats:
        return np.asarray(-self.alpha * np.log1p(x / self.scale) - self.decay * x)

    def _log_stop_loss(self, x: Floats) -> Floats:
        reach = self.scale + x
        return np.asarray(
            self._logsf(x) + np.log(reach * scaled_upper_gamma(1 - self.alpha, self.decay * reach))
        )

    def _sizes(self) -> Floats:
        return np.asarray(1 / (self.alpha / self.scale + self.decay))[None]

    def _sample(self, shape: Shape, generator: np.random.Generator) -> Floats:
        power, exponential = generator.standard_exponential((2, *shape))
        return np.asarray(np.minimum(self.scale * np.expm1(power / self.alpha), exponential / self.decay))

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(self.decay, self.alpha)

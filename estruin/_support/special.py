"""Special functions in the forms that stay accurate far into a tail."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from estruin._support.arrays import Complexes, Floats

_SERIES_END = 2.0
_POWERS = np.arange(26)[:, None]
_SERIES = ((-_SERIES_END) ** _POWERS / special.factorial(_POWERS)).ravel()


def log1mexp(x: Floats) -> Floats:
    """log(1 − exp(x)) for x ≤ 0."""
    x = np.minimum(x, 0.0)
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def complex_log(z: Complexes) -> Complexes:
    """The principal logarithm, several times quicker than NumPy's."""
    return np.asarray(np.log(np.abs(z)) + 1j * np.arctan2(z.imag, z.real))


def complex_log1p(z: Complexes) -> Complexes:
    """log(1 + z) for Re z > −½. NumPy's loses the real part of a small z."""
    x, y = z.real, z.imag
    return np.asarray(np.log1p(x * (2 + x) + y * y) / 2 + 1j * np.arctan2(y, 1 + x))


def softplus(x: Floats) -> Floats:
    """log(1 + exp(x)), several times quicker than `np.logaddexp`."""
    return np.asarray(np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x))))


def log1p_ratio(x: Floats) -> Floats:
    """log(1 + x)/x, which is 1 at 0."""
    return np.where(x == 0, 1.0, np.log1p(x) / x)


def _fraction(a: Floats, x: Floats) -> Floats:
    """Legendre's continued fraction for Γ(a, x) from its second level on, by Lentz's method."""
    a, x = np.broadcast_arrays(a, x)
    result, left, a, term = np.empty(a.shape), np.arange(a.size), a.ravel(), (x + 3 - a).ravel()
    value, upper, lower = term, term, np.zeros_like(term)
    for level in range(2, 2000):
        term, top = term + 2, level * (level - a)
        lower, upper = 1 / (term - top * lower), term - top / upper
        value = value * upper * lower
        if level % 4 == 0:
            # A large x needs few levels, and leaves early.
            result.flat[left], going = value, np.flatnonzero(np.abs(upper * lower - 1) > 1e-15)
            left, a, term = left[going], a[going], term[going]
            value, upper, lower = value[going], upper[going], lower[going]
            if not left.size:
                break
    return result


def gamma_mean_excess(a: Floats, x: Floats) -> Floats:
    """E[G − x | G > x] for G ~ Gamma(a, 1), for x well above a."""
    return 1 + (a - 1) / _fraction(a, x)


def scaled_upper_gamma(a: ArrayLike, x: ArrayLike) -> Floats:
    """exp(x) x^(−a) Γ(a, x), the integral of (1 + t)^(a−1) exp(−x t) over t > 0, for a ≤ 1 or x > a.

    SciPy's incomplete gamma function takes no negative a, and underflows beyond x = 700.
    """
    a, x = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(x, dtype=float))
    start = np.maximum(x, _SERIES_END)
    value = np.array(1 / (start - a + gamma_mean_excess(a, start)))
    near = x < _SERIES_END
    if near.any():
        a, x = a[near], x[near]
        span = np.log(_SERIES_END / x)
        total = value[near] * np.exp(a * span - _SERIES_END)
        # The integral from x to the end of the series, term by term; exprel is smooth where a + n is 0.
        for n in np.array_split(_POWERS, min(x.size // 2000 + 1, _POWERS.size)):
            size = _SERIES[n] * np.exp(np.maximum(a, -n) * span)
            total = total + span * np.sum(size * special.exprel(-np.abs(a + n) * span), axis=0)
        value[near] = np.where(x > 0, np.exp(x) * total, np.where(a < 0, -1 / a, np.inf))
    return np.where(np.isinf(start), 0.0, value)


def log_gamma_sf(a: ArrayLike, x: ArrayLike) -> Floats:
    """log(Γ(a, x)/Γ(a)) for a > 0, finite for every finite x."""
    a, x = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(x, dtype=float))
    # Near 0 the cdf keeps more digits, and SciPy gives it many times faster.
    value, near = np.full(x.shape, -np.inf), x < np.maximum(a, 1.0)
    value[near] = np.log1p(-special.gammainc(a[near], x[near]))
    rest = value < -4
    value[rest] = np.log(special.gammaincc(a[rest], x[rest]))
    far = (value < -575) & np.isfinite(x)
    a, x = a[far], x[far]
    value[far] = a * np.log(x) - x - special.gammaln(a) + np.log(scaled_upper_gamma(a, x))
    return value

"""Quantiles and Monte Carlo errors of draws."""

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats
from estruin._support.checks import checked_probability

#: A figure whose Monte Carlo error is over this share of it is mostly noise.
NOISY = 0.3


def interval_levels(prob: float) -> list[float]:
    """The levels of the median, and of the ends of the equal-tailed interval that holds `prob`."""
    checked_probability(prob)
    return [0.5, (1 - prob) / 2, (1 + prob) / 2]


def quantiles(draws: Floats, levels: ArrayLike) -> Floats:
    """`np.quantile` for draws that may be infinite, where it would give NaN."""
    above = np.quantile(draws, np.asarray(levels, float), method="higher")
    between = np.quantile(np.minimum(draws, np.finfo(float).max), np.asarray(levels, float))
    return np.asarray(np.where(np.isinf(above), above, between))


def standard_error(draws: Floats) -> float:
    """The Monte Carlo error of the mean of (chain, draw) values, leaving out those that are NaN."""
    kept = ~np.isnan(draws)
    if not kept.any() or np.isinf(draws).any():
        return np.nan
    scale = np.ptp(draws[kept])
    if scale == 0:
        return 0.0
    # Rescaling keeps the squares of tiny probabilities from underflowing.
    deviations = np.where(kept, draws - draws[kept].mean(), 0) / scale
    return float(scale * np.sqrt(_long_run_variance(deviations) / draws.size) / kept.mean())


def _long_run_variance(deviations: Floats) -> float:
    """The sum of the chains' autocovariances over all lags, cut off by Geyer's initial monotone sequence.

    ArviZ has this too, but takes longer to import than a saved fit takes to solve.
    """
    length = deviations.shape[1]
    power = np.abs(np.fft.rfft(deviations, 2 * length)) ** 2
    covariances = np.fft.irfft(power.mean(axis=0))[:length] / length
    pairs = np.minimum.accumulate(covariances[: length // 2 * 2].reshape(-1, 2).sum(axis=1))
    return float(max(2 * pairs[pairs > 0].sum() - covariances[0], covariances[0] / 3))

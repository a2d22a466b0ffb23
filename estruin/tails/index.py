"""Estimators of the tail index from the k largest claims, for all k at once."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from estruin.errors import InputError
from estruin.tails.sample import Data, as_sample, check_probability


def hill(claims: Data, *, censored: ArrayLike | None = None, prob: float = 0.9) -> pd.DataFrame:
    """Estimate a Pareto tail's index xi = 1/alpha from the k largest claims over the (k+1)th, for all k.

    Returns
    -------
    DataFrame
        Columns k, threshold, xi, lower, upper and alpha.
    """
    check_probability("prob", prob)
    sample = as_sample(claims, censored)
    logs = np.log(sample.amounts)
    k = np.arange(1, len(sample))
    exposure = np.cumsum(k * (logs[:-1] - logs[1:]))
    exact = np.cumsum(~sample.censored[:-1])
    keep = (exposure > 0) & (exact > 0)
    if not keep.any():
        raise InputError("The Hill estimator needs at least 2 different, uncensored claims.")
    exposure, exact = exposure[keep], exact[keep]
    return pd.DataFrame(
        {
            "k": k[keep],
            "threshold": sample.amounts[1:][keep],
            "xi": exposure / exact,
            "lower": exposure / special.gammaincinv(exact, (1 + prob) / 2),
            "upper": exposure / special.gammaincinv(exact, (1 - prob) / 2),
            "alpha": exact / exposure,
        }
    )

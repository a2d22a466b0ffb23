"""The table that every estimator over k returns, and its flags."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from estruin._support.arrays import Floats
from estruin._support.checks import checked_probability
from estruin._support.display import count
from estruin.errors import InputError, warn
from estruin.tails.sample import Sample, announce

FLAGS = pd.CategoricalDtype(["", "few claims", "tied", "censored", "no interval"])
_FEW_FOR_A_ROW = 10


def normal_quantile(prob: float) -> float:
    """The half-width, in standard errors, of an equal-tailed interval."""
    checked_probability(prob)
    return float(special.ndtri((1 + prob) / 2))


def index_columns(xi: Floats, lower: Floats, upper: Floats) -> dict[str, Floats]:
    """Put alpha = 1/xi beside xi. It is infinite for xi <= 0, where every moment is finite."""
    alpha = np.divide(1, xi, out=np.full_like(xi, np.inf), where=xi > 0)
    return {"xi": xi, "lower": lower, "upper": upper, "alpha": alpha}


def table_over_k(
    estimator: str,
    sample: Sample,
    k: NDArray[np.int64],
    columns: Mapping[str, Floats],
    *,
    prob: float,
    thresholds: Floats | None = None,
    allows_censoring: bool = False,
) -> pd.DataFrame:
    """Tabulate an estimator, whose value is the first of `columns`, and flag the rows not to be trusted.

    Rows where the estimator is undefined are left out, with a warning if equal claims are the cause.
    """
    values = next(iter(columns.values()))
    defined = np.isfinite(values)
    if not defined.any():
        raise InputError(
            f"The {estimator} needs more different, uncensored amounts than the "
            f"{len(np.unique(sample.amounts[~sample.censored])):,} among these {count(len(sample), 'claim')}."
        )
    flags = (k < _FEW_FOR_A_ROW).astype(np.int8)
    if thresholds is None:
        # Then k has no gaps, and a slice is much cheaper than an index.
        thresholds = sample.amounts[k[0] : k[-1] + 1].copy()
        flags[sample.amounts[k[0] - 1 : k[-1]] == thresholds] = 2
    first_censored = int(sample.censored.argmax()) + 1 if sample.censored.any() else np.inf
    if not allows_censoring and k.max() >= first_censored:
        flags[k >= first_censored] = 3
        warn(
            f"The {estimator} takes the {count(sample.censored.sum(), 'censored claim')} as exact, which "
            "makes the tail seem lighter than it is. hill, gpd and fit_law allow for censoring."
        )
    flags[~np.isfinite(columns["upper"])] = 4
    table = pd.DataFrame(
        {"k": k, "threshold": thresholds, **columns}
        | {"flag": pd.Categorical.from_codes(flags, dtype=FLAGS, validate=False)},
        copy=False,
    )
    doubts = sample.cap_warnings()
    if not defined.all():
        table = table[defined].reset_index(drop=True)
        if not doubts and not (allows_censoring and sample.censored[0]):
            left_out = count(len(k) - len(table), "value")
            doubts = (f"Equal claims leave the {estimator} undefined at {left_out} of k, left out here.",)
    announce(doubts)
    return labelled(table, estimator=estimator, prob=prob)


def labelled(table: pd.DataFrame, **labels: Any) -> pd.DataFrame:
    """Record what a table holds, for `plot`."""
    table.attrs.update(labels.items())
    return table

"""One function that draws any table of this package."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from estruin._support.arrays import NOT_NEGATIVE
from estruin._support.checks import checked_choice
from estruin._support.display import percent
from estruin._support.docstrings import documented
from estruin.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented()
def plot(
    table: pd.DataFrame, column: str | None = None, *, threshold: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the table of any estimator here, or some rows of it.

    Parameters
    ----------
    table
        From `hill` and its kin, `gpd`, `weissman`, `weibull_coefficient`, `mean_excess`, `qq`,
        `compare_thresholds`, `compare_laws` or an `AuxiliaryFunction`.
    column
        For the table of `gpd`: "xi" (the default) or "modified_scale".
    threshold
        An amount to mark. A QQ plot draws its line through the claims above it.
    ax
        Axes to draw on; several estimators of xi may share them. By default, those of a new figure.

    Examples
    --------
    >>> from estruin import load_dataset, tails
    >>> claims = load_dataset("fire")
    >>> ax = tails.plot(tails.hill(claims), threshold=70)
    >>> tails.plot(tails.moment(claims), ax=ax).get_ylabel()
    'Tail index xi = 1/alpha'
    """
    from estruin.plots import tails as plots

    if not isinstance(table, pd.DataFrame) or "estimator" not in table.attrs or table.empty:
        raise InputError(
            "plot takes a table of estruin.tails with at least one row, as in plot(hill(claims)). "
            "A fit or a diagnosis has a plot() of its own."
        )
    threshold = None if threshold is None else float(NOT_NEGATIVE.check("threshold", threshold))
    if "modified_scale" in table:
        column = checked_choice(column or "xi", "column", ("xi", "modified_scale"))
        return plots.plot_stability(table, column, threshold=threshold, ax=ax)
    estimator = table.attrs["estimator"]
    if column is not None:
        raise InputError(f"Only the table of gpd has a choice of column, not that of the {estimator}.")
    match estimator:
        case "Hill estimator":
            return plots.plot_hill(table, threshold=threshold, ax=ax)
        case "mean excess":
            return plots.plot_mean_excess(table, threshold=threshold, ax=ax)
        case "QQ plot":
            return plots.plot_qq(table, threshold=threshold, ax=ax)
        case "threshold rules":
            return plots.plot_rules(table, ax=ax)
        case "law ranking":
            return plots.plot_ranking(table, ax=ax)
        case "auxiliary function":
            return plots.plot_auxiliary(table, ax=ax)
        case "Weissman estimator":
            chance, per = percent(table["probability"].iloc[0]), table["per"].iloc[0]
            column, y, title = "quantile", "Amount", f"Exceeded with probability {chance} per {per}"
        case "Weibull tail coefficient":
            column, y, title = "theta", "theta = 1/shape", estimator
        case _:
            column, y, title = "xi", plots.XI, "Tail index"
    return plots.plot_over_k(table, column, y=y, title=title, threshold=threshold, ax=ax)

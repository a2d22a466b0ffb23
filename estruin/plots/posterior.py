"""Plots of a posterior's results. Each draws a table on axes and returns them."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from estruin._support.arrays import Floats
from estruin._support.display import percent
from estruin.plots import style

# Probabilities under this are of no use in a decision, and would squash the rest of the plot.
SMALLEST_SHOWN = 1e-5


def _is_wide(values: Floats) -> bool:
    return bool(values.size and values.min() > 0 and values.max() > 20 * values.min())


def plot_band(
    table: pd.DataFrame, label: str, *, prob: float, probability: bool, ax: Axes | None = None
) -> Axes:
    """Draw the columns median, lower, upper and predictive along the index, and any `limit` and `gross`."""
    ax, whole = style.axes(ax), table.sort_index()
    table = whole.dropna(subset="median")
    x, marker = table.index.to_numpy(float), "o" if len(table) < 10 else None
    values = whole.filter(["predictive", "median", "lower", "upper", "gross"]).to_numpy(float)
    finite = values[np.isfinite(values)]
    top = 1.15 * finite.max(initial=0) or 1.0
    # An infinite end of the band runs off the top of the plot.
    lower, upper = (table[end].clip(upper=10 * top) for end in ("lower", "upper"))
    style.band(ax, x, lower, upper, style.BLUE, label=f"{percent(prob)} interval")
    ax.plot(x, table["median"], color=style.BLUE, marker=marker, label="Median")
    ax.plot(x, table["predictive"], color=style.VERMILION, marker=marker, linewidth=2.2, label="Predictive")
    if "limit" in table:
        ax.plot(x, table["limit"], color=style.INK, linestyle=":", label="Limit theorem (median)")
    if "gross" in table:
        ax.plot(whole["gross"].dropna(), color=style.GREEN, linestyle="-.", label="Predictive, gross")
    if _is_wide(x):
        ax.set_xscale("log")
    positive = finite[finite > 0]
    if _is_wide(positive):
        ax.set_yscale("log")
        ax.set_ylim(max(positive.min() / 1.15, min(SMALLEST_SHOWN, top / 1e3) if probability else 0), top)
    else:
        ax.set_ylim(min(finite.min(initial=0), 0), top)
    style.number_ticks(ax.xaxis)
    (style.percent_ticks if probability else style.number_ticks)(ax.yaxis)
    style.label(ax, x=str(table.index.name).capitalize(), y=label)
    style.legend(ax)
    return ax


def plot_draws(draws: Floats, label: str, *, probability: bool, ax: Axes | None = None) -> Axes:
    """Draw the posterior distribution function of one quantity. Infinite draws keep it under 100%."""
    ax = style.axes(ax)
    draws = np.sort(draws[~np.isnan(draws)])
    finite = draws[np.isfinite(draws)]
    ax.step(finite, np.arange(1, len(finite) + 1) / max(len(draws), 1), where="post", color=style.BLUE)
    positive = finite[finite > 0]
    if _is_wide(positive) and finite.min() >= 0:
        ax.set_xscale("log")
        if probability:
            ax.set_xlim(left=max(positive.min(), min(SMALLEST_SHOWN, positive.max() / 1e3)))
    ax.set_ylim(0, 1.02)
    (style.percent_ticks if probability else style.number_ticks)(ax.xaxis)
    style.percent_ticks(ax.yaxis)
    style.label(ax, x=label, y="Share of draws at or under this value")
    return ax


def plot_tail_fit(
    observed: pd.DataFrame, fitted: pd.DataFrame, unit: str = "Claim", *, prob: float, ax: Axes | None = None
) -> Axes:
    """Draw the observed share of the tail over each amount, against the pool's band and each family's mean.

    Both tables have the amount as their index. `observed` has the column share; `fitted` has lower, upper,
    and one column for each family.
    """
    ax = style.axes(ax)
    band = f"{percent(prob)} interval, pooled"
    style.band(ax, fitted.index, fitted["lower"], fitted["upper"], style.GREY, label=band)
    families = fitted.columns.drop(["lower", "upper"])
    for family, color, dashes in zip(families, cycle(style.COLORS), cycle(("-", "--", "-.", ":"))):
        ax.plot(fitted.index, fitted[family], color=color, linestyle=dashes, linewidth=1.5, label=family)
    ax.plot(
        observed.index, observed["share"], "o", color=style.INK, markersize=2.5, label="Claims, as fitted"
    )
    if fitted.index[-1] > 4 * fitted.index[0]:
        ax.set_xscale("log")
    ax.set_yscale("log")
    ax.set_ylim(observed["share"].min() / 15, 1.2)
    style.number_ticks(ax.xaxis)
    style.percent_ticks(ax.yaxis)
    style.label(ax, x=unit, y="Share that is larger", title="Tail fit")
    style.legend(ax, loc="lower left")
    return ax

"""Plots of the tail estimators. Each draws a table on axes and returns them."""

import pandas as pd
from matplotlib.axes import Axes

from estruin.plots import style


def plot_hill(table: pd.DataFrame, *, threshold: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw xi and its interval against k, from the table of `hill`, and mark a threshold."""
    ax = style.axes(ax)
    shown = table[table["k"] >= min(5, table["k"].max())]
    ax.plot(shown["k"], shown["xi"], color=style.BLUE, linewidth=1.2, label="Hill")
    ax.fill_between(shown["k"], shown["lower"], shown["upper"], alpha=style.BAND_ALPHA, linewidth=0)
    if threshold is not None:
        k = table["k"][table["threshold"] <= threshold].min()
        ax.axvline(k, color=style.GREY, linestyle="--", linewidth=1, label="threshold")
    ax.set_xscale("log")
    style.number_ticks(ax.xaxis)
    style.label(ax, x="Largest claims used, k", y="Tail index xi = 1/alpha", title="Hill plot")
    style.legend(ax)
    return ax

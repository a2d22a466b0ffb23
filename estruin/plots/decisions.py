"""Plots for a decision. Each draws a table on axes and returns them."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from estruin._support.display import number, percent
from estruin.plots import style
from estruin.plots.posterior import SMALLEST_SHOWN


def _beside(ax: Axes) -> None:
    style.legend(ax, loc="center left", bbox_to_anchor=(1.01, 0.5))


def mark_target(ax: Axes, probability: float) -> None:
    """Draw the probability of ruin that is aimed at."""
    ax.axhline(
        probability, color=style.GREY, linestyle="--", linewidth=1, label=f"Target, {percent(probability)}"
    )


def plot_measures(
    table: pd.DataFrame, label: str, *, prob: float, own_funds: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each row's predictive and plug_in capital on its interval. What is infinite runs off the edge."""
    ax, rows = style.axes(ax), np.arange(len(table))
    values = table.to_numpy(float).ravel()
    # The interval for ruin ever can be so wide that it would squash all else.
    points = table[["predictive", "plug_in"]].to_numpy(float)
    reach = 4 * np.abs(points[np.isfinite(points)]).max(initial=0) or np.inf
    values = np.append(np.where(np.isfinite(values), np.minimum(values, reach), np.nan), own_funds or np.nan)
    finite = values[np.isfinite(values)]
    if finite.min() > 0 and finite.max() > 12 * np.nanmin(points, initial=np.inf):
        ax.set_xscale("log")
        left, right = finite.min() / 1.3, finite.max() * 1.15
    else:
        left = min(finite.min(), 0) * 1.05
        right = left + 1.05 * (finite.max() - left) or 1.0
    shown = table.clip(upper=right)
    band = f"{percent(prob)} interval"
    ax.barh(
        rows, shown["upper"] - shown["lower"], 0.5, shown["lower"], color=style.BLUE, alpha=0.22, label=band
    )
    ax.plot(table["plug_in"], rows, "o", color=style.BLUE, mfc="none", ms=10, zorder=3, label="Plug-in")
    ax.plot(table["predictive"], rows, "D", color=style.VERMILION, markersize=5, label="Predictive")
    if (endless := rows[np.isinf(table["predictive"])]).size:
        edge = np.full(endless.size, right)
        ax.plot(edge, endless, ">", color=style.VERMILION, clip_on=False, label="Predictive is infinite")
    if own_funds is not None:
        ax.axvline(own_funds, color=style.INK, linestyle="--", linewidth=1, label="Own funds")
    ax.set(xlim=(left, right), ylim=(len(rows) - 0.5, -0.5))
    ax.set_yticks(rows, [style.plain(name) for name in table.index])
    ax.grid(False, axis="y")
    style.number_ticks(ax.xaxis)
    style.label(ax, x=label, y="")
    _beside(ax)
    return ax


def plot_years(table: pd.DataFrame, column: str, label: str, *, ax: Axes | None = None) -> Axes:
    """Draw a bar for each year of the index, and pale ones where `observed` is under 1."""
    ax, years = style.axes(ax), table.index.astype(int)
    ax.bar(years, table[column], color=np.where(table["observed"] < 1, style.SKY, style.BLUE).tolist())
    ax.set_xticks(years[:: -(-len(years) // 6)])
    ax.grid(False, axis="x")
    style.number_ticks(ax.yaxis)
    style.label(ax, x="Year", y=label)
    return ax


def plot_horizons(table: pd.DataFrame, target: float, *, prob: float, ax: Axes | None = None) -> Axes:
    """Draw the predictive probability of ruin and its interval, for each horizon of the index."""
    ax, shown, names = style.axes(ax), table.clip(lower=SMALLEST_SHOWN), list(table.index)
    band = f"{percent(prob)} interval"
    ax.bar(
        names, shown["upper"] - shown["lower"], 0.3, shown["lower"], color=style.BLUE, alpha=0.22, label=band
    )
    ax.plot(names, shown["median"], "_", color=style.BLUE, markersize=14, markeredgewidth=2, label="Median")
    ax.plot(names, shown["predictive"], "D-", color=style.VERMILION, label="Predictive")
    mark_target(ax, target)
    ax.set_yscale("log")
    ax.set_ylim(
        max(min(shown.min().min(), target) / 1.5, SMALLEST_SHOWN), 1.5 * max(shown.max().max(), target)
    )
    style.percent_ticks(ax.yaxis)
    style.label(ax, x="Horizon", y="Probability of ruin")
    _beside(ax)
    return ax


def plot_programmes(table: pd.DataFrame, *, own_funds: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw capital against cost, with a line through the retentions of each limit, and mark the best and those tied."""
    ax, layers = style.axes(ax), table[np.isfinite(table["retention"])]
    for (limit, rows), color in zip(layers.groupby("limit"), cycle(style.COLORS)):
        name = "No limit" if limit == np.inf else f"Limit {number(float(rows['limit'].iloc[0]))}"
        ax.plot(rows["cost"], rows["capital"], "o-", color=color, markersize=3.5, linewidth=1.2, label=name)
        for retention, cost, capital in rows[["retention", "cost", "capital"]].to_numpy():
            place = {"xytext": (3, 4), "textcoords": "offset points"}
            ax.annotate(number(retention), (cost, capital), color=color, fontsize=7, **place)  # type: ignore[arg-type]
    marks = (
        ("No layer", np.isinf(table["retention"]), "s", 5, style.INK),
        ("In force", table.get("chosen", np.zeros(len(table), bool)), "D", 9, "none"),
        (
            "Tied for least ruin" if table["tied"].any() else "Least ruin",
            table["tied"] | table["best"],
            "o",
            12,
            "none",
        ),
    )
    for name, marked, marker, size, fill in marks:
        if len(rows := table[marked]):
            ax.plot(
                rows["cost"], rows["capital"], marker, color=style.INK, mfc=fill, ms=size, mew=0.9, label=name
            )
    if own_funds is not None:
        ax.axhline(own_funds, color=style.GREY, linestyle="--", linewidth=1, label="Own funds")
    capitals = table["capital"][np.isfinite(table["capital"])]
    if capitals.max() > 12 * capitals.min() > 0:
        ax.set_yscale("log")
    style.number_ticks(ax.xaxis)
    style.number_ticks(ax.yaxis)
    style.label(ax, x="Cost of reinsurance a year", y="Capital")
    _beside(ax)
    return ax


def plot_projection(
    funds: pd.DataFrame, capital: "pd.Series[float]", label: str = "Own funds", *, ax: Axes | None = None
) -> Axes:
    """Draw the quantiles of a `Projection`'s own funds by year, and the capital needed."""
    ax, years = style.axes(ax), funds.index
    for low, high, alpha in ((0.05, 0.95, 0.18), (0.25, 0.75, 0.3)):
        name = f"{percent(high - low, 2)} of outcomes"
        ax.fill_between(
            years, funds[low], funds[high], color=style.BLUE, alpha=alpha, linewidth=0, label=name
        )
    ax.plot(years, funds[0.5], color=style.BLUE, marker="o", markersize=4, label="Median")
    ax.plot(years, funds[0.005], color=style.VERMILION, label="One in 200")
    ax.plot(capital.index, capital, color=style.INK, linestyle="--", marker="_", label="Capital needed")
    ax.set_ylim(bottom=0)
    ax.set_xticks(years, ["Now", *map(str, years[1:])])
    style.number_ticks(ax.yaxis)
    style.label(ax, x="End of year", y=label)
    _beside(ax)
    return ax

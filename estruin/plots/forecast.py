"""The past years' claims, and next year's fan."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from estruin.plots import style

_HIGHEST = 3.0
_FANS = {(0.05, 0.95): (0.22, "Next year, 90%"), (0.25, 0.75): (0.4, "Next year, 50%")}


def _rare_year(ax: Axes, x: float, start: float, rare: float) -> None:
    """So far up that it would flatten all else, it is an arrow with its multiple of the fan's top."""
    top, marked = min(rare, _HIGHEST * ax.dataLim.y1), {"color": style.VERMILION, "label": "One year in 200"}
    if start and top < rare:
        top /= 2
        ax.plot(x, top, "^", **marked)  # type: ignore[arg-type]
        words = f"off the scale, at {rare / start:,.0f} times the fan's top "
        between = x, 0.8 * top  # Under the legend, and over all else.
        ax.annotate(words, between, (-6, 0), textcoords="offset points", ha="right", va="center", fontsize=9)
    else:
        ax.hlines(top := rare, x - 0.35, x + 0.35, linewidth=2.2, **marked)  # type: ignore[arg-type]
    ax.vlines(x, start, top, color=style.VERMILION, linewidth=1)


def plot_forecast(
    years: pd.DataFrame,
    level: float,
    quantiles: "pd.Series[float]",
    unit: str = "Claims a year",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the tables of a `Forecast`. A part of a year has its own level, at the rate of a whole one."""
    ax, x = style.axes(ax), years.index.to_numpy(float)
    coming = x[-1] + 1 if len(x) else 0.0
    whole = (years["level"] / years["share_of_year"]).to_numpy()
    if len(x):
        ax.bar(x, years["observed"], 0.7, color="#B8B8B8", label="Observed")
        if years["still_to_come"].sum() > 0.002 * level:
            to_come = years["still_to_come"].clip(lower=0)
            ax.bar(x, to_come, 0.7, years["observed"], color=style.ORANGE, label="Still to come")
        for year, row in years[years["share_of_year"] < 0.95].iterrows():
            top = row["observed"] + max(row["still_to_come"], 0)
            ax.annotate("part", (year, top), (0, 2), textcoords="offset points", ha="center", fontsize=8)
    ax.plot(
        np.append(x, coming),
        np.append(whole, level),
        color=style.INK,
        marker="o",
        markevery=[-1],
        label="Level",
    )
    for (low, high), (alpha, name) in _FANS.items():
        ax.bar(
            coming,
            quantiles[high] - quantiles[low],
            0.7,
            quantiles[low],
            color=style.BLUE,
            alpha=alpha,
            label=name,
        )
    _rare_year(ax, coming, quantiles[0.95], quantiles[0.995])
    ax.use_sticky_edges = False
    ax.set_ylim(0, 1.22 * ax.dataLim.y1)
    ax.set_xlim((x[0] if len(x) else -1) - 0.8, coming + (0.8 if len(x) else 1.8))
    ticks = MaxNLocator(8, integer=True, steps=(1, 2, 5, 10)).tick_values(x[0], x[-1]) if len(x) > 1 else x
    ax.set_xticks([*(each for each in ticks if x[0] <= each < coming - len(x) / 12), coming])
    ax.xaxis.set_major_formatter(FuncFormatter(lambda year, _: "Next" if year == coming else f"{year:.0f}"))
    ax.grid(axis="x", visible=False)
    style.number_ticks(ax.yaxis)
    style.label(ax, x="Year of loss", y=unit)
    style.legend(ax, loc="upper left", ncols=3)
    return ax

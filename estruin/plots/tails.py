"""Plots of the tail estimators. Each draws a table on axes and returns them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from estruin._support.display import percent
from estruin.plots import style

XI = "Tail index xi = 1/alpha"
_MOST_POINTS = 1200
_RULE_STYLES = ("--", ":", "-.", (0, (6, 2, 1, 2, 1, 2)))


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    """Keep all the first rows and ever fewer of the later ones, which a picture cannot tell apart."""
    if len(table) <= _MOST_POINTS:
        return table
    return table.take(np.unique(np.geomspace(1, len(table), _MOST_POINTS).round().astype(int)) - 1)


def _steady(table: pd.DataFrame) -> pd.DataFrame:
    """The rows worth drawing: the smallest k would set the scale, and a k inside a heap makes a saw."""
    rows = table[(table["k"] >= 5) & (table["flag"] != "tied")]
    return _thinned(rows if len(rows) > 1 else table)


def _band(ax: Axes, x: pd.Series, rows: pd.DataFrame, column: str, label: str, color: str) -> None:
    ax.plot(x, rows[column], color=color, linewidth=1.2, label=label, marker="o" if len(rows) < 8 else None)
    style.band(ax, x, rows["lower"], rows["upper"], color, where=np.isfinite(rows["upper"]).tolist())


def _frame(ax: Axes, rows: pd.DataFrame, column: str) -> None:
    """Scale the axis to the bulk of the band, whose widest part would flatten all the rest."""
    bulk = rows[rows["k"].between(20, rows["k"].max() / 2)]
    bulk = bulk if len(bulk) > len(rows) / 4 else rows
    ends = bulk[[column, "lower", "upper"]].to_numpy(float).ravel()
    low, high = np.quantile(ends[np.isfinite(ends)], [0.02, 0.97])
    if high > low:
        ax.set_ylim(low - 0.25 * (high - low), high + 0.25 * (high - low))


def _mark(ax: Axes, place: float | None) -> None:
    if place:
        ax.axvline(place, color=style.GREY, linestyle="--", linewidth=1, label="threshold")


def _finish(
    ax: Axes, *, x: str, y: str, title: str, log_x: bool = True, log_y: bool = False, corner: str = "best"
) -> Axes:
    for axis, set_scale, logarithmic in ((ax.xaxis, ax.set_xscale, log_x), (ax.yaxis, ax.set_yscale, log_y)):
        if logarithmic:
            set_scale("log")
        style.number_ticks(axis)
    style.label(ax, x=x, y=y, title=title)
    if ax.get_legend_handles_labels()[0]:
        style.legend(ax, loc=corner)
    return ax


def _named(table: pd.DataFrame, name: str) -> str:
    band = f", {percent(table.attrs['prob'])} band" if "prob" in table.attrs else ""
    return name + band + ("\n(censored claims taken as exact)" if (table["flag"] == "censored").any() else "")


def plot_over_k(
    table: pd.DataFrame,
    column: str,
    *,
    y: str,
    title: str,
    threshold: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw an estimate and its band against k. Drawing again on the same axes adds a curve."""
    ax, rows = style.axes(ax), _steady(table)
    earlier = len(ax.collections)
    name = _named(table, table.attrs.get("estimator", column))
    _band(ax, rows["k"], rows, column, name, style.COLORS[earlier % len(style.COLORS)])
    if threshold is not None and (table["threshold"] <= threshold).any():
        _mark(ax, table["k"][table["threshold"] <= threshold].min())
    if column != "quantile":
        limits = ax.get_ylim()
        _frame(ax, rows, column)
        if earlier:
            ax.set_ylim(min(limits[0], ax.get_ylim()[0]), max(limits[1], ax.get_ylim()[1]))
    return _finish(ax, x="Largest claims used, k", y=y, title=title, log_y=column == "quantile")


def plot_hill(table: pd.DataFrame, *, threshold: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw xi and its interval against k, from the table of `hill`, and mark a threshold."""
    return plot_over_k(table, "xi", y=XI, title="Hill plot", threshold=threshold, ax=ax)


def plot_stability(
    table: pd.DataFrame, column: str = "xi", *, threshold: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the generalised Pareto xi or modified scale against the threshold, from the table of `gpd`."""
    ax, rows = style.axes(ax), _steady(table)
    # The smallest claims can span many decades and say nothing of the tail.
    middle = rows[rows["k"].between(15, 0.9 * rows["k"].max())]
    rows = middle if len(middle) > 20 else rows
    if column != "xi":
        rows = rows.assign(lower=rows[f"{column}_lower"], upper=rows[f"{column}_upper"])
    name = _named(table, table.attrs["estimator"].replace("generalised Pareto fit", "gpd"))
    _band(ax, rows["threshold"], rows, column, name, style.BLUE)
    _mark(ax, threshold)
    _frame(ax, rows, column)
    y = XI if column == "xi" else "Scale − xi · threshold"
    return _finish(ax, x="Threshold", y=y, title="Parameter stability", log_x=rows["threshold"].min() > 0)


def mark_rules(rules: pd.DataFrame, ax: Axes) -> None:
    """Mark each rule of `compare_thresholds` on axes whose x is the threshold."""
    for (_, rule), dashes, color in zip(rules.iterrows(), _RULE_STYLES, style.COLORS[1:], strict=False):
        ax.axvline(rule["threshold"], color=color, linestyle=dashes, linewidth=1.2, label=rule["method"])
    # The marks cross the whole plot, so the legend goes under it.
    style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, fontsize=8, columnspacing=1)


def plot_rules(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw the tail index that each threshold rule leads to, from the table of `compare_thresholds`."""
    ax = style.axes(ax)
    names = [f"{method}, k = {k:,}" for method, k in zip(table["method"], table["k"], strict=True)]
    ax.plot(table["xi"], names, "o", color=style.BLUE, label="generalised Pareto")
    ax.hlines(range(len(table)), table["lower"], table["upper"], color=style.BLUE)
    ax.plot(table["hill"], names, "x", color=style.VERMILION, label="Hill")
    ax.set_ylim(len(table) - 0.5, -1.2)
    style.label(ax, x=XI, y="", title="Threshold rules")
    style.legend(ax, ncols=2, loc="upper left")
    return ax


def plot_ranking(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw how far each law trails the best, from the table of `compare_laws`."""
    ax = style.axes(ax)
    ax.plot(table["delta_aic"], table["law"], "o", color=style.BLUE, clip_on=False)
    ax.set_xscale("symlog", linthresh=10)
    ax.set_xticks([0, 2, 5, *10.0 ** np.arange(1, 8)])
    ax.set_xlim(0, max(10, 1.3 * table["delta_aic"].max()))
    ax.invert_yaxis()
    style.number_ticks(ax.xaxis)
    style.label(ax, x="AIC behind the best law", y="", title="Laws compared")
    return ax


def plot_mean_excess(
    table: pd.DataFrame,
    *,
    forms: Sequence[pd.DataFrame] = (),
    threshold: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the mean excess with its band, and any smooth forms of a(u), the first with its band.

    The axes are logarithmic where the thresholds span more than a factor of 30 from the median up.
    """
    ax, rows = style.axes(ax), _steady(table)
    wide = bool(rows["threshold"].max() > 30 * table["threshold"].median() or forms)
    if wide:
        rows = rows[rows["threshold"] >= table["threshold"].quantile(0.1)]
    _band(ax, rows["threshold"], rows, "mean_excess", _named(table, "mean excess"), style.BLUE)
    for place, (form, color) in enumerate(zip(forms, style.COLORS[1:], strict=False)):
        name = f"{form['form'].iloc[0]} form"
        if place == 0:
            _band(ax, form["u"], form, "a", name, color)
        else:
            ax.plot(form["u"], form["a"], color=color, linewidth=1, linestyle="--", label=name)
    _mark(ax, threshold)
    return _finish(ax, x="Threshold u", y="Mean excess a(u)", title="Mean excess", log_x=wide, log_y=wide)


def plot_auxiliary(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw one smooth form of a(u), from the table that an `AuxiliaryFunction` returns."""
    ax = style.axes(ax)
    _band(ax, table["u"], table, "a", f"{table['form'].iloc[0]} form", style.BLUE)
    return _finish(ax, x="Threshold u", y="Mean excess a(u)", title="Auxiliary function", log_x=False)


def plot_qq(table: pd.DataFrame, *, threshold: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw the table of `qq`, with a least-squares line through the claims above the threshold, or all."""
    ax, rows = style.axes(ax), pd.concat([_thinned(table), _thinned(table[::-1])])
    law, logarithmic = table.attrs["law"], table.attrs["logarithmic"]
    ax.plot(rows["theoretical"], rows["amount"], ".", color=style.BLUE, markersize=3.5)
    top = table if threshold is None else table[table["amount"] > threshold]
    if len(top) > 1:
        heights = np.log(top["amount"]) if logarithmic else top["amount"]
        ends = top["theoretical"].iloc[[0, -1]].to_numpy()
        line = np.polyval(np.polyfit(top["theoretical"], heights, 1), ends)
        limits = table["amount"].min(), table["amount"].max()
        name = "line through the claims" if threshold is None else "line through the exceedances"
        ax.plot(ends, np.exp(line) if logarithmic else line, color=style.VERMILION, linewidth=1, label=name)
        if logarithmic:
            ax.set_ylim(limits[0] / 1.5, limits[1] * 2)
    standard = {"lognormal": "Normal quantile", "weibull": "Log of the exponential quantile"}
    x, title = standard.get(law, "Exponential quantile"), f"{law.capitalize()} QQ plot"
    return _finish(ax, x=x, y="Claim", title=title, log_x=False, log_y=logarithmic, corner="upper left")


def plot_survival(table: pd.DataFrame, curves: Mapping[str, pd.DataFrame], *, ax: Axes | None = None) -> Axes:
    """Draw the observed tail of `LawFit.survival`, and each law's curve: columns amount and fitted."""
    ax, observed = style.axes(ax), _thinned(table)
    ax.plot(observed["amount"], observed["observed"], ".", color=style.INK, markersize=3.5, label="claims")
    for (name, curve), color in zip(curves.items(), style.COLORS, strict=False):
        ax.plot(curve["amount"], curve["fitted"], color=color, linewidth=1.2, label=name)
    ax.set_yscale("log")
    ax.set_ylim(observed["observed"].min() / 5, 1.3)
    _finish(ax, x="Claim", y="Share of the exceedances above", title="Fitted tail")
    style.percent_ticks(ax.yaxis)
    return ax

"""The report's figures. Each is drawn from the table that stands behind it."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estruin._support.display import number, percent, within
from estruin.analysis.request import Request
from estruin.analysis.results import Results
from estruin.plots import decisions, posterior, style, tails
from estruin.plots.forecast import plot_forecast
from estruin.report import cells
from estruin.report.cells import Table, held, in_unit, joined
from estruin.report.sections import capital

_HALF, _LOW, _WIDE = (4.3, 2.9), (8.6, 2.2), (8.6, 2.7)
_BAND = ["mean", "median", "lower", "upper"]


@dataclass(frozen=True)
class Picture:
    """An image for a page, and its numbers."""

    source: str
    caption: str
    table: Table
    wide: bool


def _axes(size: tuple[float, float] = _HALF) -> Axes:
    return style.new_figure(size=size)[1][0]


def _picture(table: pd.DataFrame, ax: Axes, caption: str) -> Picture:
    figure = ax.figure
    assert isinstance(figure, Figure)
    style.ticks_in_full(ax)
    shown = table if table.index.name is None else table.reset_index()
    rows = [
        [cell if isinstance(cell, str) else number(cell) for cell in row] for row in shown.to_numpy(object)
    ]
    header = [str(name).replace("_", " ").capitalize() for name in shown.columns]
    return Picture(
        style.data_uri(figure), caption, Table("", header, rows), figure.get_figwidth() == _WIDE[0]
    )


def fan(past: pd.DataFrame, forecast: pd.DataFrame, level: float, request: Request) -> Iterator[Picture]:
    """The past years and the next, from the tables forecast_years and forecast."""
    if not len(forecast):
        return
    years = past.reindex(columns=["year", "observed", "still_to_come", "level", "share_of_year"]).set_index(
        "year"
    )
    totals = forecast.set_index("probability")["total"]
    label = f"Claims ({request.currency})" if request.currency else "Claims"
    ax = plot_forecast(years, level, totals, label, ax=_axes((_WIDE[0], 3.0)))
    shown = [years["observed"].rename("{:.0f}".format), totals.rename(lambda each: f"Next, {percent(each)}")]
    subject = (
        "Total claims in each past year, and the range for the next"
        if len(years)
        else "Next year's total claims"
    )
    yield _picture(
        pd.concat(shown).rename_axis("year").to_frame("total"), ax, f"{subject}, before any reinsurance."
    )


def forecast(results: Results) -> Iterator[Picture]:
    tables = results.tables
    return fan(
        tables.forecast_years.frame, tables.forecast.frame, results.gross.yearly_claims, results.request
    )


def measures(results: Results) -> Iterator[Picture]:
    rows = [row for row in capital.measures(results, ever=False) if capital.required(row) != cells.NOISE]
    names = pd.Index(map(capital.measure_name, rows), name="measure")
    table = pd.DataFrame(map(vars, rows), names)[["predictive", "plug_in", "lower", "upper"]]
    funds, label = results.request.own_funds, in_unit("Capital", results)
    ax = decisions.plot_measures(table, label, prob=results.request.prob, own_funds=funds, ax=_axes(_LOW))
    caption = "The capital that each measure calls for. The bars show how little the history pins it down."
    yield _picture(table, ax, caption)


def projection(results: Results) -> Iterator[Picture]:
    if not results.tables.projection:
        return
    funds = results.tables.projected_funds.frame.pivot(index="year", columns="probability", values="funds")
    needed = results.tables.projection.frame.set_index("year")["capital"]
    ax = decisions.plot_projection(funds, needed, in_unit("Own funds", results), ax=_axes(_WIDE))
    table = funds.rename(columns=percent).assign(capital_needed=needed)
    yield _picture(table, ax, "Own funds at each year's end, after any dividend. Ruin leaves none.")


def years(results: Results) -> Iterator[Picture]:
    table = results.inference.claims.by_year().astype({"year": str}).set_index("year")
    if len(table) < 2:
        return
    partial = (table["observed"] < 1).any() and "Pale bars are years observed only in part."
    ax = decisions.plot_years(table, "claims", "Number of claims", ax=_axes())
    yield _picture(table, ax, joined("The number of claims in each year.", partial))
    ax = decisions.plot_years(table, "total", in_unit("Total claims", results), ax=_axes())
    yield _picture(table, ax, "Their total, as read: before any allowance for inflation or exposure.")


def tail_diagnostics(results: Results) -> Iterator[Picture]:
    def table_of(frame: pd.DataFrame, column: str, estimator: str) -> pd.DataFrame:
        table = frame[["k", "threshold", column, "lower", "upper", "flag"]].fillna({"flag": ""})
        table.attrs = {"estimator": estimator, "prob": results.request.prob}
        return table

    threshold = results.inference.posterior.threshold
    if len(results.tables.hill) > 1:
        hill = table_of(results.tables.hill.frame, "xi", "Hill estimator")
        caption = "A level stretch points to a Pareto-like tail; a steady rise with k, to a lighter one."
        yield _picture(hill, tails.plot_hill(hill, threshold=threshold, ax=_axes()), caption)
    if len(results.tables.mean_excess) > 1:
        excess = table_of(results.tables.mean_excess.frame, "mean_excess", "mean excess")
        ax = tails.plot_mean_excess(excess, threshold=threshold, ax=_axes())
        style.label(ax, x=in_unit("Threshold", results), y=in_unit("Mean excess", results))
        caption = (
            "The mean excess over a threshold keeps rising for a heavy tail, and levels off for a light one."
        )
        yield _picture(excess, ax, caption)


def tail_fit(results: Results) -> Iterator[Picture]:
    if results.tables.fitted_tail:
        observed = results.tables.observed_tail.frame.set_index("amount")
        fitted = results.tables.fitted_tail.frame.set_index("amount")
        unit, prob = in_unit("Claim", results), results.request.prob
        yield _picture(
            fitted,
            posterior.plot_tail_fit(observed, fitted, unit, prob=prob, ax=_axes(_WIDE)),
            "The claims over the threshold, against each family's posterior mean. The families part where the "
            "claims run out, which is where ruin is decided.",
        )


def _ruin_curve(results: Results, horizon: float) -> Picture:
    def at_horizon(curves: pd.DataFrame) -> pd.DataFrame:
        return curves[(curves["horizon"] == horizon) & (curves["capital"] > 0)].set_index("capital")

    curves = at_horizon(results.tables.curves.frame)
    table = curves[_BAND].rename(columns={"mean": "predictive"})
    caption = f"The probability of ruin {within(horizon)}, against the capital at the start."
    if horizon == math.inf:
        if results.net.has_ladder:
            table["limit"] = curves["asymptotic_median"]
        if results.net.certain.any():
            caption += " The predictive curve cannot fall under that of no net profit."
    if gross := results.tables.gross_curves:
        table = table.join(at_horizon(gross.frame)["mean"].rename("gross"), how="outer")
    decisions.mark_target(ax := _axes(_WIDE), results.request.target)
    posterior.plot_band(table, "", prob=results.request.prob, probability=True, ax=ax)
    style.legend(ax, loc="center left", bbox_to_anchor=(1.01, 0.5))
    style.label(ax, x=in_unit("Capital", results), y="Probability of ruin", title=f"Ruin {within(horizon)}")
    return _picture(table, ax, caption)


def ruin_curves(results: Results, *, ever: bool = False) -> list[Picture]:
    return [_ruin_curve(results, each) for each in results.request.horizon if (each == math.inf) == ever]


def over_time(results: Results) -> Iterator[Picture]:
    if rows := results.tables.ruin_by_horizon:
        table = rows.frame[["horizon", *_BAND]].astype(float).rename(columns={"mean": "predictive"})
        table = table.set_index(table.pop("horizon").map(cells.horizon))
        ax = decisions.plot_horizons(
            table, results.request.target, prob=results.request.prob, ax=_axes(_WIDE)
        )
        yield _picture(table, ax, f"How the probability of ruin builds up, from {held(results)}.")


def programmes(results: Results) -> Iterator[Picture]:
    if rows := results.tables.programmes:
        table = rows.frame[["retention", "limit", "cost", "capital", "mean"]]
        ax = decisions.plot_programmes(
            rows.frame, own_funds=results.request.own_funds, ax=_axes((_WIDE[0], 3.4))
        )
        capital = f"Capital for {cells.horizon(rows[0].capital_horizon)}"
        style.label(ax, x=in_unit("Cost of reinsurance a year", results), y=in_unit(capital, results))
        yield _picture(
            table.rename(columns={"mean": "ruin"}),
            ax,
            "What each programme costs, against the capital that it leaves to be held. Each line is one limit, and "
            "the figures along it are retentions. Down and to the left is better.",
        )


_BY_PART: dict[str, dict[str, Callable[[Results], Iterable[Picture]]]] = {
    "appendix": {each.__name__: each for each in (tail_diagnostics, years, tail_fit)},
    "decisions": {each.__name__: each for each in (ruin_curves, over_time, measures, programmes, projection)}
    | {"ruin_ever": partial(ruin_curves, ever=True)},
    "board": {"forecast": forecast},
}


def jobs(results: Results, part: str | None = None) -> dict[str, Callable[[], list[Picture]]]:
    """What draws each group of pictures, by the name that the templates know it by."""

    def drawn(draw: Callable[[Results], Iterable[Picture]]) -> list[Picture]:
        with style.own_settings():
            return list(draw(results))

    groups = (group for name, group in _BY_PART.items() if part in (None, name))
    return {name: partial(drawn, draw) for group in groups for name, draw in group.items()}

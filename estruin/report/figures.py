"""The report's figures. Each is drawn from the table that stands behind it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd
from matplotlib.axes import Axes

from estruin._support.display import number
from estruin.plots import decisions, posterior, style, tails
from estruin.report import cells, headline
from estruin.report.cells import Results, Row, Table, held, in_unit, within

_HALF, _TALL, _WIDE = (4.3, 2.9), (4.3, 3.9), (8.6, 2.7)
_BAND = ["mean", "median", "lower", "upper"]


@dataclass(frozen=True)
class Picture:
    """An image for a page, and its numbers."""

    source: str
    caption: str
    table: Table
    wide: bool


def _frame(rows: Sequence[Row], columns: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(
        [[cells.value_of(row[name]) for name in columns] for row in rows], columns=list(columns)
    )


def _picture(
    table: pd.DataFrame, draw: Callable[[Axes], object], caption: str, *, size: tuple[float, float] = _HALF
) -> Picture:
    figure, (ax,) = style.new_figure(size=size)
    draw(ax)
    shown = table if table.index.name is None else table.reset_index()
    rows = [
        [cell if isinstance(cell, str) else number(cell) for cell in row] for row in shown.to_numpy(object)
    ]
    header = [str(name).replace("_", " ").capitalize() for name in shown.columns]
    return Picture(style.data_uri(figure), caption, Table("", header, rows), size == _WIDE)


def measures(results: Results) -> Picture:
    rows = results["risk_measures"]
    names = pd.Index(map(headline.measure_name, rows), name="measure")
    table = _frame(rows, ["predictive", "plug_in", "lower", "upper"]).set_axis(names)
    funds, label = results["own_funds"], in_unit("Capital", results)
    return _picture(
        table,
        lambda ax: decisions.plot_measures(table, label, prob=results["prob"], own_funds=funds, ax=ax),
        "The capital that each measure calls for. The bars show how little the history pins it down.",
        size=_WIDE,
    )


def years(results: Results) -> Iterator[Picture]:
    table = _frame(results["data"]["by_year"], ["observed", "claims", "total", "largest"])
    table.index = pd.Index([str(row["year"]) for row in results["data"]["by_year"]], name="year")
    if len(table) < 2:
        return
    partial = " Pale bars are years observed only in part." * bool((table["observed"] < 1).any())
    yield _picture(
        table,
        lambda ax: decisions.plot_years(table, "claims", "Number of claims", ax=ax),
        f"The number of claims in each year.{partial}",
    )
    yield _picture(
        table,
        lambda ax: decisions.plot_years(table, "total", in_unit("Total claims", results), ax=ax),
        "Their total, as read: before any allowance for inflation or exposure.",
    )


def tail_diagnostics(results: Results) -> Iterator[Picture]:
    def table_of(name: str, column: str, estimator: str) -> pd.DataFrame:
        table = _frame(results[name], ["k", "threshold", column, "lower", "upper"])
        table.attrs.update(estimator=estimator, prob=results["prob"])
        return table.assign(flag=[row["flag"] or "" for row in results[name]])

    if len(results.get("hill", ())) > 1:
        hill = table_of("hill", "xi", "Hill estimator")
        yield _picture(
            hill,
            lambda ax: tails.plot_hill(hill, threshold=results["threshold"], ax=ax),
            "A level stretch points to a Pareto-like tail; a steady rise with k, to a lighter one.",
        )
    if len(results.get("mean_excess", ())) > 1:
        excess = table_of("mean_excess", "mean_excess", "mean excess")
        x, y = (in_unit(text, results) for text in ("Threshold", "Mean excess"))
        yield _picture(
            excess,
            lambda ax: style.label(
                tails.plot_mean_excess(excess, threshold=results["threshold"], ax=ax), x=x, y=y
            ),
            "The mean excess over a threshold keeps rising for a heavy tail, and levels off for a light one.",
        )


def tail_fit(results: Results) -> Iterator[Picture]:
    if "fitted_tail" in results:
        observed, fitted = (
            _frame(results[name], list(results[name][0])).set_index("amount")
            for name in ("observed_tail", "fitted_tail")
        )
        yield _picture(
            fitted,
            lambda ax: posterior.plot_tail_fit(
                observed, fitted, in_unit("Claim", results), prob=results["prob"], ax=ax
            ),
            "The claims over the threshold, against each family's posterior mean. The families part where the "
            "claims run out, which is where ruin is decided.",
            size=_WIDE,
        )


def _ruin_curve(results: Results, horizon: float | str) -> Picture:
    def rows_of(name: str) -> list[Row]:
        return [row for row in results.get(name, ()) if row["horizon"] == horizon and row["capital"] > 0]

    rows = rows_of("curves")
    table = _frame(rows, ["capital", *_BAND]).set_index("capital").rename(columns={"mean": "predictive"})
    caption = f"The probability of ruin {within(horizon)}, against the capital at the start."
    if horizon == "inf":
        table["limit"] = [cells.value_of(row["asymptotic"]["median"]) for row in rows]
        caption += " The predictive curve cannot fall under that of no net profit." * bool(
            results["regimes"]["certain-ruin"]
        )
    if gross := rows_of("gross_curves"):
        table = table.join(
            _frame(gross, ["capital", "mean"]).set_index("capital")["mean"].rename("gross"), how="outer"
        )

    def draw(ax: Axes) -> None:
        decisions.mark_target(ax, results["target"])
        posterior.plot_band(table, "", prob=results["prob"], probability=True, ax=ax)
        style.legend(ax, loc="upper center", bbox_to_anchor=(0.42, -0.22), ncols=2, fontsize=8.5)
        style.label(
            ax, x=in_unit("Capital", results), y="Probability of ruin", title=f"Ruin {within(horizon)}"
        )

    return _picture(table, draw, caption, size=_TALL)


def ruin_curves(results: Results) -> list[Picture]:
    return [_ruin_curve(results, each) for each in dict.fromkeys(row["horizon"] for row in results["curves"])]


def over_time(results: Results) -> Iterator[Picture]:
    if rows := results.get("ruin_by_horizon"):
        table = _frame(rows, ["horizon", *_BAND]).rename(columns={"mean": "predictive"})
        table = table.set_index(table.pop("horizon").map(cells.horizon))
        yield _picture(
            table,
            lambda ax: decisions.plot_horizons(table, results["target"], prob=results["prob"], ax=ax),
            f"How the probability of ruin builds up, from {held(results)}.",
            size=_WIDE,
        )


def retentions(results: Results) -> Iterator[Picture]:
    rows = results.get("retentions", ())
    if sum(row["retention"] != "inf" for row in rows) < 2:
        return
    table = _frame(rows, ["retention", "cost", *_BAND, "capital", "best"]).set_index("retention")
    x, capital = in_unit("Retention", results), in_unit("Capital", results)
    yield _picture(
        table,
        lambda ax: style.label(
            decisions.plot_retentions(table, "mean", ax=ax), x=x, y="Probability of ruin", title="Ruin ever"
        ),
        f"From {held(results)}. A low retention gives away the profit, and a high one keeps the large claims.",
    )
    yield _picture(
        table,
        lambda ax: style.label(
            decisions.plot_retentions(table, "capital", ax=ax), x=x, y=capital, title="Capital for one year"
        ),
        "The predictive capital against ruin within one year, with the cost of the layer taken from the premium.",
    )

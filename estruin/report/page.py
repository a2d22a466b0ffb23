"""An analysis as one self-contained HTML page."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from estruin.plots import style
from estruin.plots.posterior import plot_band, plot_tail_fit
from estruin.plots.tails import plot_hill
from estruin.report import evidence, sections

_TEMPLATES = Environment(
    loader=PackageLoader("estruin.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_FIGURE_SIZE = (5.4, 3.9)


@dataclass(frozen=True, eq=False)
class TailTables:
    """The tables behind the Hill plot and the tail fit."""

    hill: pd.DataFrame
    observed: pd.DataFrame
    fitted: pd.DataFrame


class _Picture(NamedTuple):
    source: str
    caption: str


def _ruin_pictures(results: sections.Results) -> Iterator[_Picture]:
    for horizon in dict.fromkeys(row["horizon"] for row in results["curves"]):
        rows = [row for row in results["curves"] if row["horizon"] == horizon and row["capital"] > 0]
        table = pd.DataFrame(rows).set_index("capital").rename(columns={"mean": "predictive"})
        if horizon == "inf":
            table["limit"] = [float(row["asymptotic"]["median"] or "nan") for row in rows]
        figure, (ax,) = style.new_figure(size=_FIGURE_SIZE)
        plot_band(table, "Probability of ruin", prob=results["prob"], probability=True, ax=ax)
        ax.set_title(f"Ruin {sections.within(horizon)}", loc="left", fontsize=11)
        caption = (
            f"The probability of ruin {sections.within(horizon)} against capital, with its credible band."
        )
        if horizon == "inf" and results["regimes"]["certain-ruin"]:
            caption += " The predictive curve cannot fall under the probability of no net profit."
        yield _Picture(style.data_uri(figure), caption)


def _tail_pictures(results: sections.Results, tables: TailTables) -> Iterator[_Picture]:
    figure, (ax,) = style.new_figure(size=_FIGURE_SIZE)
    plot_hill(tables.hill, threshold=results["threshold"], ax=ax)
    yield _Picture(
        style.data_uri(figure),
        "Hill's estimate from the k largest claims. A level stretch points to a Pareto-like tail; "
        "a steady rise with k, to a lighter one.",
    )
    figure, (ax,) = style.new_figure(size=_FIGURE_SIZE)
    plot_tail_fit(
        tables.observed.set_index("amount"), tables.fitted.set_index("amount"), prob=results["prob"], ax=ax
    )
    yield _Picture(
        style.data_uri(figure), "The claims over the threshold, against each family's posterior mean."
    )


def render(results: sections.Results, tail_tables: TailTables) -> str:
    """The report of `Analysis.to_dict()`."""
    return _TEMPLATES.get_template("analysis.html").render(
        results=results,
        answer=sections.answer(results),
        facts=sections.facts(results),
        headline=sections.headline(results),
        ruin_pictures=list(_ruin_pictures(results)),
        tail_pictures=list(_tail_pictures(results, tail_tables)),
        by_tail=evidence.by_tail(results),
        model=evidence.model(results),
        checks=evidence.checks(results),
        data=evidence.by_year(results) + evidence.reproduction(results),
    )


def render_summary(results: sections.Results) -> str:
    """The summary alone, as a fragment for a notebook."""
    return _TEMPLATES.get_template("summary.html").render(
        results=results, facts=sections.facts(results), headline=sections.headline(results)
    )

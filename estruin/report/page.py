"""An analysis as one self-contained HTML page."""

from __future__ import annotations

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from estruin._support.display import percent
from estruin.report import cells, evidence, facts, headline, options, summary
from estruin.report.cells import Results

_TEMPLATES = Environment(
    loader=PackageLoader("estruin.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def fill(template: str, **values: Any) -> str:
    """One of the package's templates, with all text escaped."""
    return _TEMPLATES.get_template(template).render(**values)


def _key_figures(results: Results) -> list[tuple[str, str]]:
    year, target = facts.measure(results, "ruin"), percent(results["target"])
    loss, shortfall = (facts.measure(results, name) for name in ("value_at_risk", "expected_shortfall"))
    third = cells.required(shortfall), "Year-end loss, expected shortfall 99%"
    if results["own_funds"] is not None:
        third = cells.coverage(year["coverage"]), "Own funds over the capital for one year"
    return [
        (cells.required(year), f"Capital for ruin of {target} within one year"),
        (cells.required(loss), "Year-end loss, value at risk 99.5%"),
        third,
        (
            cells.share(results["regimes"]["certain-ruin"], results),
            "Chance that the premium is under expected claims",
        ),
    ]


def render(results: Results) -> str:
    """The report of `Analysis.to_dict()`."""
    from estruin.report import figures

    return fill(
        "analysis.html",
        results=results,
        key_figures=_key_figures(results),
        cells=cells,
        evidence=evidence,
        facts=facts,
        figures=figures,
        headline=headline,
        options=options,
    )


def render_summary(results: Results) -> str:
    """The summary alone, as a fragment for a notebook."""
    return fill("summary.html", results=results, facts=facts.facts(results), tables=summary.tables(results))

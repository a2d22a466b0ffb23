"""An analysis as one self-contained HTML page, and its parts for a notebook."""

from collections.abc import Mapping
from typing import Any

from estruin._support.forks import side_by_side
from estruin.analysis.results import Results
from estruin.report import cells, figures
from estruin.report.sections import (
    board,
    capital,
    data,
    plan,
    premium,
    reinsurance,
    ruin,
    stresses,
    tail,
    validation,
    year,
)
from estruin.report.templating import filled

_SECTIONS = (board, capital, data, plan, premium, reinsurance, ruin, stresses, tail, validation, year)
#: The report's parts, each a template.
PARTS = ("board", "decisions", "validation", "appendix")


def _filled(template: str, results: Results, **more: Any) -> str:
    """The templates call on each section by its module's name."""
    modules = {each.__name__.rpartition(".")[2]: each for each in (cells, *_SECTIONS)}
    return filled(template, results=results, request=results.request, contents=[], **modules, **more)


def render(results: Results, drawn: Mapping[str, Any] | None = None) -> str:
    """`drawn` has the results of `figures.jobs`, if they have been run."""
    return _filled("analysis.html", results, drawn=drawn or side_by_side(figures.jobs(results)))


def fragment(results: Results, part: str) -> str:
    """One part, with styles that reach nothing outside it."""
    return _filled("fragment.html", results, part=part, drawn=side_by_side(figures.jobs(results, part)))

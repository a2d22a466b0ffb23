"""An analysis as one self-contained HTML page."""

from estruin.analysis.results import Results
from estruin.plots.style import own_settings
from estruin.report import cells, figures
from estruin.report.sections import capital, data, premium, reinsurance, ruin, stresses, tail, validation
from estruin.report.templating import filled

_PARTS = (cells, figures, capital, data, premium, reinsurance, ruin, stresses, tail, validation)


def render(results: Results) -> str:
    """The template calls on each part by its module's name."""
    parts = {each.__name__.rpartition(".")[2]: each for each in _PARTS}
    with own_settings():
        return filled("analysis.html", results=results, request=results.request, **parts)

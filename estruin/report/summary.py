"""The summary of an analysis, for a terminal and for a notebook."""

from estruin._support.display import count, fill
from estruin.analysis.results import Results
from estruin.report.cells import Table, unit_note
from estruin.report.sections import capital, data, premium, reinsurance, ruin, stresses, tail
from estruin.report.templating import filled

_HEADING = 9


def _facts(results: Results) -> dict[str, list[str]]:
    return {
        "Claims": data.sentences(results),
        "Tail": tail.sentences(results),
        "Premium": premium.sentences(results),
    }


def _tables(results: Results) -> list[Table]:
    """The headline tables, and those decisions that the settings ask about."""
    shown = [ruin.probability(results), ruin.deficit(results), capital.table(results)]
    if results.request.own_funds is not None or results.request.stress:
        shown += [*premium.required(results), *stresses.stresses(results)]
    return shown if results.request.treaty else [*shown, *reinsurance.retentions(results)]


def html(results: Results) -> str:
    return filled("summary.html", results=results, facts=_facts(results), tables=_tables(results))


def text(results: Results) -> str:
    lines = [
        fill(sentence, ("" if place else heading).ljust(_HEADING), " " * _HEADING)
        for heading, sentences in _facts(results).items()
        for place, sentence in enumerate(sentences)
    ]
    closing = f"{unit_note(results.request)} {results.draws:,} draws, seed {results.inference.settings.seed}."
    if results.warnings:
        closing += f" Read the {count(len(results.warnings), 'warning')} before using these figures."
    parts = [results.request.title, "\n".join(lines), *map(Table.text, _tables(results)), fill(closing)]
    return "\n\n".join(filter(None, parts))

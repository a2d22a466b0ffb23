"""An analysis as terminal text."""

import textwrap

from estruin._support.display import count, fill, text_table
from estruin.report import facts, headline, options
from estruin.report.cells import Results, Table, unit_note

_HEADING = 9


def as_text(table: Table) -> str:
    lines = [table.title]
    if table.rows:
        lines.append(textwrap.indent(text_table(table.header, table.rows, left=table.left), "  "))
    return "\n".join([*lines, *(fill(note, "  ") for note in table.notes)])


def tables(results: Results) -> list[Table]:
    """The headline tables, and those decisions that the settings ask about."""
    shown = [headline.ruin(results), headline.deficit(results), headline.capital(results)]
    if results["own_funds"] is not None or "stress" in results["settings"]:
        shown += [*options.premium(results), *options.stresses(results)]
    return shown if results["reinsurance"] else [*shown, *options.retentions(results)]


def text(results: Results) -> str:
    """The short summary of `Analysis.to_dict()`."""
    lines = [
        fill(sentence, ("" if place else heading).ljust(_HEADING), " " * _HEADING)
        for heading, sentences in facts.facts(results)
        for place, sentence in enumerate(sentences)
    ]
    closing = f"{unit_note(results)} {results['draws']:,} draws, seed {results['seed']}."
    if results["warnings"]:
        closing += f" Read the {count(len(results['warnings']), 'warning')} before using these figures."
    parts = [results["title"], "\n".join(lines), *map(as_text, tables(results)), fill(closing)]
    return "\n\n".join(filter(None, parts))

"""An analysis as terminal text."""

import textwrap

from estruin._display import count, text_table
from estruin.report import sections

_WIDTH = 96
_HEADING = 9


def _fill(sentence: str, first: str, rest: str) -> str:
    return textwrap.fill(
        sentence, _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _table(table: sections.Table) -> str:
    lines = [table.title]
    if table.rows:
        lines.append(textwrap.indent(text_table(table.header, table.rows, left=table.left), "  "))
    return "\n".join([*lines, *(_fill(note, "  ", "  ") for note in table.notes)])


def text(results: sections.Results) -> str:
    """The short summary of `Analysis.to_dict()`."""
    facts = [
        _fill(sentence, ("" if place else heading).ljust(_HEADING), " " * _HEADING)
        for heading, sentences in sections.facts(results)
        for place, sentence in enumerate(sentences)
    ]
    closing = f"Amounts are in the claims' own unit. {results['draws']:,} draws, seed {results['seed']}."
    if results["warnings"]:
        closing += f" Read the {count(len(results['warnings']), 'warning')} before using these figures."
    return "\n\n".join(["\n".join(facts), *map(_table, sections.headline(results)), _fill(closing, "", "")])

"""The file argument and the reading options that the commands share."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from estruin.data import Claims

# Each key is a keyword of read_claims, and an option with dashes for its underscores.
_GROUPS: dict[str, dict[str, dict[str, Any]]] = {
    "columns (by name, or by number from 1)": {
        "amount": {"metavar": "COL", "help": "the claim amounts (default: found by name and content)"},
        "date": {"metavar": "COL", "help": "the dates of loss (default: found by name and content)"},
        "claim_id": {"metavar": "COL", "help": "claim ids; the payments on one claim are summed"},
        "deductible": {"metavar": "COL", "help": "each claim's deductible"},
        "limit": {"metavar": "COL", "help": "each claim's policy limit"},
        "censored": {"metavar": "COL", "help": "1 where the loss is only known to be at least the amount"},
        "event": {"metavar": "COL", "help": "the event that each claim belongs to"},
        "ignore": {"metavar": "COL", "nargs": "+", "action": "extend", "help": "columns to pass over"},
    },
    "what was observed": {
        "start": {"metavar": "DATE", "help": "the first day, month or year, as in 2015-01-01 or 2015"},
        "end": {"metavar": "DATE", "help": "the last day, month or year"},
        "years": {"type": float, "metavar": "N", "help": "the length of the window; needed without dates"},
        "reporting_threshold": {"type": float, "metavar": "X", "help": "claims under X were not recorded"},
    },
    "how the file is written (default: worked out from its content)": {
        "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
        "encoding": {"metavar": "NAME", "help": "such as utf-8 or cp1250"},
        "delimiter": {"metavar": "NAME", "help": "comma, semicolon, tab, bar, space, none or a character"},
        "header_row": {"type": int, "metavar": "N", "help": "the row of the column names; 0 for none"},
        "decimal": {"metavar": "MARK", "help": "the decimal mark: . or ,"},
        "date_order": {"choices": ("dmy", "mdy", "ymd"), "help": "the order of day, month and year"},
        "missing": {"metavar": "TEXT", "nargs": "+", "action": "extend", "help": "more texts for no value"},
        "keep_totals": {"action": "store_true", "help": "take rows that look like totals as claims"},
    },
}
READING = {name: settings for group in _GROUPS.values() for name, settings in group.items()}


def add_groups(parser: argparse.ArgumentParser, groups: dict[str, dict[str, dict[str, Any]]]) -> None:
    """Add options under their titles, each with dashes for the underscores of its key."""
    for title, options in groups.items():
        group = parser.add_argument_group(title)
        for name, settings in options.items():
            group.add_argument("--" + name.replace("_", "-"), **settings)


def add_reading_options(parser: argparse.ArgumentParser, *, optional_file: bool = False) -> None:
    """Add the FILE argument and every option that says how to read it."""
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?" if optional_file else None,
        help="CSV or other text, Excel or Parquet; - for standard input",
    )
    add_groups(parser, _GROUPS)


def read_from_arguments(args: argparse.Namespace) -> Claims:
    """Read the claims that the command line names. Their warnings are given as for any other doubt."""
    from estruin.data import read_claims

    return read_claims(args.file, **{name: getattr(args, name) for name in READING})

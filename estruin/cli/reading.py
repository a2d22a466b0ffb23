"""The file argument and the reading options that the commands share."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from estruin.data import Claims

# Each key is a keyword of read_claims, and an option with dashes for its underscores.
_OPTIONS: dict[str, dict[str, Any]] = {
    "amount": {"metavar": "COL", "help": "the column of claim amounts"},
    "date": {"metavar": "COL", "help": "the column of loss dates"},
    "start": {"metavar": "DATE", "help": "first day observed"},
    "end": {"metavar": "DATE", "help": "last day observed"},
    "years": {"type": float, "metavar": "N", "help": "length of the observation window in years"},
    "reporting_threshold": {"type": float, "metavar": "X", "help": "claims under X were not recorded"},
    "deductible": {"metavar": "COL", "help": "the column of deductibles"},
    "limit": {"metavar": "COL", "help": "the column of policy limits"},
    "censored": {"metavar": "COL", "help": "the column that marks claims known only to reach their amount"},
}


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the FILE argument and every option that says how to read it."""
    parser.add_argument("file", metavar="FILE", help="the claims file")
    group = parser.add_argument_group("reading the file")
    for name, settings in _OPTIONS.items():
        group.add_argument("--" + name.replace("_", "-"), **settings)


def read_from_arguments(args: argparse.Namespace) -> Claims:
    """Read the claims that the parsed command line names."""
    from estruin.data import read_claims

    return read_claims(args.file, **{name: getattr(args, name) for name in _OPTIONS})

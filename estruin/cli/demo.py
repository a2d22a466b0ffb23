"""`estruin demo`: the whole job on the synthetic fire portfolio."""

import argparse
from typing import Any

from estruin.cli.analyze import add_output_options, report


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "demo",
        help="analyse a synthetic fire portfolio, with no file and no network",
        description="Analyse the synthetic fire portfolio that comes with estruin, at a loading of 20%.",
    )
    add_output_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Analyse the portfolio."""
    from estruin.data import load_dataset

    report(load_dataset("fire"), args, loading=0.2)

"""`estruin demo`: the whole job on the synthetic fire portfolio."""

import argparse
from typing import Any

from estruin.cli import options
from estruin.cli.analyze import Output
from estruin.cli.reading import add_groups

_SETTINGS = {
    "title": "Synthetic fire portfolio",
    "currency": "thousand EUR",
    "loading": 0.2,
    "own_funds": 7500,
    "reinsurance_loading": 0.5,
}


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "demo",
        help="analyse a synthetic fire portfolio, with no file and no network",
        description="Analyse the synthetic fire portfolio that comes with estruin, at a loading of 20%.",
    )
    add_groups(parser, {"output": options.OUTPUT})
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    """Analyse the portfolio."""
    from estruin.data import load_dataset

    settings = _SETTINGS | options.from_arguments(args)
    Output(settings).report(load_dataset("fire"), settings, {})

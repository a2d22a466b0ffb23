"""`estruin demo`: the whole job on the synthetic fire portfolio."""

import argparse

from estruin._support.declarations import options_of
from estruin.cli import analyze, config, flags
from estruin.data import load_dataset

_OPTIONS = {name: config.OPTIONS[name] for name in (*options_of(flags.Output), "checks", "brief")}
_SETTINGS = {
    "title": "Synthetic fire portfolio",
    "currency": "thousand EUR",
    "loading": 0.2,
    "own_funds": 7500,
    "reinsurance_loading": 0.5,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Analyse the synthetic fire portfolio that comes with estruin, at a loading of 20%."
    flags.add(parser, _OPTIONS)


def run(args: argparse.Namespace) -> None:
    """Analyse the portfolio."""
    settings = _SETTINGS | flags.given(args, _OPTIONS)
    output = analyze.output_of(settings)
    analyze.report(load_dataset("fire"), settings, output, {})

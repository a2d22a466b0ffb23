"""`estruin demo`: the whole job on the synthetic property book."""

import argparse

from estruin._support.declarations import options_of
from estruin.cli import analyze, config, flags
from estruin.data.datasets import bundled, load_dataset

_OPTIONS = {name: config.OPTIONS[name] for name in (*options_of(flags.Output), "checks", "brief")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = "Analyse the synthetic property book that comes with estruin, as for an ORSA."
    flags.add(parser, _OPTIONS)


def run(args: argparse.Namespace) -> None:
    """Analyse the book. The settings that are written repeat the run from its saved fit."""
    settings = config.read(str(bundled("property.toml"))) | flags.given(args, _OPTIONS)
    del settings["file"]
    output = analyze.output_of(settings)
    analyze.report(load_dataset("property"), settings, output, {})

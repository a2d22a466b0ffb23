"""`estruin analyze`: from a claims file, or a saved fit, to ruin probabilities with credible intervals."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from estruin._support.display import to_json
from estruin._support.executors import executors
from estruin._support.files import Files, check_writable, write_or_rescue
from estruin._support.progress import aside, reporter
from estruin.analysis.run import analysed
from estruin.analysis.segments import Split, summarised
from estruin.bayes.inference import Inference
from estruin.cli import config, flags
from estruin.cli.files import gathered, opened
from estruin.cli.flags import READING, Output
from estruin.data import Claims
from estruin.errors import EstruinError, InputError
from estruin.report import folder, segments, summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s FILE (--premium P | --loading L) [--capital U ...] [--out DIR] [options]\n"
        "       %(prog)s --config SETTINGS.toml [--out DIR] [options]"
    )
    parser.description = (
        "Fit a claim history and give ruin probabilities, deficits and capital with credible intervals. FILE "
        "may also be the fit.nc of an earlier run, which is not fitted again."
    )
    parser.add_argument("--config", metavar="TOML", help="a file of settings, which the options override")
    flags.add(parser, {name: each for name, each in config.OPTIONS.items() if name not in READING})
    flags.add_reading(parser, optional_file=True)


def run(args: argparse.Namespace) -> None:
    """Read the settings and the claims or the fit, and analyse them."""
    settings = gathered(args.file, args.config, flags.given(args, config.OPTIONS))
    output = output_of(settings)
    if settings.keys() & {"by", "lines"}:
        settings.pop("sha256", None)
        _by_segment(settings.pop("file"), settings, output)
    else:
        source, origin = opened(settings)
        report(source, settings, output, origin)


def output_of(settings: dict[str, Any]) -> Output:
    """Take the keys of the output out of the settings, and refuse a folder that cannot be written."""
    output = Output(**flags.taken(settings, Output))
    settings.setdefault("brief", output.out is None and not output.json)
    if output.out is not None:
        check_writable(output.out)
    return output


def report(
    source: Claims | Inference, settings: dict[str, Any], output: Output, origin: dict[str, Any]
) -> None:
    """Run the analysis, write its files, and print its summary or its JSON."""
    step = reporter(not output.quiet)
    results = replace(analysed(source, settings, step), origin=origin)

    @cache
    def files() -> Files:
        step("Writing the report")
        return folder.files(results)

    text = to_json(results.to_dict()) if output.json else f"{summary.text(results)}\n"
    _finish(output, text, lambda out: {**files(), "settings.toml": folder.settings(results, out)})


def _finish(output: Output, text: str, files_for: Callable[[Path], Files], *more: str) -> None:
    """Print first and then write, so that a failure of either loses nothing of the other."""
    try:
        print(text, end="", flush=True)
    except OSError:
        _write(output, files_for, *more)
        raise
    _write(output, files_for, *more)


def _write(output: Output, files_for: Callable[[Path], Files], *more: str) -> None:
    if output.out is not None:
        first, *others = write_or_rescue(output.out, files_for)
        if not output.quiet:
            aside(f"Open {first}. Beside it: {', '.join([*(each.name for each in others), *more])}.")


def _by_segment(file: str, settings: dict[str, Any], output: Output) -> None:
    workers, scheduler, asked = settings.pop("workers", None), settings.pop("scheduler", None), dict(settings)
    by, lines, own, correlation = (
        settings.pop(name, None) for name in ("by", "lines", "segments", "correlation")
    )
    step, opener = reporter(not output.quiet), executors(workers, scheduler)
    out = None if output.out is None else Path(output.out).expanduser()
    found = summarised(
        file, Split(by, lines, own or {}, correlation), out, folder.files, opener, step, settings
    )
    text = (
        to_json(found.to_dict() | {"results": found.results}) if output.json else f"{segments.text(found)}\n"
    )
    _finish(output, text, partial(folder.summary_files, found, file, asked), "a folder for each")
    failed = [row.segment for row in found.rows if row.error]
    if len(failed) == len(found.rows):
        raise InputError("No segment could be analysed, nor the whole: see the reasons above.")
    if failed:
        raise EstruinError(f"Not analysed: {', '.join(failed)}. The other results are complete.")

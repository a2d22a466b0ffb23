"""The flags that follow from declared options, and their texts turned into keywords."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from estruin._support import declarations as kinds
from estruin._support.declarations import Option, flag_of, option, options_of
from estruin.data.options import Options
from estruin.errors import InputError

READING = options_of(Options)


@dataclass(frozen=True)
class Output:
    """What becomes of an analysis."""

    out: str | None = option("output", kinds.text("DIR"), "Write the report, tables, settings and fit there.")
    json: bool = option("output", kinds.FLAG, "Print JSON instead of the summary.", False)
    quiet: bool = option("output", kinds.FLAG, "Show no progress; warnings are still shown.", False)


def _read_matrix(texts: list[str]) -> float | list[list[float]]:
    try:
        rows = [[float(each) for each in text.split(",")] for text in texts]
    except ValueError:
        raise InputError("with numbers, like {}") from None
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows


@dataclass(frozen=True)
class Splitting:
    """How an analysis by segment runs."""

    by: str | int | None = option(
        "segments",
        kinds.COLUMN,
        "Analyse each value of this column as a line, the whole, and the company that the lines make. It "
        "resumes in --out.",
    )
    lines: list[str] | None = option(
        "segments", kinds.several(kinds.COLUMN), "Or a column of amounts for each line."
    )
    correlation: Any = option(
        "segments",
        kinds.terms("ROW", "0.25, or by rows 1,0.5 0.5,1", _read_matrix),
        "In place of the dependence that the history shows: that of a Gaussian copula of the lines' yearly claims, in "
        "alphabetical order or in that of --lines.",
    )
    workers: int | None = option("segments", kinds.whole(1), "Local processes; by default one for each core.")
    scheduler: str | None = option("segments", kinds.text("ADDRESS"), "Or the scheduler of a Dask cluster.")


def _help(declared: Option) -> str:
    sentences = [declared.help]
    if declared.kind.example:
        sentences.append(f"Like {declared.kind.example}.")
    if declared.default:
        defaults = declared.default if isinstance(declared.default, tuple) else [declared.default]
        sentences.append(f"Default: {' '.join('on' if each is True else str(each) for each in defaults)}.")
    return " ".join(sentences).replace("%", "%%")


def add(parser: argparse.ArgumentParser, options: Mapping[str, Option]) -> None:
    """Add a flag for each option, under its heading."""
    headings = dict.fromkeys(each.group for each in options.values())
    groups = {heading: parser.add_argument_group(heading) for heading in headings}
    for name, each in options.items():
        groups[each.group].add_argument(flag_of(name), **each.kind.flag, default=None, help=_help(each))


def add_reading(parser: argparse.ArgumentParser, *, optional_file: bool = False) -> None:
    """Add the FILE argument and every option that says how to read it."""
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?" if optional_file else None,
        help="CSV or other text, Excel or Parquet; - for standard input",
    )
    add(parser, READING)


def given(args: argparse.Namespace, options: Mapping[str, Option]) -> dict[str, Any]:
    """Those of the options that were given, in the form that a settings file has them."""
    values = {name: value for name in options if (value := getattr(args, name)) is not None}
    for name, texts in values.items():
        kind = options[name].kind
        try:
            values[name] = kind.parse(texts) if kind.parse else texts
        except InputError as how:
            raise InputError(f"Write {flag_of(name)} {str(how).format(kind.example)}.") from None
    return values


def taken(settings: dict[str, Any], record: type[Any]) -> dict[str, Any]:
    """Take a record's options out of the settings."""
    return {name: settings.pop(name) for name in options_of(record) if name in settings}

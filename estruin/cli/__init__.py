"""The command line. Each command's module has `add_arguments(parser)` and `run(args)`.

Standard output holds the result alone. Warnings and errors go to standard error from here.
"""

import argparse
import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NoReturn

from estruin._support.progress import aside, discard
from estruin._version import __version__
from estruin.errors import EstruinError, EstruinWarning, InputError

_COMMANDS = {
    "demo": "analyse a synthetic property book, with no file and no network",
    "inspect": "show what is read from a claims file, and what is left out",
    "tails": "say which kind of tail the claims have, in seconds",
    "analyze": "fit a claims file, and give ruin probabilities, deficits and capital",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help').")


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="estruin",
        description="Ruin probabilities, deficits and capital with credible intervals, from a claim history.",
        epilog="Start with 'estruin demo'. 'estruin COMMAND --help' lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"estruin {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = subparsers.add_parser(name, help=summary, allow_abbrev=name in ("demo", "inspect"))
        # The options are declared beside the libraries that they serve, which take a while to load.
        if name in argv[:1]:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each of the package's warnings once, as a sentence with no file name or line of code."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, EstruinWarning):
            show_other(message, category, *where, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            aside(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", EstruinWarning)
        warnings.showwarning = show
        yield


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 on success, 2 for bad input and 1 for any other failure."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console that lacks a character of a column's name must not lose the result.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        argv = sys.argv[1:] if argv is None else argv
        parser = _parser(argv)
        args = parser.parse_args(argv)
        if "run" not in args:
            parser.print_help(sys.stderr)
            return 2
        with _plain_warnings():
            args.run(args)
        sys.stdout.flush()
    except EstruinError as error:
        aside(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        aside("Interrupted.")
        return 130
    except BrokenPipeError:
        discard(sys.stdout)
        return 141
    except MemoryError:
        aside("Error: The memory ran out: ask for fewer --draws, or close other programs.")
        return 1
    except OSError as error:
        aside(f"Error: {error}.")
        return 1
    return 0


def script() -> NoReturn:
    """`main` in a process of its own."""
    # The libraries load a million objects. Searching them for garbage, during the run and at its end, takes seconds.
    gc.set_threshold(100_000)
    # No window is opened, and Matplotlib would not load if this named a backend that it lacks.
    os.environ.pop("MPLBACKEND", None)
    # An analysis keeps linear algebra to one thread, so its libraries need not start more.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    status = main()
    gc.freeze()
    sys.exit(status)

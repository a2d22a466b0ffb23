"""An option is declared once, as a field of a record: its kind, its default, its check and its help.

The flag, the key of a settings file and the entry in the docstring follow from that.
"""

import datetime as dt
import inspect
import math
import textwrap
from argparse import BooleanOptionalAction
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial, wraps
from typing import Any, TypeVar, cast

from estruin._support.checks import checked_choice, checked_count, checked_date, checked_number
from estruin._support.display import legible
from estruin.errors import InputError

#: Takes a value and what to call it in an error, and gives the value in one form.
Check = Callable[[Any, str], Any]
_Face = TypeVar("_Face", bound=Callable[..., Any])


@dataclass(frozen=True)
class Kind:
    """How a value is checked, and written as a flag and in a settings file.

    `flag` holds keywords for argparse. A settings file may hold any of `types`, which `wanted` puts in words.
    """

    flag: Mapping[str, Any]
    check: Check = lambda value, _: value
    types: tuple[type, ...] = (str,)
    wanted: str = "text in quotes"
    parse: Callable[[list[str]], Any] | None = None
    example: str = ""


FLAG = Kind({"action": "store_true"}, lambda value, _: bool(value), (bool,), "true or false")
SWITCH = replace(FLAG, flag={"action": BooleanOptionalAction})
DATE = Kind({"metavar": "DATE"}, checked_date, (str, int, dt.date), "a date like 2025-12-31")
COLUMN = Kind({"metavar": "COL"}, lambda value, _: str(value), (str, int))


def text(metavar: str = "TEXT") -> Kind:
    return Kind({"metavar": metavar}, lambda value, _: legible(value))


def number(metavar: str, **bound: Any) -> Kind:
    return Kind(
        {"type": float, "metavar": metavar}, partial(checked_number, **bound), (int, float), "a number"
    )


def whole(least: int, most: float = math.inf) -> Kind:
    check = partial(checked_count, least=least, most=most)
    return Kind({"type": int, "metavar": "N"}, check, (int,), "a whole number")


def choice(*names: str) -> Kind:
    return Kind({"choices": names}, partial(checked_choice, choices=names))


def several(kind: Kind) -> Kind:
    """One value or a list. The option brings its own check, of the whole."""
    return Kind({**kind.flag, "nargs": "+", "action": "extend"}, types=kind.types, wanted=kind.wanted)


def terms(metavar: str, example: str, parse: Callable[[list[str]], Any]) -> Kind:
    """A table in a settings file, which `parse` makes of the flag's texts."""
    return replace(several(text(metavar)), parse=parse, example=example)


def pairs(texts: list[str]) -> dict[str, str]:
    """Read texts like name=value. The error completes "Write the flag ...", with {} for an example."""
    found = {key.strip(): value for key, sign, value in (each.partition("=") for each in texts) if sign}
    if len(found) < len(texts):
        raise InputError("like {}, and name nothing twice")
    return found


def number_pairs(texts: list[str]) -> dict[str, float]:
    found = pairs(texts)
    try:
        return {key: float(value) for key, value in found.items()}
    except ValueError:
        raise InputError("with numbers, like {}") from None


@dataclass(frozen=True)
class Option:
    """A declaration. `group` is its heading in the command's help."""

    group: str
    kind: Kind
    help: str
    default: Any
    check: Check
    called: str | None
    python: str


def option(
    group: str,
    kind: Kind,
    help: str,
    default: Any = None,
    *,
    check: Check | None = None,
    called: str | None = None,
    python: str = "",
) -> Any:
    """Declare a field of a `Declared` record.

    `check` replaces the kind's own. An error names the option as `called`, or else by the keyword's words.
    `python` adds to the help in the docstring alone.
    """
    declared = Option(group, kind, help, default, check or kind.check, called, python)
    return field(default=default, metadata={"option": declared})


def shared(record: type[Any], name: str) -> Any:
    """Another record's option, as a field of this one too."""
    declared = options_of(record)[name]
    return field(default=declared.default, metadata={"option": declared})


def options_of(record: type[Any]) -> dict[str, Option]:
    return {each.name: each.metadata["option"] for each in fields(record) if each.metadata}


def flag_of(keyword: str) -> str:
    """The command line's name for a keyword."""
    return "--" + keyword.replace("_", "-")


@dataclass(frozen=True)
class Declared:
    """A record of options, each checked as it is made. None goes unchecked where the field's type ends in it."""

    def __post_init__(self) -> None:
        for each in fields(self):
            value, declared = getattr(self, each.name), each.metadata.get("option")
            if declared and not (value is None and str(each.type).endswith("None")):
                self._hold(
                    **{each.name: declared.check(value, declared.called or each.name.replace("_", " "))}
                )

    def _hold(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


def signature_of(worker: Callable[..., Any], record: type[Any]) -> Callable[[_Face], _Face]:
    """Make a function with no body the explicit signature of `worker`, which takes the options as `**keywords`.

    The line {options} of its docstring becomes the entries of the record's options.
    """

    def decorate(face: _Face) -> _Face:
        @wraps(face)
        def call(*arguments: Any, **keywords: Any) -> Any:
            face(*arguments, **keywords)  # Python's own error for a call that does not fit.
            return worker(*arguments, **keywords)

        entries = (
            f"{name}\n{textwrap.indent(textwrap.fill(f'{each.help} {each.python}', 100), '    ')}"
            for name, each in options_of(record).items()
        )
        call.__doc__ = inspect.cleandoc(face.__doc__ or "").replace("{options}", "\n".join(entries))
        return cast(_Face, call)

    return decorate

"""Read a settings file. Its keys are the options of `estruin analyze`, with _ for -."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estruin._support.declarations import options_of, text
from estruin._support.keys import refuse_unknown
from estruin.analysis.request import Request
from estruin.bayes.settings import Settings
from estruin.cli.flags import READING, Output, Splitting
from estruin.errors import InputError
from estruin.solvency.plan import Plan

_FOR_A_SEGMENT = options_of(Request) | options_of(Settings)
OPTIONS = _FOR_A_SEGMENT | options_of(Output) | options_of(Splitting) | READING
_KINDS = {name: each.kind for name, each in OPTIONS.items()} | dict.fromkeys(
    ("file", "sha256", "segments"), text()
)
_ALSO_TERMS = (("treaty", "limit"), ("treaty", "tower"), ("tower", "limit"), ("stress", "premium"))


def read(name: str) -> dict[str, Any]:
    """The settings, with their files found from the folder of this one."""
    path = Path(name).expanduser()
    try:
        content = path.read_bytes()
        written = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        settings = tomllib.loads(written)
    except OSError as error:
        raise InputError(f"Cannot open the settings '{name}' ({error.strerror}): check the name.") from None
    except UnicodeError:
        raise InputError(f"The settings '{name}' are not UTF-8 text: save them as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"The settings '{name}' are not TOML ({error}): write key = value, with text in 'quotes'."
        ) from None
    _check(settings, list(_KINDS), f"'{name}'")
    for key in ("file", "out", "previous"):
        if key in settings and settings[key] != "-":
            settings[key] = str(path.parent / Path(settings[key]).expanduser())
    return settings


def _check(settings: Mapping[str, Any], known: list[str], where: str) -> None:
    for key, value in settings.items():
        if key not in known and isinstance(value, dict) and value.keys() & known:
            raise InputError(
                f"{where} needs no heading [{key}]: delete it, and put its keys above any table."
            )
        refuse_unknown([key], known, f"{where} has the unknown key")
        if key == "segments":
            if not isinstance(value, dict) or not all(isinstance(each, dict) for each in value.values()):
                raise InputError(f"In {where}, write each segment's settings under [segments.NAME].")
            for name, own in value.items():
                _check(own, list(_FOR_A_SEGMENT), f"[segments.{name}] of {where}")
        elif _KINDS[key].parse:
            _refuse_strays(key, value, where)
        else:
            _check_kind(key, value, where)


def _refuse_strays(key: str, value: Any, where: str) -> None:
    """In TOML, a key after a heading belongs to that table, which is easy to miss."""
    for table in value if isinstance(value, list) else [value]:
        for stray in table if isinstance(table, dict) else ():
            if (
                stray in _KINDS
                and (key, stray) not in _ALSO_TERMS
                and not (key == "plan" and hasattr(Plan, stray))
            ):
                raise InputError(
                    f"In {where}, {stray} stands under the heading of {key}: move it to the top."
                )


def _check_kind(key: str, value: Any, where: str) -> None:
    kind = _KINDS[key]
    several = "nargs" in kind.flag
    if any(
        type(each) not in kind.types for each in (value if several and isinstance(value, list) else [value])
    ):
        wanted = f"{kind.wanted}, or a list of such" if several else kind.wanted
        raise InputError(f"In {where}, {key} must be {wanted}, not {value!r}.")

"""Read a settings file. Its keys are the options of `estruin analyze`, with _ for -."""

import argparse
import datetime as dt
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estruin._support.keys import refuse_unknown
from estruin.cli.options import GROUPS, OPTIONS
from estruin.cli.reading import READING
from estruin.errors import InputError

_KEYS: dict[str, dict[str, Any]] = OPTIONS | {"file": {}, "sha256": {}, "segments": {}}
_FOR_A_SEGMENT = [
    name for name in OPTIONS if name not in (*READING, *GROUPS["segments"], "out", "json", "quiet")
]
# What these hold is checked where it is used.
_TABLES = ("treaty", "stress", "priors", "weights", "inflation", "exposure")


def read(name: str) -> dict[str, Any]:
    """The settings, with their files found from the folder of this one."""
    path = Path(name).expanduser()
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        settings = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot open the settings '{name}' ({error.strerror}): check the name.") from None
    except UnicodeError:
        raise InputError(f"The settings '{name}' are not UTF-8 text: save them as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"The settings '{name}' are not TOML ({error}): write key = value, with text in 'quotes'."
        ) from None
    _check(settings, list(_KEYS), f"'{name}'")
    for key in ("file", "out"):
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
                _check(own, _FOR_A_SEGMENT, f"[segments.{name}] of {where}")
        elif key in _TABLES:
            _refuse_strays(key, value, where)
        else:
            _check_kind(key, value, where)


def _refuse_strays(key: str, value: Any, where: str) -> None:
    """In TOML, a key after a heading belongs to that table, which is easy to miss."""
    for table in value if isinstance(value, list) else [value]:
        for stray in table if isinstance(table, dict) else ():
            if stray in _KEYS and (key, stray) not in (("treaty", "limit"), ("stress", "premium")):
                raise InputError(
                    f"In {where}, {stray} stands under the heading of {key}: move it to the top."
                )


def _check_kind(key: str, value: Any, where: str) -> None:
    option = _KEYS[key]
    kinds: tuple[type, ...] = (str,)
    wanted = "text in quotes"
    if option.get("action") in ("store_true", argparse.BooleanOptionalAction):
        kinds, wanted = (bool,), "true or false"
    elif option.get("type") is float:
        kinds, wanted = (int, float), "a number"
    elif option.get("type") is int:
        kinds, wanted = (int,), "a whole number"
    elif option.get("metavar") == "DATE":
        kinds, wanted = (str, int, dt.date), "a date like 2025-12-31"
    elif option.get("metavar") == "COL" or key in ("sheet", "missing"):
        kinds = (str, int)
    several = "nargs" in option
    if any(type(each) not in kinds for each in (value if several and isinstance(value, list) else [value])):
        raise InputError(
            f"In {where}, {key} must be {wanted}{', or a list of such' * several}, not {value!r}."
        )

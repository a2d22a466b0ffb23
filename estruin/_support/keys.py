"""Settings by key: the error for a misspelt one, and how one set overrides another."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from estruin.errors import InputError

#: To give one of a pair sets the other aside.
ALTERNATIVES = ({"premium", "loading"}, {"reinsurance_cost", "reinsurance_loading"})


def overridden(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with some changed."""
    dropped = set().union(*(pair for pair in ALTERNATIVES if pair & set(changes)))
    return {name: value for name, value in settings.items() if name not in dropped} | dict(changes)


def refuse_unknown(keys: Iterable[object], known: Collection[str], complaint: str) -> None:
    """Raise for the first key that is not known, and name the nearest that is."""
    for key in keys:
        if key not in known:
            (nearest,) = get_close_matches(str(key).lower().replace("-", "_"), known, 1, 0)
            raise InputError(f"{complaint} {key!r}: the nearest known one is {nearest!r}.")

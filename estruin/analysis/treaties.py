"""Treaties as a flag or a settings file writes them: a table of terms for each."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from estruin._support import declarations as kinds
from estruin._support.checks import checked_number
from estruin._support.keys import refuse_unknown
from estruin.errors import InputError
from estruin.reinsurance import ExcessOfLoss, QuotaShare, StopLoss, Tower, Treaty
from estruin.reinsurance.layers import Single, singles
from estruin.reinsurance.treaties import written_terms

#: The key that names the one line that a treaty covers.
LINE = "line"
# Each kind of treaty is known by one key, which is its first term.
_KINDS: dict[str, tuple[Any, str]] = {
    "retention": (ExcessOfLoss, "An excess of loss"),
    "retained": (QuotaShare, "A quota share"),
    "stop_loss": (StopLoss, "A stop loss"),
}
_TERMS = {key: [key, *(field.name for field in fields(kind)[1:])] for key, (kind, _) in _KINDS.items()}


def read_treaties(texts: list[str]) -> list[dict[str, Any]]:
    """From a flag's texts."""
    tables: list[dict[str, Any]] = []
    for text in texts:
        terms = {key.replace("-", "_"): value for key, value in kinds.pairs(text.split(",")).items()}
        numbers = kinds.number_pairs([f"{key}={value}" for key, value in terms.items() if key != LINE])
        tables.append(terms | numbers)
    return tables


def treaty_of(given: Any) -> Any:
    """A treaty from its table. Anything else is left as it is."""
    if not isinstance(given, Mapping):
        return given
    if LINE in given:
        raise InputError("A treaty on one line needs the lines: add --by or --lines, or leave line out.")
    if "tower" in given:
        if len(given) > 1 or not isinstance(given["tower"], list | tuple):
            raise InputError("Write a tower as a list of layers, each with all its own terms.")
        return Tower([treaty_of(each) for each in given["tower"]])
    refuse_unknown(
        given,
        sorted({"tower", LINE, *(x for terms in _TERMS.values() for x in terms)}),
        "A treaty has no key",
    )
    for name, value in given.items():
        if not (name in ("limit", "reinstatements") and value == math.inf):
            checked_number(value, f"treaty's {name.replace('_', ' ')}")
    if len(keys := [key for key in _KINDS if key in given]) != 1:
        raise InputError(
            "A treaty is an excess of loss, with a retention; a quota share, with the share retained; or a stop loss, "
            "with its retention as stop_loss: write each treaty by itself."
        )
    (kind, title), known = _KINDS[keys[0]], _TERMS[keys[0]]
    if strays := [name for name in given if name not in known]:
        raise InputError(f"{title} has no {strays[0]}, only {', '.join(known)}: write each treaty by itself.")
    return kind(given[keys[0]], **{name: value for name, value in given.items() if name != keys[0]})


def table_of(treaty: Treaty) -> dict[str, Any]:
    """The inverse of `treaty_of`."""
    if not isinstance(treaty, Single):
        return {"tower": list(map(table_of, singles(treaty)))}
    renamed = {"retention": "stop_loss"} if isinstance(treaty, StopLoss) else {}
    return {renamed.get(name, name): float(value) for name, value in written_terms(treaty).items()}

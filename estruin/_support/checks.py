"""Checks of single arguments. Each returns the value in one form, or says what is wrong with it."""

import datetime as dt
import math
import numbers
import sys
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

import numpy as np

from estruin._support.arrays import Seed
from estruin.errors import InputError

# Further out, the solvers' arithmetic overflows.
_LONGEST = 1e100


def _is_finite(value: Any) -> bool:
    """Also for a whole number too large for a float."""
    return bool(abs(value) <= sys.float_info.max)


def checked_number(value: Any, name: str, *, above: float | None = None, least: float | None = None) -> float:
    """`value` as a float, if it is one finite number beyond the bound."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not _is_finite(value):
        raise InputError(f"The {name} must be one finite number, not {value!r}.")
    number = float(value)
    if above is not None and number <= above:
        raise InputError(f"The {name} must be above {above:g}, not {number:g}.")
    if least is not None and number < least:
        raise InputError(f"The {name} must be {least:g} or more, not {number:g}.")
    return number


def checked_count(value: Any, name: str, least: int = 1, most: float = math.inf) -> int:
    """A whole number, which may be written as 1e6."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and least <= value < math.inf and value % 1 == 0):
        raise InputError(f"The {name} must be a whole number, {least} or more, not {value!r}.")
    if value > most:
        raise InputError(
            f"The {name} must be at most {most:,}, not {value:,}: so many would not fit in memory."
        )
    return int(value)


def checked_probability(value: Any, name: str = "interval's probability (prob)") -> float:
    """A number strictly between 0 and 1."""
    if not 0 < (number := checked_number(value, name)) < 1:
        raise InputError(f"The {name} must lie strictly between 0 and 1, not {number:g}: write 90% as 0.9.")
    return number


def hint(value: object, choices: Collection[str]) -> str:
    """Words that name the choice which a misspelt value may stand for, if there is one."""
    nearest = get_close_matches(str(value), choices, 1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def checked_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """One of `choices`, which may be written in capitals, or with _ for -."""
    spellings = {each.lower().replace("_", "-"): each for each in choices}
    if isinstance(value, str) and (found := spellings.get(value.lower().replace("_", "-"))):
        return found
    raise InputError(f"There is no {name} {value!r}{hint(value, choices)}: choose from {', '.join(choices)}.")


def checked_date(value: Any, name: str) -> dt.date:
    try:
        return dt.date.fromisoformat(str(value)[:10])
    except ValueError:
        raise InputError(f"Write the {name} like 2025-12-31, not {value!r}.") from None


def checked_seed(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"The seed must be a whole number, 0 or more, or a NumPy generator, not {seed!r}."
        ) from None


def check_premium(premium: float | None, loading: float | None) -> None:
    """Refuse anything but one usable premium or one usable loading."""
    if premium is None and loading is None:
        raise InputError(
            "No premium was given: use --premium with the income a year, or --loading with its margin over "
            "the observed claims, such as 0.2 (premium= or loading= in Python)."
        )
    if premium is not None and loading is not None:
        raise InputError("Both a premium and a loading were given: keep one, since each fixes the other.")
    if premium is not None:
        checked_number(premium, "premium", above=0)
    else:
        checked_number(loading, "loading", above=-1)


def premium_of(premium: float | None, loading: float | None, yearly_claims: float) -> float:
    """The premium as given, or the loading charged on the observed claims a year."""
    check_premium(premium, loading)
    amount = float(premium or 0) if loading is None else (1 + float(loading)) * yearly_claims
    if not 1e-15 < amount / yearly_claims < 1e15:
        raise InputError(
            f"A premium of {amount:g} is out of all proportion to claims of {yearly_claims:g} a year: check its "
            "unit, and write a loading of 20% as 0.2."
        )
    return amount


def checked_horizon(horizon: float | None) -> float:
    """A horizon in years, with inf for ever."""
    if horizon is None or (isinstance(horizon, float) and horizon == math.inf):
        return math.inf
    years = checked_number(horizon, "horizon", above=0)
    if not 1 / _LONGEST <= years <= _LONGEST:
        raise InputError(
            f"The horizon must lie between {1 / _LONGEST:g} and {_LONGEST:g} years, not {years:g}: for ever is inf."
        )
    return years

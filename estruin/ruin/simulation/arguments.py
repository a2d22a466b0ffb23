"""Checks of the arguments of a random draw."""

import numbers

import numpy as np

from estruin._arrays import Seed
from estruin.errors import InputError


def checked_count(name: str, value: object, least: int = 1) -> int:
    """A whole number, which may be written as 1e6."""
    number = float(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else np.nan
    if not (number.is_integer() and number >= least):
        raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    return int(number)


def checked_seed(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number, 0 or more, or a NumPy generator; got {seed!r}."
        ) from None

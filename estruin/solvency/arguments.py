"""Checks of the arguments that `Risk` and `analyze` share."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from estruin._support.arrays import Floats, Range
from estruin._support.checks import checked_horizon, checked_number, checked_probability
from estruin.errors import InputError
from estruin.ruin.treaty import Treaty, as_treaties


def listed(name: str, values: ArrayLike, allowed: Range) -> Floats:
    """An argument that may be one number or a flat list."""
    array = allowed.check(f"The {name}", values)
    if array.ndim > 1 or not array.size:
        raise InputError(f"The {name} must be one number or a flat list of at least one.")
    return array


def check_cost(cost: float | Sequence[float] | None, loading: float | None) -> None:
    """Refuse two prices, or an unusable price of reinsurance."""
    if cost is not None and loading is not None:
        raise InputError(
            "Reinsurance needs one price: --reinsurance-cost, an amount a year, or --reinsurance-loading, "
            "a margin over the observed ceded claims (cost= or loading= in Risk.reinsure)."
        )
    for each in cost if isinstance(cost, list | tuple) else [] if cost is None else [cost]:
        checked_number(each, "cost of reinsurance", least=0)
    if loading is not None:
        checked_number(loading, "reinsurer's loading", above=-1)


def checked_target(probability: float, capital: float, horizon: float | None) -> tuple[float, float, float]:
    """A probability of ruin, a capital and a horizon."""
    target = checked_probability(probability, "probability")
    return target, checked_number(capital, "capital", least=0), checked_horizon(horizon)


def checked_treaties(treaty: object) -> tuple[Treaty, ...]:
    """One treaty or a list of them, each with single numbers for its terms."""
    treaties = as_treaties(treaty)
    if any(each.batch_shape for each in treaties):
        raise InputError("A treaty on a posterior takes one number for each of its terms, not a list.")
    return treaties


def checked_expenses(expenses: float) -> float:
    if checked_number(expenses, "share of expenses", least=0) >= 1:
        raise InputError(f"Expenses of {expenses:g} take the whole premium: write 25% as 0.25.")
    return float(expenses)


def checked_change(change: float, name: str) -> float:
    """A relative change, as a factor."""
    if checked_number(change, f"change in {name} (0.1 for 10% more)", above=-1) > 1e12:
        raise InputError(f"A change in {name} of {change:g} is too large to solve: write 10% more as 0.1.")
    return 1 + float(change)

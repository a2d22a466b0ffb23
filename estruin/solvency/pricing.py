"""A posterior at the premium, and within the limits, that a user names."""

from dataclasses import replace

from estruin._support.checks import checked_number, premium_of
from estruin._support.display import number
from estruin.bayes.inference import Inference
from estruin.errors import InputError, warn
from estruin.solvency.batches import Batches
from estruin.solvency.experience import Experience
from estruin.solvency.limits import limits_of


def checked_interest(interest: object, name: str = "force of interest") -> float:
    if (rate := checked_number(interest, name, least=0)) > 0.5:
        raise InputError(f"An interest of {rate:g} means {rate:.0%} a year: write 3% as 0.03.")
    return rate


def priced(
    inference: Inference,
    premium: float | None,
    loading: float | None,
    expenses: float,
    tail: str | None = None,
    largest_loss: float | str | None = None,
    interest: float = 0.0,
) -> Batches:
    """The pool's draws or one family's, gross of reinsurance."""
    posterior, limits = inference.posterior, limits_of(inference, largest_loss)
    batches = Batches.of(posterior, posterior.select(tail), 1.0, expenses, inference.history, limits)
    if (interest := checked_interest(interest)) and posterior.wait_shape is not None:
        raise InputError("Interest cannot be combined with renewal arrivals: leave one of them out.")
    claims = batches.yearly_claims
    amount = premium_of(premium, loading, claims)
    if not 1 / 4 < amount / claims < 4:
        warn(
            f"The premium is {number(amount / claims)} times the observed claims of {number(claims, 4)} a year. "
            "Check that it is for one year and in the claims' money unit; a loading of 20% is written 0.2."
        )
    return replace(
        batches,
        terms=replace(batches.terms, premium=amount, interest=interest),
        experience=Experience(inference.history, inference),
    )

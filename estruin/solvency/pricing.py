"""A posterior at the premium that a user names."""

from estruin._support.checks import premium_of
from estruin._support.display import number
from estruin.bayes.inference import Inference
from estruin.errors import warn
from estruin.solvency.batches import Batches


def priced(
    inference: Inference,
    premium: float | None,
    loading: float | None,
    expenses: float,
    tail: str | None = None,
) -> Batches:
    """The pool's draws or one family's, gross of reinsurance."""
    posterior, claims = inference.posterior, inference.posterior.yearly_claims
    amount = premium_of(premium, loading, claims)
    if not 1 / 4 < amount / claims < 4:
        warn(
            f"The premium is {number(amount / claims)} times the history's claims of {number(claims, 4)} a year. "
            "Check that it is for one year and in the claims' money unit; a loading of 20% is written 0.2."
        )
    return Batches.of(posterior, posterior.select(tail), amount, expenses, inference.history)

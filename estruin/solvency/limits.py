"""The largest possible loss: a sum insured or the policies' own limits, and the doubt where there is neither."""

import math

import numpy as np

from estruin._support.arrays import Floats, quietly
from estruin._support.checks import checked_number
from estruin._support.display import count, number, percent, rounded
from estruin.bayes.inference import Inference
from estruin.errors import InputError, warn
from estruin.levy.ladder import Ladder
from estruin.solvency.batches import Batches
from estruin.solvency.terms import NO_LIMITS, Limits

#: The `largest_loss` that stands for the limits in the claims' file.
POLICY_LIMITS = "limits"
# The limits are those of the last year's claims, or of so many of the last claims, in at most so many bands.
_RECENT, _BANDS = 200, 12
# Claims this many times the largest seen are known from the fitted tail alone.
_FAR, _DRAWS = 5.0, 1000


def checked_largest_loss(given: object, name: str = "largest loss") -> float | str:
    if isinstance(given, str) and given == POLICY_LIMITS:
        return given
    return checked_number(given, f'{name} (an amount, or "{POLICY_LIMITS}" for those in the file)', above=0)


def limits_of(inference: Inference, largest_loss: float | str | None) -> Limits:
    if largest_loss is None:
        return NO_LIMITS
    largest = checked_largest_loss(largest_loss)
    if inference.settings.merge:
        raise InputError(
            "A largest loss caps single claims, and --merge has added them up: leave one of the two out. For a "
            "cap on each merged jump, use --treaty retention=L --reinsurance-cost 0."
        )
    if isinstance(largest, str):
        return _of_the_policies(inference)
    if over := np.count_nonzero(inference.claims.amounts > largest):
        warn(
            f"The largest loss of {number(largest, 4)} is under {count(over, 'observed claim')}, of up to "
            f"{number(inference.claims.amounts.max(), 4)}. Check that it is in the claims' money unit."
        )
    return Limits((largest,))


def _of_the_policies(inference: Inference) -> Limits:
    claims = inference.claims
    if claims.limits is None:
        raise InputError("Results at the policy limits need them: name their column with --limit.")
    limits = claims.limits
    if claims.deductibles is not None and inference.settings.deductible_basis == "net":
        limits = limits + claims.deductibles
    if claims.dates is not None and len(limits) > _RECENT:
        days = claims.dates.view(np.int64)
        limits = limits[days >= min(days.max() - 364, np.partition(days, -_RECENT)[-_RECENT])]
    if len(np.unique(limits)) > _BANDS:
        # Each limit is raised to the top of its band. The bands narrow towards the limits that matter most.
        tops = np.quantile(limits, 1 - np.linspace(1, 0, _BANDS + 1)[1:] ** 2, method="higher")
        tops = np.union1d(tops, limits[np.isfinite(limits)].max())
        limits = tops[np.searchsorted(tops, limits)]
    amounts, counts = np.unique(limits, return_counts=True)
    return Limits(tuple(amounts.tolist()), tuple((counts / len(limits)).tolist()))


@quietly
def doubt_the_reach(batches: Batches, capital: float, probability: float, horizon: float) -> None:
    """Warn if claims far beyond the history make up most of the `probability` that `capital` is passed."""
    if (
        batches.experience is None
        or not 0 < capital < math.inf
        or batches.terms.limits.amounts[-1] < math.inf
    ):
        return
    largest, some = batches.experience.largest, batches.thinned(_DRAWS)
    far, chances = float(batches.terms.kept(np.asarray(_FAR * largest))), []
    for family, at in some.selection.groups().items():
        process = some.net.process({family: some.selection.index[at]})
        chances.append(
            _by_one_claim(Ladder(np.asarray(process.premium), (process.claims,)), far, capital, horizon)
        )
    share = float(np.concatenate(chances).mean()) / probability
    # Under an unlimited layer the far claims leave no more than the others.
    if share > 0.5 and far > batches.terms.kept(np.asarray(largest)):
        level = "" if batches.posterior.movement is None else ", at the coming year's level"
        warn(
            f"A capital of about {rounded(capital, 2)} rests mostly on claims over {number(_FAR)} times the largest "
            f"seen ({rounded(largest, 3)}{level}): they are about {percent(min(share, 0.99), 1)} of the risk, "
            "and only the fitted tail speaks for them. If no claim can pass some sum insured, give it with "
            "--largest-loss (largest_loss= in Fit.risk)."
        )


def _by_one_claim(ladder: Ladder, least: float, capital: float, horizon: float) -> Floats:
    """About the probability that one claim of `least` or more uses up the capital."""
    if horizon == math.inf:
        chance = np.exp(ladder.log_excess(np.asarray(max(least, capital)))) / ladder.profit
        return np.where(ladder.profit > 0, np.minimum(chance, 1.0), 0.0)
    gain = horizon * np.maximum(ladder.premium_less_layer(np.asarray(least)), 0.0) / 2
    return np.asarray(-np.expm1(-horizon * np.exp(ladder.log_intensity(np.maximum(least, capital + gain)))))

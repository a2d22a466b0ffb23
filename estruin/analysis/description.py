"""The tables that describe the tail and the model, whatever the premium."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estruin import tails
from estruin._support.summaries import interval_levels
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.inference import Inference
from estruin.bayes.tables import comparison, parameters
from estruin.data import Claims
from estruin.errors import EstruinWarning, InputError

_PLOTTED_ROWS = 80
# More of the largest claims than this would change no picture and no verdict, only the time taken.
_MOST_CLAIMS = 100_000


@dataclass(frozen=True)
class Verdict:
    """What the classical estimators say of the tail."""

    kind: str | None
    verdict: str
    evidence: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def model(fit: Inference, prob: float) -> dict[str, pd.DataFrame]:
    """The families by weight, their parameters and every prior in force."""
    families = comparison(fit.posterior).sort_values("weight", ascending=False, kind="stable")
    families.insert(0, "title", [FAMILIES[name].title for name in families.index])
    priors = [
        {"tail": tail, "parameter": name, "prior": text, "meaning": FAMILIES[tail].priors[name].meaning}
        for tail in fit.settings.tails
        for name, text in fit.settings.priors_of(tail).items()
    ]
    return {
        "tails": families.reset_index(names="name"),
        "parameters": parameters(fit.posterior, prob).reset_index(),
        "priors": pd.DataFrame(priors),
    }


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    """All the first rows, and ever fewer of the later ones."""
    rows = np.unique(np.geomspace(1, len(table), _PLOTTED_ROWS).round().astype(int)) - 1 if len(table) else []
    return table.iloc[rows].reset_index(drop=True)


def tail(fit: Inference, prob: float) -> tuple[Verdict, dict[str, pd.DataFrame]]:
    """The classical verdict on the tail, and the tables behind its plots."""
    history = fit.history
    if len(history) > _MOST_CLAIMS:
        history = history.select(
            history.amounts >= np.partition(history.amounts, -_MOST_CLAIMS)[-_MOST_CLAIMS]
        )
    claims = Claims(history.amounts, censored=history.censored)
    tables = {"observed_tail": _observed_tail(fit), "fitted_tail": _fitted_tail(fit, prob)}
    # These doubts are about estimates that no result rests on, so they stay beside the verdict.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstruinWarning)
        try:
            tables["hill"] = _thinned(tails.hill(claims, prob=prob).query("flag != 'tied' and k >= 5"))
            tables["mean_excess"] = _thinned(
                tails.mean_excess(claims, prob=prob).query("flag != 'tied' and k >= 5")
            )
            diagnosis = tails.diagnose(claims, prob=prob)
        except InputError as error:
            return Verdict(None, f"There is no classical verdict. {error}"), tables
    tables["tail_index"] = diagnosis.tables["index"].assign(threshold=diagnosis.threshold, k=diagnosis.k)
    return Verdict(diagnosis.kind, diagnosis.verdict, diagnosis.evidence, diagnosis.warnings), tables


def _observed_tail(fit: Inference) -> pd.DataFrame:
    """The product-limit share of the tail over each amount, taken half way down its step."""
    estimate = fit.history.estimate
    first = np.searchsorted(estimate.values, fit.posterior.threshold, side="right")
    survival = estimate.survival[first:] / estimate.survival[first]
    table = pd.DataFrame({"amount": estimate.values[first:], "share": (survival[:-1] + survival[1:]) / 2})
    return _thinned(table[::-1])


def _fitted_tail(fit: Inference, prob: float) -> pd.DataFrame:
    """Each family's mean share of the tail over each amount, and the pool's interval."""
    posterior, tail = fit.posterior, fit.history.above(fit.posterior.threshold)
    excess = tail.amounts - tail.threshold
    amounts = tail.threshold + np.geomspace(max(excess.min(), tail.unit / 100), 2 * excess.max(), 50)
    shares = {}
    for name in posterior.tails:
        log_sf = posterior.tail_law(name).logsf(np.append(tail.threshold, amounts))
        shares[name] = np.exp(log_sf[:, 1:] - log_sf[:, :1])
    pooled = np.concatenate([shares[name][at] for name, at in posterior.select().groups().items()])
    _, lower, upper = np.quantile(pooled, interval_levels(prob), axis=0)
    means = {name: values.mean(axis=0) for name, values in shares.items()}
    return pd.DataFrame({"amount": amounts, "lower": lower, "upper": upper, **means})

"""From a classical tail estimate to a risk process, with bootstrap intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.arrays import NUMBER, Floats
from estruin._support.checks import (
    checked_choice,
    checked_count,
    checked_horizon,
    checked_probability,
    premium_of,
)
from estruin._support.display import count, number, percent
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.severity import Empirical, Spliced
from estruin.severity.base import Severity
from estruin.tails.coordinates import FAMILIES, family_of
from estruin.tails.fits import LawFit, fitted
from estruin.tails.sample import Data, Sample, announce, as_sample
from estruin.tails.threshold import tail_of

if TYPE_CHECKING:
    from estruin.ruin import RiskProcess


@documented("The columns estimate, lower and upper.")
@dataclass(frozen=True, eq=False, repr=False)
class ClassicalRisk:
    """A risk process from point estimates, and its bootstrap replicates.

    Attributes
    ----------
    process
        The `RiskProcess` of the estimates.
    bootstrap
        A `RiskProcess` with one value of each parameter for each replicate, all at the same premium.
    fit
        The fit of the tail.
    certain_ruin
        The share of replicates whose expected claims reach the premium. They stay in every interval.
    """

    process: RiskProcess
    bootstrap: RiskProcess
    fit: LawFit
    premium: float
    certain_ruin: float
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return (
            f"<ClassicalRisk: {self.fit.name} tail on {count(self.fit.k, 'claim')} above "
            f"{number(self.fit.threshold, 4)}; premium {number(self.premium, 4)}; "
            f"{percent(self.certain_ruin, 2)} of {count(self.bootstrap.batch_shape[0], 'replicate')} "
            "without a net profit>"
        )

    def ruin_probability(
        self, capital: ArrayLike, horizon: float | None = None, *, prob: float = 0.9
    ) -> pd.DataFrame:
        """Tabulate estimate, lower and upper by capital: the plug-in value and its percentile interval."""
        return self._table("ruin_probability", "capital", capital, horizon, prob)

    def required_capital(
        self, probability: ArrayLike, horizon: float | None = None, *, prob: float = 0.9
    ) -> pd.DataFrame:
        """Tabulate estimate, lower and upper by ruin probability. The capital is inf where no amount is enough."""
        return self._table("required_capital", "probability", probability, horizon, prob)

    def _table(
        self, method: str, name: str, argument: ArrayLike, horizon: float | None, prob: float
    ) -> pd.DataFrame:
        checked_probability(prob)
        values = np.ravel(NUMBER.check(name, argument))
        horizon = checked_horizon(horizon)
        estimate, replicates = (
            getattr(process, method)(values, horizon=horizon) for process in (self.process, self.bootstrap)
        )
        # Interpolating between replicates would turn an infinite capital into NaN.
        lower, upper = np.quantile(replicates, [(1 - prob) / 2, (1 + prob) / 2], axis=0, method="nearest")
        columns = {"estimate": estimate, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, index=pd.Index(values, name=name))


@documented("It has `ruin_probability` and `required_capital`.", replicates="The bootstrap's, 20 or more.")
def classical_risk(
    claims: Data,
    tail: str | type[Severity] = "gpd",
    threshold: float | None = None,
    *,
    premium: float | None = None,
    loading: float | None = None,
    years: float | None = None,
    censored: ArrayLike | None = None,
    replicates: int = 400,
    seed: int = 0,
) -> ClassicalRisk:
    """Build a risk process from the observed body and a tail fitted by likelihood, and bootstrap it.

    Each replicate gives every claim an independent standard exponential weight, and takes the claim rate,
    the body and the tail again from the weighted claims. The threshold and the tail's family stay fixed,
    so the intervals leave out the doubt about both; `estruin.fit` weighs several families.

    Parameters
    ----------
    tail
        "hill" for a Pareto tail with Hill's xi = 1/alpha, or any law of `fit_law`.
    threshold
        By default `choose_threshold`'s, as in `estruin.fit`; 0 fits the law to all the claims.
    premium, loading
        One of the two: the income a year, or its margin over the observed claims a year.

    Examples
    --------
    >>> from estruin import load_dataset
    >>> classical_risk(load_dataset("fire"), "hill", 150, premium=9000, replicates=20)
    <ClassicalRisk: pareto tail on ... claims above 150; premium 9,000; ... without a net profit>
    """
    from estruin.levy import CompoundPoisson
    from estruin.ruin import RiskProcess

    replicates = checked_count(replicates, "number of replicates", least=20)
    seed = checked_count(seed, "seed", least=0)
    if isinstance(tail, str):
        tail = checked_choice(tail, "tail", ("hill", *FAMILIES))
    family = family_of("pareto" if tail == "hill" else tail)
    sample = as_sample(claims, censored, years=years)
    if sample.years is None:
        raise InputError("A risk process needs the length of the history: give years=.")
    income = premium_of(premium, loading, float(sample.amounts.sum()) / sample.years)
    top, doubts = tail_of(sample, threshold)
    fit = fitted(family, top)

    rng, maximum = np.random.default_rng(seed), fit._maximum
    weights = rng.standard_exponential((replicates, len(top)))
    refits = [maximum.likelihood.reweighted(row).maximum(maximum.point) for row in weights]
    tails = maximum.likelihood.law(np.transpose([refit.point for refit in refits]))
    body, masses, counts = sample.body(top)
    factors = np.column_stack(
        [rng.gamma(counts, size=(replicates, len(body))) / counts, weights.mean(axis=1)]
    )
    rate = len(sample) / sample.years
    rates = rate * factors @ masses
    laws = _spliced(body, masses * factors, tails, top.floor)

    certain_ruin = float(np.mean(rates * laws.mean() >= income))
    doubts += _doubts(sample, fit, sum(not refit.converged for refit in refits), certain_ruin)
    announce(doubts)
    return ClassicalRisk(
        RiskProcess(income, CompoundPoisson(rate, _spliced(body, masses, fit.law, top.floor))),
        RiskProcess(income, CompoundPoisson(rates, laws)),
        fit,
        income,
        certain_ruin,
        doubts,
    )


def _spliced(body: Floats, masses: Floats, tail: Severity, threshold: float) -> Severity:
    """The last of `masses` is the tail's."""
    if not len(body):
        return Spliced(tail, tail, threshold, 1.0) if threshold else tail
    return Spliced(Empirical(body, masses[..., :-1]), tail, threshold, masses[..., -1] / masses.sum(axis=-1))


def _doubts(sample: Sample, fit: LawFit, failures: int, certain_ruin: float) -> tuple[str, ...]:
    checks = {
        f"The optimiser did not converge for the {fit.name} tail: do not rely on it.": not fit.converged,
        f"The optimiser did not converge in {count(failures, 'replicate')}, kept as they ended.": failures,
        f"The {fit.name} tail does not fit the claims above {number(fit.threshold, 4)} (p "
        f"{number(fit.p_value, 2)}), and the intervals leave that out. Try a higher threshold or another "
        "tail.": fit.p_value < 0.05,
        f"Expected claims reach the premium in {percent(certain_ruin, 2)} of the replicates, where ruin is "
        "certain in the end, whatever the capital.": certain_ruin >= 0.05,
        "The process pays each loss in full, without the limits that censored these claims.": any(
            sample.censored
        ),
    }
    return tuple(sentence for sentence, applies in checks.items() if applies)

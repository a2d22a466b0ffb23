"""Tests of the domain of attraction and of a finite mean."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from estruin._support.display import number
from estruin._support.docstrings import documented
from estruin.tails.coordinates import FAMILIES
from estruin.tails.excesses import Excesses
from estruin.tails.likelihood import Likelihood
from estruin.tails.sample import Data, Sample, announce, as_sample
from estruin.tails.threshold import tail_of

# Each test is named by its alternative: what a small p-value is evidence for.
_HYPOTHESES = {
    "frechet": ("exponential excesses, xi = 0", "Fréchet domain, xi > 0"),
    "endpoint": ("exponential excesses, xi = 0", "finite endpoint, xi < 0"),
    "frechet-strict": ("lognormal or Weibull tail", "Fréchet domain, xi > 0"),
    "endpoint-strict": ("lognormal or Weibull tail", "finite endpoint, xi < 0"),
    "finite-mean": ("infinite mean, xi >= 1", "finite mean, xi < 1, alpha > 1"),
    "infinite-mean": ("finite mean, xi < 1", "infinite mean, xi >= 1, alpha <= 1"),
    "tempered": ("Pareto tail", "tempered Pareto tail"),
}
# Under exponential excesses the signed root of the likelihood ratio has a mean of about −2.2/√k.
_ROOT_BIAS = 2.2


@documented("A row for each test.")
@dataclass(frozen=True, repr=False)
class TailTest:
    """One-sided tests on the k claims above a threshold.

    `statistics` and `p_values` are keyed by the alternative: what a small p-value is evidence for. Each
    statistic is the signed root of a likelihood ratio, and is large where the alternative holds.
    """

    threshold: float
    k: int
    statistics: Mapping[str, float]
    p_values: Mapping[str, float]
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        tests = ", ".join(f"{name} {number(p, 2)}" for name, p in self.p_values.items())
        return f"<TailTest on {self.k:,} claims above {number(self.threshold, 4)}; p-values: {tests}>"

    def summary(self) -> pd.DataFrame:
        """Tabulate the tests. Columns test, null, alternative, statistic and p_value."""
        rows = [(name, *_HYPOTHESES[name], self.statistics[name], p) for name, p in self.p_values.items()]
        return pd.DataFrame(rows, columns=["test", "null", "alternative", "statistic", "p_value"])


@documented("Its `summary` has the p-values.")
def domain_test(
    claims: Data, threshold: float | None = None, *, censored: ArrayLike | None = None
) -> TailTest:
    """Test the Gumbel domain against the Fréchet domain (Pareto-type tails) and against a finite endpoint.

    "frechet" and "endpoint" are the classical tests of xi = 0 in a generalised Pareto fit. They hold their
    size for exponential excesses only: lognormal and Weibull tails are in the Gumbel domain, but approach
    it so slowly that these tests often reject them.

    "frechet-strict" and "endpoint-strict" take those two tails as the null, and compare the better of them
    with the generalised Pareto. For two close laws the root of the likelihood ratio exceeds r with
    probability at most Φ(−r), which is the p-value. They are conservative, and have less power.
    """
    top, doubts = tail_of(as_sample(claims, censored), threshold)
    excesses = Excesses.over(top)
    loglik, xi, _ = excesses.maximum()
    exact = np.count_nonzero(excesses.exact)
    classical = np.sign(xi) * _root(loglik - excesses.exponential_loglik()) + _ROOT_BIAS / np.sqrt(exact)
    rivals = [Likelihood.of(FAMILIES[name], top).maximum() for name in ("lognormal", "weibull")]
    if not all(rival.converged for rival in rivals):
        doubts += ("A lognormal or Weibull fit did not converge: do not rely on the strict tests.",)
    gain = loglik - exact * np.log(excesses.unit) - max(rival.loglik for rival in rivals)
    strict = np.sign(gain) * _root(abs(gain))
    # With xi on the other side, the best law under the alternative is the exponential, a Weibull law.
    against = -_root(max(loglik - gain - excesses.exponential_loglik(), 0))
    roots = {
        "frechet": classical,
        "endpoint": -classical,
        "frechet-strict": strict if xi > 0 else against,
        "endpoint-strict": strict if xi < 0 else against,
    }
    return _normal_tests(top, roots, doubts)


@documented("Its `summary` has the p-values.")
def finite_mean_test(
    claims: Data, threshold: float | None = None, *, censored: ArrayLike | None = None
) -> TailTest:
    """Test whether the mean claim is finite, by the likelihood ratio at xi = 1 in a generalised Pareto fit.

    A small "finite-mean" p-value is evidence for a finite mean (xi < 1, alpha = 1/xi > 1), and a small
    "infinite-mean" one for an infinite mean. If neither is small the data cannot tell.
    """
    top, doubts = tail_of(as_sample(claims, censored), threshold)
    excesses = Excesses.over(top)
    loglik, xi, _ = excesses.maximum()
    root = np.sign(1 - xi) * _root(loglik - excesses.maximum(xi=1.0)[0])
    return _normal_tests(top, {"finite-mean": root, "infinite-mean": -root}, doubts)


def _root(gain: float) -> float:
    return float(np.sqrt(2 * max(gain, 0)))


def _normal_tests(top: Sample, roots: Mapping[str, float], doubts: tuple[str, ...]) -> TailTest:
    announce(doubts)
    statistics = {name: float(root) for name, root in roots.items()}
    p_values = {name: float(special.ndtr(-root)) for name, root in roots.items()}
    return TailTest(top.floor, len(top), statistics, p_values, doubts)

"""The auxiliary function a(u) of the Gumbel domain: the mean excess, and smooth forms that extrapolate it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.arrays import FINITE, Floats, outer
from estruin._support.checks import checked_choice, checked_probability
from estruin._support.display import number
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.severity.base import Formulas, Severity
from estruin.tails import kinds
from estruin.tails.convolution import Interval
from estruin.tails.coordinates import FAMILIES
from estruin.tails.fits import LawFit, fitted
from estruin.tails.index import excess_moments
from estruin.tails.profiles import Region
from estruin.tails.sample import Data, Sample, announce, as_sample
from estruin.tails.tables import labelled, normal_quantile, table_over_k
from estruin.tails.threshold import tail_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMS = ("weibull", "lognormal", "gamma", "tempered-pareto")
GROWTH = {
    "grows": "The mean excess a(u) grows without limit, as in a subexponential tail.",
    "levels off": "The mean excess a(u) levels off, at 1/α for a tail that falls like exp(−αu).",
    "falls": "The mean excess a(u) falls, as in a tail lighter than any exponential.",
    "cannot tell": "These claims do not show whether the mean excess a(u) grows, levels off or falls.",
}
_GROWTH_OF = dict.fromkeys((*kinds.HEAVY, kinds.SUBEXPONENTIAL), "grows") | {
    kinds.EXPONENTIAL: "levels off",
    kinds.LIGHT: "falls",
}


@documented()
def mean_excess(claims: Data, *, prob: float = 0.9) -> pd.DataFrame:
    """Estimate the mean excess E(X − u | X > u) at u = X(k+1), for all k.

    In the Gumbel domain it is the auxiliary function a(u), the scale on which the excess over u becomes
    exponential (Doney, Klüppelberg and Maller 2013, (2.6) and (2.7)). For a Pareto tail it is a line of
    slope xi/(1 − xi) = 1/(alpha − 1), and does not exist for xi >= 1. The band is pointwise, and normal on
    the log scale; it needs a finite variance, so it is too narrow for xi >= 1/2.

    Returns
    -------
    DataFrame
        Columns k, threshold, mean_excess, lower, upper and flag, from k = 2.

    Examples
    --------
    >>> mean_excess([1, 2, 3, 5, 8])[["k", "threshold", "mean_excess"]].tail(1)
       k  threshold  mean_excess
    2  4        1.0          3.5
    """
    z = normal_quantile(prob)
    sample = as_sample(claims)
    k, unit = np.arange(2, len(sample)), sample.amounts[0]
    first, second = (m[1:] for m in excess_moments(-np.diff(sample.amounts) / unit, 2))
    first[sample.amounts[1:-1] == unit] = np.nan
    # Few excesses understate their own spread; an exponential's, whose ratio is 1, counts for two of them.
    variation = ((second / first**2 - 1) * k + 2) / (k + 1)
    margin = np.exp(z * np.sqrt(variation / k))
    columns = {"mean_excess": first * unit, "lower": first * unit / margin, "upper": first * unit * margin}
    return table_over_k("mean excess", sample, k, columns, prob=prob)


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class AuxiliaryFunction:
    """Smooth estimates of a(u) above a threshold. Call it with amounts u to get a table.

    Attributes
    ----------
    fits, form
        The fit behind each form ("weibull", "lognormal", "gamma", "tempered-pareto"), and the default form:
        of those that agree with `growth`, the one with the least AIC.
    growth
        "grows" (a subexponential tail), "levels off" (exponential-like), "falls" or "cannot tell".
    limit
        1/α, where a(u) ends up if it levels off, from a gamma or tempered Pareto tail, whichever fits better.
    weibull_coefficient
        theta = 1/shape of the Weibull form, in which a(u) grows like u^(1 − 1/theta).
    """

    threshold: float
    fits: Mapping[str, LawFit]
    form: str
    growth: str
    limit: Interval
    weibull_coefficient: Interval
    prob: float
    warnings: tuple[str, ...]
    _sample: Sample = field(kw_only=True)

    def __repr__(self) -> str:
        limit = f" 1/α is about {number(self.limit.estimate)}." if self.growth == "levels off" else ""
        best = f"Above {number(self.threshold, 4)} the {self.form} form fits best."
        return f"<AuxiliaryFunction: {GROWTH[self.growth]}{limit} {best}>"

    def __call__(self, u: ArrayLike, form: str | None = None) -> pd.DataFrame:
        """Tabulate u, a, lower, upper, form and extrapolated, at any amounts from the threshold on.

        The band is by the delta method, and takes the form as right. It runs from 0 to infinity if the fit
        is at the edge of its family.
        """
        form = self.form if form is None else form
        form = checked_choice(form, "form", FORMS)
        amounts = np.ravel(FINITE.check("u", u))
        if np.any(amounts < self.threshold):
            raise InputError(f"a(u) was fitted above {number(self.threshold, 6)}: u cannot be under that.")
        value, error = self.fits[form]._maximum.estimate(lambda law: _log_mean_excess(law, amounts))
        margin = normal_quantile(self.prob) * error
        with np.errstate(over="ignore"):
            a, lower, upper = np.exp([value, value - margin, value + margin])
        beyond = amounts > self._sample.amounts[0]
        columns = {"u": amounts, "a": a, "lower": lower, "upper": upper, "form": form, "extrapolated": beyond}
        return labelled(pd.DataFrame(columns), estimator="auxiliary function", prob=self.prob)

    @documented("A row for each form.")
    def summary(self) -> pd.DataFrame:
        """Tabulate each form's AIC and p-value, with a(u) at the largest claim and at ten times that."""
        largest = self._sample.amounts[0]
        rows = [
            (form, fit.aic, fit.p_value, *self([largest, 10 * largest], form)["a"])
            for form, fit in self.fits.items()
        ]
        return pd.DataFrame(rows, columns=["form", "aic", "p_value", "a_at_largest", "a_at_10_times_largest"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the mean excess with its band, and the smooth forms out to twice the largest claim."""
        from estruin.plots.tails import plot_mean_excess

        amounts = np.geomspace(max(self.threshold, self._sample.amounts[-1]), 2 * self._sample.amounts[0], 80)
        forms = [self(amounts, form) for form in sorted(FORMS, key=lambda form: form != self.form)]
        return plot_mean_excess(mean_excess(self._sample, prob=self.prob), forms=forms, ax=ax)


def _log_mean_excess(law: Severity, amounts: Floats) -> Floats:
    """In logarithms, since far past the data both the stop-loss and the survival function underflow."""
    log_sf = law.logsf(amounts)
    with np.errstate(invalid="ignore"):
        ratio = outer(Formulas(law).log_stop_loss, amounts, law.batch_shape) - log_sf
        # Where that difference would cancel, a(u) is the reciprocal of the hazard to within 1/|log sf|.
        hazard = (log_sf - law.logsf(amounts * (1 + 1e-6))) / np.maximum(1e-6 * amounts, 1e-300)
    return np.where(log_sf > -1e5, ratio, -np.log(np.fmax(np.fmin(hazard, 1e300), 1e-300)))


@documented("The forms and the verdict on growth, with `summary` and `plot`.")
def auxiliary_function(
    claims: Data, threshold: float | None = None, *, censored: ArrayLike | None = None, prob: float = 0.9
) -> AuxiliaryFunction:
    """Estimate a(u) by smooth forms that extrapolate past the data, and say whether it grows.

    Each form is the mean excess of a law fitted by likelihood above the threshold. For large u:

    - Weibull-like: a(u) ~ u^(1 − shape) scale^shape / shape;
    - lognormal-like: a(u) ~ sigma² u / (log u − mu);
    - gamma or tempered Pareto, for an exponential-like tail: a(u) → 1/rate or 1/decay.

    Whether a(u) grows is decided as `diagnose` decides.
    """
    checked_probability(prob)
    sample = as_sample(claims, censored)
    top, doubts = tail_of(sample, threshold)
    fits = {name: fitted(FAMILIES[name], top) for name in FORMS}
    result = estimate_auxiliary(sample, fits, kinds.weigh_kinds(sample, threshold), prob, doubts)
    announce(result.warnings)
    return result


def estimate_auxiliary(
    sample: Sample,
    fits: Mapping[str, LawFit],
    weighing: kinds.Weighing,
    prob: float,
    doubts: tuple[str, ...] = (),
) -> AuxiliaryFunction:
    """Put the result together from fits above one threshold of the forms."""
    z = normal_quantile(prob)
    growth = _GROWTH_OF.get(weighing.kind, "cannot tell")
    # On the exceedances alone the forms are often tied, and the default must not contradict the verdict.
    suited = {"grows": FORMS[:2], "levels off": FORMS[2:], "falls": FORMS[:1]}.get(growth, FORMS)
    form = min(suited, key=lambda name: fits[name].aic)
    level = min(fits["gamma"], fits["tempered-pareto"], key=lambda fit: fit.aic)
    if weighing.kind == kinds.PARETO:
        doubts += (
            "The tail is Pareto-type, not in the Gumbel domain: the limit theorems need a(u) = u there, and "
            "these forms grow too slowly.",
        )
    return AuxiliaryFunction(
        fits[form].threshold,
        {name: fits[name] for name in FORMS},
        form,
        growth,
        _reciprocal(level, "rate" if level.name == "gamma" else "decay", z),
        _reciprocal(fits["weibull"], "shape", z),
        prob,
        doubts + fits[form].warnings,
        _sample=sample,
    )


def _reciprocal(fit: LawFit, parameter: str, z: float) -> Interval:
    """One over a parameter, with its profile interval, since near 0 its estimate is far from normal."""
    region = Region(fit._maximum, z)
    likelihood = fit._maximum.likelihood
    typical = 1.0 if parameter == "shape" else 1 / likelihood.money_scales.high

    def value(point: Floats) -> Floats:
        return np.asarray(getattr(likelihood.law(point[:-1]), parameter))

    ends = [region.extreme(lambda point: np.log1p(value(point) / typical), sign) for sign in (1, -1)]
    values = [float(value(point)) for point in (region.points[0], *ends)]
    # The Weibull shape's lower bound stands for 0.
    if parameter == "shape" and ends[1][0] - likelihood.bounds[0, 0] < 1e-4:
        values[2] = 0.0
    return Interval(*(1 / x if x > 1e-9 * typical else np.inf for x in values))

"""Maximum likelihood fits of the parametric claim laws."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats
from estruin._support.display import count, number
from estruin._support.docstrings import documented
from estruin.data.claims import Claims
from estruin.errors import InputError, warn
from estruin.severity import GeneralizedPareto
from estruin.severity.base import Formulas, Severity
from estruin.tails.coordinates import FAMILIES, Family, family_of
from estruin.tails.likelihood import Likelihood, Maximum
from estruin.tails.sample import Data, Sample, announce, as_sample
from estruin.tails.tables import labelled, normal_quantile

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ANY_SIGN = {("gpd", "xi"), ("lognormal", "mu"), ("gig", "d")}
_PARETO_TYPE = ("lomax", "gpd", "pareto", "burr")


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class LawFit:
    """A claim law fitted by maximum likelihood.

    Attributes
    ----------
    name, law
        The family's name and the fitted law. With a threshold, the claims follow `law` given that they
        exceed it, as the tail of a `Spliced` does.
    threshold, k
        The amount under which claims were not used or not seen, and the number of claims used.
    parameters, standard_errors
        By name. The errors come from the observed information. They are infinite if the maximum is at the
        edge of the family or was not found, and `warnings` says which.
    loglik, aic
        Comparable between laws fitted to the same claims.
    statistic, p_value
        The Anderson–Darling test of the fit, allowing for the estimation, truncation and censoring.
    converged
        Whether the optimiser succeeded.
    """

    name: str
    law: Severity
    threshold: float
    k: int
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    loglik: float
    aic: float
    statistic: float
    p_value: float
    converged: bool
    warnings: tuple[str, ...]
    _maximum: Maximum = field(kw_only=True)

    def __repr__(self) -> str:
        values = ", ".join(
            f"{name} {number(value, 4)} (s.e. {number(self.standard_errors[name], 2)})"
            for name, value in self.parameters.items()
        )
        if self.name in _PARETO_TYPE:
            values += "; tail index xi {}, alpha = 1/xi {}".format(*map(number, self._index()))
        above = f" above {number(self.threshold, 4)}" if self.threshold else ""
        quality = f"AIC {self.aic:,.1f}; goodness-of-fit p {number(self.p_value, 2)}"
        return f"<LawFit: {self.name} on {count(self.k, 'claim')}{above}; {values}; {quality}>"

    def _index(self) -> tuple[float, float]:
        """xi and alpha = 1/xi; 0 and infinity in the Gumbel domain."""
        xi = float(_tail_index(self.law)) if self.name in _PARETO_TYPE else 0.0
        return xi, 1 / xi if xi > 0 else np.inf

    @documented("A row for each parameter.")
    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """Tabulate estimate, se, lower and upper by parameter; for a Pareto-type law, the tail index too.

        The intervals are normal, on the log scale for a positive parameter.
        """
        z, rows = normal_quantile(prob), {}
        for name, value in self.parameters.items():
            error = self.standard_errors[name]
            margin = np.array([-z, z]) * error
            if (self.name, name) in _ANY_SIGN:
                ends = value + margin
            else:
                with np.errstate(over="ignore"):
                    ends = value * np.exp(margin / value) if value > 0 else np.array([0, np.inf])
            rows[name] = [value, error, *ends]
        if self.name in _PARETO_TYPE:
            xi, error = map(float, self._maximum.estimate(_tail_index))
            ends = rows["xi"][2:] if "xi" in rows else [xi - z * error, xi + z * error]
            alpha, *limits = (1 / value if value > 0 else np.inf for value in (xi, ends[1], ends[0]))
            rows["tail index xi"] = [xi, error, *ends]
            rows["tail index alpha = 1/xi"] = [alpha, error * alpha**2, *limits]
        return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "se", "lower", "upper"])

    @documented("A row for each such claim.")
    def survival(self) -> pd.DataFrame:
        """Tabulate the observed and fitted chance that an exceedance is above each uncensored claim."""
        top, unit = self._maximum.likelihood.top, self._maximum.likelihood.unit
        steps, exact = np.append(top.survival(), 1), ~top.censored
        observed = (steps[:-1] + steps[1:])[exact] / 2
        return self._curve(top.amounts[exact] * unit).assign(observed=observed)

    def _curve(self, amounts: Floats | None = None) -> pd.DataFrame:
        if amounts is None:
            top, unit = self._maximum.likelihood.top, self._maximum.likelihood.unit
            amounts = np.geomspace(top.amounts[-1], 1.2 * top.amounts[0], 200) * unit
        fitted = np.exp(self.law.logsf(amounts) - self.law.logsf(self.threshold))
        return pd.DataFrame({"amount": amounts, "fitted": fitted})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw `survival` on logarithmic axes."""
        from estruin.plots.tails import plot_survival

        return plot_survival(self.survival(), {self.name: self._curve()}, ax=ax)


def _tail_index(law: Severity) -> Floats:
    return law.xi if isinstance(law, GeneralizedPareto) else 1 / Formulas(law).tail_order().power


@documented("The fitted law, with `summary`, `survival` and `plot`.")
def fit_law(
    claims: Data,
    law: str | type[Severity],
    threshold: float | None = None,
    *,
    censored: ArrayLike | None = None,
    truncation: ArrayLike | None = None,
) -> LawFit:
    """Fit a claim law by maximum likelihood.

    An exact claim x adds log pdf(x) − log sf(t) and a censored one log sf(x) − log sf(t), where t is the
    largest of the threshold, the reporting threshold and the claim's own truncation point.

    Parameters
    ----------
    law
        "exponential", "gamma", "lognormal", "weibull", "lomax", "gpd", "burr", "tempered-pareto",
        "inverse-gaussian" or "gig", or the law's class; or "pareto", which above a threshold is Hill.
        The generalised and the pure Pareto start at the threshold.
    threshold
        Use only the claims strictly above it. By default all claims are used.
    truncation
        The amount under which a claim would not have been seen: one for all, or one for each, such as
        ``claims.deductibles`` if the amounts are ground-up.

    Examples
    --------
    >>> fit = fit_law(np.arange(1.0, 40), "exponential")
    >>> round(1 / fit.parameters["rate"], 4), fit.p_value < 0.01
    (20.0, True)
    """
    family, top = family_of(law), _fitted_claims(claims, threshold, censored, truncation)
    fit = fitted(family, top, top.doubts())
    announce(fit.warnings)
    return fit


@documented(laws="As `law` of `fit_law`.", threshold="As in `fit_law`.", truncation="As in `fit_law`.")
def compare_laws(
    claims: Data,
    threshold: float | None = None,
    *,
    laws: Iterable[str | type[Severity]] | None = None,
    censored: ArrayLike | None = None,
    truncation: ArrayLike | None = None,
) -> pd.DataFrame:
    """Fit several laws to the same claims, as `fit_law` does, and rank them. By default, all of them.

    Returns
    -------
    DataFrame
        Columns law, parameters, xi, alpha (1/xi), loglik, aic, delta_aic, p_value (of the test of fit) and
        note, which says if a fit is at the edge of its family or failed. The best law is first.
    """
    top = _fitted_claims(claims, threshold, censored, truncation)
    if laws is None:
        families = families_for(top)
    else:
        families = [family_of(law) for law in ([laws] if isinstance(laws, str) else laws)]
    if not families:
        raise InputError("laws is an empty list: name at least one law, or leave it out for all.")
    announce(top.doubts())
    return ranking([fitted(family, top) for family in families])


def families_for(top: Sample) -> list[Family]:
    return [family for family in FAMILIES.values() if top.floor > 0 or family.name != "pareto"]


def ranking(fits: list[LawFit]) -> pd.DataFrame:
    best = min(fit.aic for fit in fits)
    rows = [
        (
            fit.name,
            dict(fit.parameters),
            *fit._index(),
            fit.loglik,
            fit.aic,
            fit.aic - best,
            fit.p_value,
            " ".join(fit.warnings),
        )
        for fit in sorted(fits, key=lambda fit: round(fit.aic - best, 4))
    ]
    columns = ["law", "parameters", "xi", "alpha", "loglik", "aic", "delta_aic", "p_value", "note"]
    return labelled(pd.DataFrame(rows, columns=columns), estimator="law ranking")


def _fitted_claims(
    claims: Data, threshold: float | None, censored: ArrayLike | None, truncation: ArrayLike | None
) -> Sample:
    top = as_sample(claims, censored, truncation).above(threshold)
    deductibles = claims.deductibles if isinstance(claims, Claims) and truncation is None else None
    if deductibles is not None and deductibles.max() > top.floor:
        warn(
            "The law is fitted to the amounts as recorded, without their deductibles. If the amounts are "
            "ground-up losses, pass truncation=claims.deductibles."
        )
    return top


def fitted(family: Family, top: Sample, doubts: tuple[str, ...] = ()) -> LawFit:
    """Fit one family, and keep what is doubtful in the result without giving a warning."""
    maximum = Likelihood.of(family, top).maximum()
    law, names = maximum.law, family.parameters
    errors = {name: float(maximum.estimate(attrgetter(name))[1]) for name in names}
    return LawFit(
        family.name,
        law,
        top.floor,
        len(top),
        {name: float(getattr(law, name)) for name in names},
        errors,
        maximum.loglik,
        maximum.aic,
        *maximum.goodness(),
        maximum.converged,
        doubts + irregularities(maximum),
        _maximum=maximum,
    )


def irregularities(maximum: Maximum) -> tuple[str, ...]:
    """Say why a maximum has no standard errors, if it has none."""
    name, axes = maximum.likelihood.family.name, maximum.likelihood.axes
    if not maximum.converged:
        return (f"The optimiser did not converge for the {name} law: do not rely on this fit.",)
    if maximum.on_edge.any():
        limits = [
            axes[i].limits[side] or "a parameter is extreme" for side, i in np.argwhere(maximum.on_edge)
        ]
        return (f"The {name} fit is at the edge of its family ({'; '.join(limits)}): no standard errors.",)
    if maximum.covariance is None:
        return (f"The claims do not fix the {name} law's parameters: no standard errors.",)
    if name == "gpd" and maximum.point[0] <= -0.5:
        return ("With xi under −0.5 the standard errors and the p-value of the gpd fit are unreliable.",)
    return ()

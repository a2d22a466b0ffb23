"""Fits of tails that fall like x^(−power) exp(−alpha x), and where their Cramér case ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from estruin._support.arrays import Floats
from estruin._support.display import number, rounded
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.severity import GeneralizedInverseGaussian, InverseGaussian, TemperedPareto
from estruin.severity.base import Formulas, Severity
from estruin.tails.coordinates import family_of
from estruin.tails.fits import LawFit, fitted
from estruin.tails.profiles import Region
from estruin.tails.sample import Data, Sample, announce, as_sample
from estruin.tails.tables import normal_quantile
from estruin.tails.threshold import tail_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TEMPERED_LAWS = ("tempered-pareto", "inverse-gaussian", "gig")
# A decay under this, in units of the largest claim, is the edge of the family: no tempering at all.
_NO_DECAY = 1e-4
# Stands for infinity in a search.
_HUGE = 1e300


class Interval(NamedTuple):
    """An estimate and the ends of its interval."""

    estimate: float
    lower: float
    upper: float

    def __str__(self) -> str:
        return f"{rounded(self.estimate)} ({rounded(self.lower)} to {rounded(self.upper)})"


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class ConvolutionFit:
    """A tail that falls like x^(−power) exp(−decay x), with profile-likelihood intervals.

    Attributes
    ----------
    fit
        The likelihood fit, with the law, its AIC and its goodness of fit.
    decay, power
        The decay is the index α of the classes L^(α) and S^(α), not the Pareto index 1/xi.
    delta
        δ_α = E exp(αX), for a claim from the observed body and the fitted tail. It is infinite for a power
        of 1 or less.
    premium, per
        Where the Cramér case ends: rate · (δ_α − 1)/α. Under it Lundberg's equation has a root; over it
        ruin is convolution equivalent. It is per "year", or per "claim" if the period is not known.
    tail_class
        Of the fitted law: "S(alpha)" (convolution equivalent), "L(alpha) only", or "subexponential" if the
        fitted decay is 0.
    """

    fit: LawFit
    decay: Interval
    power: Interval
    delta: Interval
    premium: Interval
    per: str
    tail_class: str
    prob: float
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"{self.conclusion}\n{self.summary().to_string(float_format=lambda x: number(x, 4))}"

    @property
    def conclusion(self) -> str:
        """The class and the end of the Cramér case, in words."""
        tail = f"The {self.fit.name} tail fitted above {number(self.fit.threshold, 4)}"
        if self.tail_class == "subexponential":
            return (
                f"{tail} has no tempering (α = 0), so it is subexponential and has no Cramér case. The data "
                f"also allow an α of up to {number(self.decay.upper, 2)}."
            )
        ends = f"the Cramér case ends at a premium of {self.premium} per {self.per}"
        convolution_equivalent = self.tail_class == "S(alpha)"
        if self.power.lower <= 1 < self.power.upper:
            best = f"S^(α), where {ends}" if convolution_equivalent else "L^(α) only, with no such end"
            words = (
                f"{tail} does not show whether the Cramér case ends: its power, {self.power}, may be on "
                f"either side of 1. The best fit is in {best}."
            )
        elif convolution_equivalent:
            words = f"{tail} is in S^(α), convolution equivalent: {ends}."
        else:
            words = f"{tail} is in L^(α) but not in S^(α): δ_α is infinite, and the Cramér case never ends."
        if self.fit.name == "inverse-gaussian":
            words += " Every inverse Gaussian law is in that class: fit 'gig' to let the claims decide."
        return words + (" The data also allow no tempering at all (α = 0)." if self.decay.lower == 0 else "")

    @documented("A row for each of the four.")
    def summary(self) -> pd.DataFrame:
        """Tabulate estimate, lower and upper for decay, power, delta and premium."""
        rows = [self.decay, self.power, self.delta, self.premium]
        return pd.DataFrame(rows, index=["decay", "power", "delta", "premium"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fitted and the observed tail."""
        return self.fit.plot(ax)


@documented("The fit, with `summary` and `plot`.")
def fit_convolution_equivalent(
    claims: Data,
    law: str | type[Severity] = "tempered-pareto",
    threshold: float | None = None,
    *,
    years: float | None = None,
    censored: ArrayLike | None = None,
    prob: float = 0.9,
) -> ConvolutionFit:
    """Fit a convolution-equivalent family above a threshold, and find where the Cramér case ends.

    A tail x^(−power) exp(−αx) is in L^(α), and in S^(α) if the power exceeds 1 (Klüppelberg, Kyprianou and
    Maller 2004, section 3). Lundberg's equation rate · (E exp(rX) − 1) = premium · r then has a root only
    up to the premium rate · (δ_α − 1)/α. The intervals of δ_α and of the premium include the sampling error
    of the claims under the threshold; the rate of claims is taken as known.

    Parameters
    ----------
    law
        "tempered-pareto" (α = decay, power = alpha), "inverse-gaussian" (α = shape/(2 mu²), power = 3/2)
        or "gig" (α = b/2, power = 1 − d).
    threshold
        By default `choose_threshold`'s; 0 fits all the claims.
    """
    family, z = family_of(law), normal_quantile(prob)
    if family.name not in TEMPERED_LAWS:
        raise InputError(
            f"law must be one of {', '.join(map(repr, TEMPERED_LAWS))}; fit_law fits {family.name!r}."
        )
    sample = as_sample(claims, censored, years=years)
    top, doubts = tail_of(sample, threshold)
    fit = fitted(family, top)
    region = Region(fit._maximum, z)
    decay, power, delta, premium = _Quantities.of(region, sample, top).intervals()
    if not (fit.converged and region.converged):
        doubts += (f"An optimiser did not converge for the {fit.name} law: the intervals may be too narrow.",)
    if fit.p_value < 0.01:
        doubts += (f"The {fit.name} law does not fit these claims (p {number(fit.p_value, 2)}).",)
    rate = 1.0 if sample.years is None else len(sample) / sample.years
    tail_class = "S(alpha)" if power.estimate > 1 else "L(alpha) only"
    announce(doubts)
    return ConvolutionFit(
        fit,
        decay,
        power,
        delta,
        Interval(*(rate * value for value in premium)),
        "claim" if sample.years is None else "year",
        tail_class if decay.estimate > 0 else "subexponential",
        prob,
        doubts,
    )


@dataclass(frozen=True)
class _Quantities:
    """The reported quantities at points of the region, with amounts in the likelihood's unit."""

    region: Region
    threshold: float
    body: Floats
    masses: Floats
    claims: int

    @classmethod
    def of(cls, region: Region, sample: Sample, top: Sample) -> _Quantities:
        unit = region.maximum.likelihood.unit
        body, masses, _ = sample.body(top)
        return cls(region, top.floor / unit, body / unit, masses, len(sample))

    def law(self, point: Floats) -> Severity:
        return self.region.maximum.likelihood.scaled_law(point[:-1])

    def decay(self, point: Floats) -> Floats:
        return Formulas(self.law(point)).tail_order().decay

    def power(self, point: Floats) -> Floats:
        return np.broadcast_to(Formulas(self.law(point)).tail_order().power, point.shape[1:])

    def log_premium(self, point: Floats) -> Floats:
        """log((δ − 1)/α), which is the log of the mean at α = 0; huge where δ is infinite."""
        law, decay = self.law(point), self.decay(point)
        with np.errstate(all="ignore"):
            body = self.body * special.exprel(np.multiply.outer(decay, self.body))
            tail = _tail_premium(law, self.threshold)
            values = np.minimum(np.concatenate([body, tail[..., None]], axis=-1), _HUGE)
            mean = values @ self.masses
            error = np.sqrt((values / mean[..., None] - 1) ** 2 @ self.masses / self.claims)
        return np.asarray(np.log(mean) + point[-1] * error)

    def log_delta(self, point: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.logaddexp(0, np.log(self.decay(point)) + self.log_premium(point))

    def values(self, point: Floats) -> list[float]:
        """Decay, power, delta and premium per claim, in money, with the family's limits made exact."""
        likelihood = self.region.maximum.likelihood
        decay, power = float(self.decay(point)), float(self.power(point))
        with np.errstate(over="ignore"):
            delta, premium = np.exp([self.log_delta(point), self.log_premium(point)])
        tempered_pareto = isinstance(self.law(point), TemperedPareto)
        if tempered_pareto and likelihood.bounds[1, 2] - point[2] < 1e-3 and point[0] > 1e-3:
            power = np.inf
        if tempered_pareto and point[0] < 1e-4:
            power = 0.0
        if power <= 1 or premium > _HUGE * 1e-20:
            delta = premium = np.inf
        if decay * likelihood.scales.high < _NO_DECAY:
            # Without its decay, an inverse Gaussian's power is that of the density, one above the tail's.
            decay, delta, premium = 0.0, 1.0, premium if tempered_pareto or power > 2 else np.inf
        return [decay / likelihood.unit, power, float(delta), float(premium) * likelihood.unit]

    def intervals(self) -> list[Interval]:
        region, high = self.region, self.region.maximum.likelihood.scales.high
        for sign in (-1, 1):
            region.extreme(lambda point: np.log1p(self.decay(point) * high), sign)
            if region.maximum.likelihood.family.name != "inverse-gaussian":
                region.extreme(lambda point: np.arcsinh(self.power(point)), sign)
        for column, quantity in ((2, self.log_delta), (3, self.log_premium)):
            found = np.array([self.values(point) for point in region.points])
            # An end that the class boundary or a decay of 0 has settled needs no search.
            if found[:, 1].max() > 1 and (column == 3 or found[:, 0].min() > 0):
                region.extreme(quantity, -1)
            if np.isfinite(found[:, column]).all() and found[:, 1].min() > 1:
                region.extreme(quantity, 1)
        found = np.array([self.values(point) for point in region.points])
        lower, upper = found.min(axis=0), found.max(axis=0)
        if lower[1] <= 1 and upper[0] > 0:
            upper[2:] = np.inf
        return [Interval(*map(float, ends)) for ends in zip(found[0], lower, upper, strict=True)]


def _tail_premium(law: Severity, threshold: float) -> Floats:
    """E[(exp(αX) − 1)/α | X > threshold]. Past the class boundary it keeps rising, to steer a search back."""
    decay, power = Formulas(law).tail_order()
    margin = np.where(power > 1 + 1e-6, power - 1, 1e-6 / (2 - power))
    if isinstance(law, TemperedPareto):
        beyond = np.exp(decay * threshold) * (law.scale + threshold) / margin
        return np.asarray(threshold * special.exprel(decay * threshold) + beyond)
    assert isinstance(law, InverseGaussian | GeneralizedInverseGaussian)
    # exp(αx) pdf(x) = C x^(−power) exp(−half/x), whose integral is an incomplete gamma function.
    half = (law.shape if isinstance(law, InverseGaussian) else law.a) / 2
    log_constant = law.logpdf(1.0) + half + decay
    log_integral = special.gammaln(margin) - margin * np.log(half)
    if threshold > 0:
        reach = half / threshold
        near = np.log(special.hyp1f1(1, margin + 1, np.minimum(reach, margin)) / margin) - reach
        far = log_integral + np.log(special.gammainc(margin, reach))
        log_integral = np.where(reach < margin, near - margin * np.log(threshold), far)
    return np.asarray(np.expm1(log_constant + log_integral - law.logsf(threshold)) / decay)

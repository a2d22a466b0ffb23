"""Do the claims arrive as a Poisson process? Tests, and the trend and perturbation that can be asked for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from estruin._support.arrays import Floats
from estruin._support.display import count, number, percent
from estruin.bayes.frequency.waits import Waits
from estruin.bayes.history.restating import History
from estruin.errors import InputError

_FEWEST_PERIODS = 4
_SIGNIFICANT = 0.01
# So many claims show any material trend in their size.
_CLAIMS_ENOUGH = 200_000
# The prior standard deviation of the yearly change in the log claim rate.
_SLOPE_PRIOR = 0.25
_COLUMNS = {"test": str, "statistic": float, "p_value": float, "failed": bool, "finding": str}
Row = tuple[str, float, float, bool, str]


@dataclass(frozen=True, eq=False)
class Counts:
    """The periods that have exposure. `reported` is the share of each one's claims that could be seen."""

    name: str
    claims: Floats
    exposure: Floats
    reported: Floats
    time: Floats

    @classmethod
    def of(cls, history: History) -> Counts | None:
        """Count the claims by period, unless there are too few periods to learn from."""
        periods = history.periods
        if periods is None or np.count_nonzero(periods.exposure) < _FEWEST_PERIODS:
            return None
        claims = periods.totals(history.dates)
        all_claims = periods.totals(history.dates, 1 / history.reported_shares())
        seen, exposed = claims > 0, periods.exposure > 0
        if seen.sum() < 2:
            return None
        reported = np.interp(periods.time, periods.time[seen], claims[seen] / all_claims[seen])
        return cls(periods.name, *(x[exposed] for x in (claims, periods.exposure, reported, periods.time)))

    def regression(self, *, trend: bool) -> Any:
        """The Poisson regression of the counts, on time or on a constant alone."""
        from statsmodels.genmod.families import Poisson
        from statsmodels.genmod.generalized_linear_model import GLM

        design = np.column_stack([np.ones_like(self.time), self.time - self.time.mean()][: 1 + trend])
        return GLM(self.claims, design, family=Poisson(), exposure=self.exposure * self.reported).fit()


def required_counts(history: History, purpose: str) -> Counts:
    counts = Counts.of(history)
    if counts is None:
        raise InputError(
            f"A {purpose} needs dated claims in at least {_FEWEST_PERIODS} years or months: leave it out."
        )
    return counts


def check_arrivals(
    history: History, *, trend: bool, perturbed: bool, moving: bool = False, waits: Waits | None = None
) -> pd.DataFrame:
    """Test a steady model's assumptions about time. One fails if its effect is significant, material and ignored."""
    rows = []
    counts = Counts.of(history)
    if counts is not None:
        regression = counts.regression(trend=True) if not _fits_exactly(counts) else None
        rows += [
            _trend(counts, regression, trend or moving),
            _dispersion(counts, regression, perturbed or moving, waits),
        ]
        rows += _size_trend(history, moving)
    if waits is not None:
        rows += waits.checks()
    elif history.precision == "day":
        rows += _clustering(history, moving)
    return arrivals_table(rows)


def arrivals_table(rows: Iterable[Row]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(_COLUMNS)).astype(_COLUMNS).set_index("test")


def _fits_exactly(counts: Counts) -> bool:
    """statsmodels takes a perfect fit, as of equal counts, for a fault."""
    rates = counts.claims / (counts.exposure * counts.reported)
    return bool(np.allclose(rates, rates[0]))


def _change(slope: float) -> str:
    return f"{'rises' if slope > 0 else 'falls'} by {percent(abs(np.expm1(slope)), 2)} a year"


def _trend(counts: Counts, regression: Any, modelled: bool) -> Row:
    if regression is None:
        return "trend", 0.0, 1.0, False, "The claim rate shows no trend."
    slope = float(regression.params[1])
    # Counts that vary more than a Poisson's would otherwise show trends that are not there.
    error = regression.bse[1] * np.sqrt(max(regression.pearson_chi2 / regression.df_resid, 1))
    p = float(2 * special.stdtr(regression.df_resid, -abs(slope) / error))
    found = p < _SIGNIFICANT and abs(slope) * np.ptp(counts.time) > 0.1
    if not found:
        finding = "The claim rate shows no clear trend."
    elif modelled:
        finding = (
            f"On a straight line the number of claims {_change(slope)}, and the model allows for a trend."
        )
    else:
        finding = (
            f"The claim rate has a trend that the model ignores: it {_change(slope)} (p = {number(p, 1)}), "
            f"so its average {'understates' if slope > 0 else 'overstates'} today's. Give the exposure "
            "(--exposure), or fit the trend (--trend)."
        )
    return "trend", float(np.expm1(slope)), p, bool(found and not modelled), finding


def _dispersion(counts: Counts, regression: Any, perturbed: bool, waits: Waits | None) -> Row:
    ratio = 0.0 if regression is None else float(regression.pearson_chi2 / regression.df_resid)
    ratio *= 1.0 if waits is None else waits.shape
    freedom = len(counts.claims) - 2
    p = float(special.chdtrc(freedom, ratio * freedom))
    found = p < _SIGNIFICANT and ratio > 1.5
    finding = (
        f"The counts by {counts.name} vary about their trend {number(ratio, 2)} times as much as "
        f"{'Poisson' if waits is None else 'renewal'} counts"
    )
    if found and not perturbed:
        finding = (
            f"Overdispersion: t{finding[1:]} (p = {number(p, 1)}), so ruin is likelier than shown. "
            f"{'--perturbation' if waits is None else 'The default fit, without --arrivals,'} adds the excess "
            "variance to the model"
        )
    return "overdispersion", ratio, p, bool(found and not perturbed), finding + "."


def _clustering(history: History, modelled: bool) -> list[Row]:
    """Compare the pairs of claims that share a day with those expected, given each period's count."""
    assert history.periods is not None
    first = history.periods.edges[0]
    sizes = np.bincount(history.dates[~np.isnat(history.dates)].view(np.int64) - first.astype(np.int64))
    claims, length = history.periods.totals(history.dates), np.diff(history.periods.edges).astype(float)
    pairs, expected = np.sum(special.comb(sizes, 2)), np.sum(special.comb(claims, 2) / length)
    if not expected:
        return []
    # The factor by which the variance of daily counts exceeds a Poisson's.
    ratio = float(1 + 2 * (pairs - expected) / sizes.sum())
    p = float(special.gammainc(pairs, expected)) if pairs else 1.0
    found = p < _SIGNIFICANT and ratio > 1.25
    finding = "The claims show no material clustering on single days."
    if found:
        finding = (
            f"The claims show clustering: {count(sizes.max(), 'claim')} fall on {first + sizes.argmax()}, "
            f"and daily counts vary {number(ratio, 2)} times as much as Poisson counts."
        )
        finding += (
            " The model has any storms as events, and what is left of this in its yearly swings."
            if modelled
            else " If one event causes many claims, ruin is likelier than shown: use --merge day or --merge event."
        )
    return [("clustering", ratio, p, found and not modelled, finding)]


def _size_trend(history: History, modelled: bool) -> list[Row]:
    """Regress log amounts on time, for the claims that any period would have reported."""
    from statsmodels.regression.linear_model import OLS

    assert history.periods is not None
    comparable = np.flatnonzero((history.amounts >= history.levels[0][-1]) & ~np.isnat(history.dates))
    comparable = comparable[:: len(comparable) // _CLAIMS_ENOUGH + 1]
    time = history.periods.time[history.periods.position(history.dates[comparable])]
    sizes = np.log(history.amounts[comparable])
    if len(comparable) < 30 or np.ptp(time) < 2 or not np.ptp(sizes):
        return []
    regression = OLS(sizes, np.column_stack([np.ones_like(time), time - time.mean()])).fit(cov_type="HC3")
    slope, p = float(regression.params[1]), float(regression.pvalues[1])
    found = p < _SIGNIFICANT and abs(slope) * np.ptp(time) > 0.2
    finding = "The size of the claims shows no material trend."
    if found and modelled:
        finding = f"The typical claim {_change(slope)}, and the model follows the level of the sizes."
    elif found:
        finding = (
            f"The typical claim {_change(slope)} (p = {number(p, 1)}), which the model ignores. "
            "If prices are the cause, give --inflation."
        )
    return [("size trend", float(np.expm1(slope)), p, bool(found and not modelled), finding)]


def draw_slope(counts: Counts, size: int, rng: np.random.Generator) -> Floats:
    """Draw the yearly change in the log claim rate.

    Given their total the counts are multinomial, with the slope as the only parameter, so its posterior is
    found exactly on a grid, which is narrowed until it resolves the peak.
    """
    grid = np.linspace(-20, 20, 2001) * _SLOPE_PRIOR
    for _ in range(3):
        shares = special.log_softmax(
            np.log(counts.exposure * counts.reported) + np.outer(grid, counts.time), 1
        )
        log_density = shares @ counts.claims - (grid / _SLOPE_PRIOR) ** 2 / 2
        peak, step = grid[log_density > log_density.max() - 20], grid[1] - grid[0]
        points, grid = grid, np.linspace(peak[0] - step, peak[-1] + step, len(grid))
    return np.asarray(rng.choice(points, size, p=special.softmax(log_density)))


def exposure_at_valuation(counts: Counts, slope: Floats | float) -> Floats:
    """The history's length in years at the claim rate of the valuation date."""
    return np.asarray(np.exp(np.multiply.outer(slope, counts.time)) @ counts.exposure)


def draw_sigma(history: History, slope: float | None, size: int, rng: np.random.Generator) -> Floats:
    """Draw the Brownian volatility from the variance of period totals that Poisson claims leave over.

    Claims are capped at their 95% quantile, or the largest would drown the signal. The totals' variance a
    year is V = V₀ + sigma², with V₀ the sum of squared claims a year, and the prior is 1/V on V ≥ V₀.
    """
    assert history.periods is not None
    counts, exposed = required_counts(history, "perturbation"), history.periods.exposure > 0
    capped = np.minimum(history.amounts, np.quantile(history.amounts, 0.95))
    hidden = np.minimum(history.hidden_amounts(), capped.max() / history.reported_shares())
    totals = history.periods.totals(history.dates, capped + hidden)[exposed]
    exposure = counts.exposure * np.exp((slope or 0.0) * counts.time)
    squares = np.sum((totals - exposure * totals.sum() / exposure.sum()) ** 2 / exposure)
    poisson = history.periods.totals(history.dates, (capped + hidden) ** 2).sum() / exposure.sum()
    shape = (len(totals) - 1 - (slope is not None)) / 2
    ceiling = max(float(squares / poisson), 1e-3)
    # The ratio is `ceiling` over a chi-squared variable that is cut off at `ceiling`.
    levels = (1 - rng.random(size)) * special.gammainc(shape, ceiling / 2)
    ratio = ceiling / (2 * special.gammaincinv(shape, levels))
    return np.asarray(np.sqrt(poisson * np.maximum(ratio - 1, 1e-12)))

"""`Forecast`: the past years' claims and their level, and the law of next year's total."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats, quietly
from estruin._support.display import number, percent
from estruin._support.docstrings import documented
from estruin.bayes.history import periods
from estruin.bayes.history.restating import known_shares
from estruin.bayes.inference import Inference
from estruin.levy.ladder import Ladder
from estruin.ruin.predictive import PredictiveLoss
from estruin.solvency.batches import Batches
from estruin.solvency.weighted import WeightedDraws

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95, 0.995)
_YEARS = ["observed", "still_to_come", "level", "claims", "claims_to_come", "share_of_year"]
_DRAWS, _SIZES = 1000, 40


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Next year's total claims, beside those of the past. Make one with `Fit.forecast`.

    Attributes
    ----------
    years
        By calendar year, in its own prices and volume: the total `observed`; what is `still_to_come` from late reports
        and development; the `level`, which is the total to expect; the number of `claims` and of `claims_to_come`; and
        the `share_of_year` that the window covers. It is empty if the claims have no dates.
    level
        The level of the coming year, on which a loading is charged.
    quantiles
        The predictive quantiles of the coming year's total, by probability.
    variance
        The shares of that total's variance that come from `chance`, from the `level` with its yearly shock, and from
        not knowing the `tail`. Each claim counts up to the highest quantile, since the variance may be infinite.
    """

    years: pd.DataFrame
    level: float
    quantiles: pd.Series[float]
    variance: pd.Series[float]

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the past totals, their level, and next year's fan."""
        from estruin.plots.forecast import plot_forecast

        return plot_forecast(self.years, self.level, self.quantiles, ax=ax)

    def _shown(self) -> tuple[pd.DataFrame, str]:
        years = self.years[_YEARS[:3]].map(lambda x: number(x, 4))
        quantiles = ", ".join(
            f"{percent(level)} {number(x, 4)}" for level, x in zip(LEVELS, self.quantiles, strict=True)
        )
        shares = ", ".join(f"{name} {share:.0%}" for name, share in self.variance.items())
        return (
            years,
            f"The coming year has a level of {number(self.level, 4)}.\nIts quantiles: {quantiles}.\nIts "
            f"variance: {shares}.",
        )

    def __repr__(self) -> str:
        years, text = self._shown()
        return f"{years.to_string()}\n{text}" if len(years) else text

    def _repr_html_(self) -> str:
        years, text = self._shown()
        return (years.to_html() if len(years) else "") + "".join(
            f"<p>{line}</p>" for line in text.splitlines()
        )


@quietly
def forecast(inference: Inference, gross: Batches, draws: WeightedDraws) -> Forecast:
    """`draws` are all of `gross`, or stand for it."""
    losses = draws.batches.each(lambda model: model.final_loss(1.0, draws.rtol))
    mixture = PredictiveLoss(losses, draws.weights[draws.batches.positions])
    return forecast_from(inference, gross, mixture.value_at_risk(np.array(LEVELS)).ravel())


@quietly
def forecast_from(inference: Inference, gross: Batches, losses: Floats) -> Forecast:
    """The same, where the quantiles of the year's loss at the `LEVELS` are known."""
    totals = np.maximum(losses + gross.terms.income, 0.0)
    return Forecast(
        years=_years(inference, gross.yearly_claims),
        level=gross.yearly_claims,
        quantiles=pd.Series(totals, pd.Index(LEVELS, name="probability"), name="total"),
        variance=_variance(gross.thinned(_DRAWS), max(totals[-1], gross.yearly_claims)),
    )


def _years(inference: Inference, level: float) -> pd.DataFrame:
    claims, settings, history, outlook = (
        inference.claims,
        inference.settings,
        inference.refits.declared,
        inference.refits.outlook,
    )
    if history.periods is None or claims.dates is None:
        return pd.DataFrame(columns=_YEARS, dtype=float).rename_axis("year")
    years, prices = history.periods.recut("year"), periods.price_factors(claims, settings)
    developed, slope = years.totals(history.dates, history.amounts), inference.posterior.slope
    relative = years.exposure * np.exp(0.0 if slope is None else np.median(slope) * years.time)
    late = late_claims = np.zeros(len(years))
    if outlook is not None:
        relative, late, late_claims = outlook.level, outlook.to_come, outlook.claims_to_come
    known = np.ones(len(years))
    if settings.development is not None:
        shares = known_shares(claims, settings.development)
        known = _ratio(
            *(years.totals(claims.dates, each) for each in (claims.amounts, claims.amounts / shares))
        )
    # The level is of the dated claims that passed each year's deductibles and reporting level.
    passed = _ratio(developed, developed + years.totals(history.dates, history.hidden_amounts()))
    passed *= np.mean(~np.isnat(history.dates))
    first = years.edges[:-1].astype("datetime64[Y]")
    columns = (
        developed * known / prices,
        (developed * (1 - known) + late) / prices,
        level * relative * passed / prices,
        years.totals(history.dates).astype(int),
        late_claims,
        np.diff(years.edges)
        / ((first + np.timedelta64(1, "Y")).astype("datetime64[D]") - first.astype("datetime64[D]")),
    )
    return pd.DataFrame(dict(zip(_YEARS, columns, strict=True)), pd.Index(years.years, name="year"))


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.ones(len(whole)), where=whole > 0)


def _variance(batches: Batches, cap: float) -> pd.Series[float]:
    """The variance within the draws is chance and shock. Of that between them, the level explains a part."""
    posterior, selection, sizes = (
        batches.posterior,
        batches.selection,
        cap * np.geomspace(1e-7, 1, _SIZES)[:, None],
    )
    mean, chance, shock = np.zeros((3, len(selection.index)))
    for family, at in selection.groups().items():
        process = batches.net.process({family: selection.index[at]})
        ladder = Ladder.of(process.claims)
        mean[at] = batches.terms.income - process.premium - ladder.premium_less_layer(np.asarray(cap))
        chance[at] = 2 * np.trapezoid(sizes**2 * np.exp(ladder.log_intensity(sizes)), np.log(sizes), axis=0)
    level = posterior.rate[selection.index]
    if posterior.movement is not None:
        level = level * posterior.movement.scale[selection.index]
        shock = posterior.movement.shock[selection.index] * batches.claims().singles(batches.terms.kept) ** 2
    elif posterior.sigma is not None:
        shock = posterior.sigma[selection.index] ** 2
    explained = mean.var() * np.corrcoef(mean, level)[0, 1] ** 2
    parts = pd.Series(
        {"chance": chance.mean(), "level": shock.mean() + explained, "tail": mean.var() - explained}
    )
    return pd.Series(parts / parts.sum(), name="share", dtype=float)

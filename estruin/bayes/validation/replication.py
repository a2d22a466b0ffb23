"""Claims simulated from the posterior, to set against those observed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin.bayes.history.periods import Periods
from estruin.bayes.posterior import Posterior

REPLICATES = 1000
# In a total, about so many of the largest claims are simulated one by one.
_ONE_BY_ONE = 500
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True, eq=False)
class Replicator:
    """One draw, ready to simulate from. Its tail is tabulated as the log hazard summed up to each excess."""

    threshold: float
    log_excess: Floats
    log_hazard: Floats
    body_values: Floats
    body_rates: Floats
    tail_rate: float
    slope: float
    sigma: float
    draw: int
    #: By how much a count's variance exceeds a Poisson's, as a share of it. Waits that come in bunches do that.
    bunching: float = 0.0

    def _hazard(self, levels: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            log_excess = np.log(levels - self.threshold)
        return np.exp(np.interp(log_excess, self.log_excess, self.log_hazard, left=-np.inf))

    def _amount(self, hazard: Floats) -> Floats:
        return self.threshold + np.exp(np.interp(np.log(hazard), self.log_hazard, self.log_excess))

    def tail_claims(self, entry: Floats, rng: np.random.Generator) -> Floats:
        """One claim over each of the levels `entry`."""
        return self._amount(self._hazard(entry) + rng.standard_exponential(len(entry)))

    def largest_claim(self, levels: Floats, counts: Indices, rng: np.random.Generator) -> float:
        """The largest of `counts` claims over each of the `levels`."""
        largest = -np.log(-np.expm1(-rng.standard_exponential(len(levels)) / counts))
        return float(self._amount(self._hazard(levels) + largest).max())

    def totals(self, exposure: Floats, time: Floats, rng: np.random.Generator) -> Floats:
        """The total claims of each period."""
        years = exposure * np.exp(self.slope * time)
        if self.bunching > 0:
            rate = (self.body_rates.sum() + self.tail_rate) / self.bunching
            years = rng.gamma(rate * years) / rate
        values, rates = self.body_values, self.body_rates
        cut = np.log(max(self.tail_rate * years.sum() / _ONE_BY_ONE, 1))
        if cut:
            # The tail claims up to this hazard are as good as more bins of the body.
            hazards = cut * (_NODES + 1) / 2
            values = np.append(values, self._amount(hazards))
            rates = np.append(rates, self.tail_rate * np.exp(-hazards) * cut * _WEIGHTS / 2)
        period = np.repeat(np.arange(len(years)), rng.poisson(self.tail_rate * np.exp(-cut) * years))
        large = np.bincount(period, self._amount(cut + rng.standard_exponential(len(period))), len(years))
        small = rng.poisson(np.outer(years, rates)) @ values
        return np.asarray(small + large + rng.normal(0, self.sigma * np.sqrt(years)))


def replicators(posterior: Posterior, unit: float) -> Iterator[Replicator]:
    """About a thousand draws of the pool, for claims whose typical excess is `unit`."""
    selection, threshold, body = posterior.select().thinned(REPLICATES), posterior.threshold, posterior.body
    excess = unit * np.concatenate(
        [
            np.geomspace(1e-5, 1, 30, endpoint=False),
            np.geomspace(1, 30, 120, endpoint=False),
            np.geomspace(30, 1e14, 90),
        ]
    )
    masses, tail_weight = -np.diff(np.exp(body.log_survival)), body.tail_weight
    for family, positions in selection.groups().items():
        index = selection.index[positions]
        log_sf = posterior.tail_law(family, index).logsf(threshold + np.append(0, excess))
        # Past a finite endpoint the hazard is infinite; no simulated claim gets near the upper bound here.
        log_hazards = np.log(np.clip(log_sf[:, :1] - log_sf[:, 1:], 1e-300, 1e3))
        for draw, log_hazard in zip(index, log_hazards, strict=True):
            rate = posterior.tails[family].rate[draw]
            yield Replicator(
                threshold,
                np.log(excess),
                log_hazard,
                body.values,
                rate * masses[draw],
                rate * tail_weight[draw],
                0.0 if posterior.slope is None else posterior.slope[draw],
                0.0 if posterior.sigma is None else posterior.sigma[draw],
                draw,
                0.0 if posterior.wait_shape is None else 1 / posterior.wait_shape[draw] - 1,
            )


def past_totals(
    posterior: Posterior, draws: Sequence[Replicator], periods: Periods, rng: np.random.Generator
) -> Floats:
    """The single claims of each period of the history as it was fitted, for each draw."""
    factors = np.ones((len(draws), len(periods)))
    if (movement := posterior.movement) is not None:
        # The doubt about the coming year's level says nothing of the past ones.
        index = [draw.draw for draw in draws]
        factors = (movement.exposure[index] / np.median(movement.exposure))[:, None] * _shocks(
            movement.shock[index], len(periods), rng
        )
    return np.array(
        [
            draw.totals(periods.exposure * each, periods.time, rng)
            for draw, each in zip(draws, factors, strict=True)
        ]
    )


def coming_totals(
    posterior: Posterior, unit: float, exposure: Floats, time: Floats, rng: np.random.Generator
) -> Floats:
    """The claims of some periods to come, storms included, for each draw. Under moving levels they are of one year."""
    draws, movement = list(replicators(posterior, unit)), posterior.movement
    if movement is None:
        return np.array([draw.totals(exposure, time, rng) for draw in draws])
    index = [draw.draw for draw in draws]
    shocks = _shocks(movement.shock[index], 1, rng)
    totals = np.array(
        [draw.totals(exposure * each, time, rng) for draw, each in zip(draws, shocks, strict=True)]
    )
    totals *= movement.scale[index, None]
    if (storms := movement.storms) is not None:
        typical = storms.yearly_claims / float(np.median(storms.tails["gpd"].rate))
        by_draw = {draw.draw: draw.totals(exposure, time, rng) for draw in replicators(storms, typical)}
        totals += movement.storm_scale[index, None] * np.array([by_draw[each] for each in index])
    return totals


def _shocks(variance: Floats, years: int, rng: np.random.Generator) -> Floats:
    """Lognormal factors of mean 1."""
    spread = np.sqrt(np.log1p(variance))[:, None]
    return np.asarray(np.exp(spread * rng.standard_normal((len(variance), years)) - spread**2 / 2))

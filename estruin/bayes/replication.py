"""Claims simulated from the posterior, to set against those observed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estruin._arrays import Floats
from estruin.bayes.posterior import Posterior

REPLICATES = 1000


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

    def tail_claims(self, entry: Floats, rng: np.random.Generator) -> Floats:
        """One claim over each of the levels `entry`."""
        with np.errstate(divide="ignore"):
            start = np.interp(np.log(entry - self.threshold), self.log_excess, self.log_hazard, left=-np.inf)
        hazard = np.exp(start) + rng.standard_exponential(len(entry))
        return self.threshold + np.exp(np.interp(np.log(hazard), self.log_hazard, self.log_excess))

    def totals(self, exposure: Floats, time: Floats, rng: np.random.Generator) -> Floats:
        """The total claims of each period."""
        years = exposure * np.exp(self.slope * time)
        period = np.repeat(np.arange(len(years)), rng.poisson(self.tail_rate * years))
        tail = np.bincount(period, self.tail_claims(np.full(len(period), self.threshold), rng), len(years))
        body = rng.poisson(np.outer(years, self.body_rates)) @ self.body_values
        return np.asarray(body + tail + rng.normal(0, self.sigma * np.sqrt(years)))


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
            )

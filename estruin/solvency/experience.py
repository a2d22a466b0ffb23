"""`Experience`: what the claims of the history would have cost on some terms."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estruin._support.arrays import Floats
from estruin.bayes.history.restating import History
from estruin.bayes.inference import Inference
from estruin.bayes.posterior import Posterior
from estruin.solvency.terms import Terms


@dataclass(frozen=True, eq=False)
class Experience:
    """The claims of a history as they were fitted, with its storms, and the `fit` itself if it is at hand."""

    history: History
    fit: Inference | None = None

    @cached_property
    def _hidden(self) -> Floats:
        """The expected number of unreported claims of each amount."""
        estimate = self.history.estimate
        levels, counts = self.history.levels
        above = np.append(np.cumsum((counts / estimate.reaching(levels))[::-1])[::-1], 0.0)
        return np.asarray(
            -np.diff(estimate.survival) * above[np.searchsorted(levels, estimate.values, "right")]
        )

    def singles(self, value: Callable[[Floats], Floats]) -> float:
        """The sum a year of a value of each single claim, unreported ones included."""
        history = self.history
        return (
            float(history.total(value(history.amounts)) + self._hidden @ value(history.estimate.values))
            / history.exposure
        )

    def storms(self, kept: Callable[[Floats], Floats] = np.asarray) -> float:
        """What the storms cost a year."""
        storms = self.history.storms
        return 0.0 if storms is None else float(storms.totals(kept).sum() / storms.years)

    def share_kept(self, kept: Callable[[Floats], Floats]) -> float:
        """The share of the claims' total that would have been left."""
        return (self.singles(kept) + self.storms(kept)) / self._total

    @cached_property
    def _total(self) -> float:
        return self.singles(np.asarray) + self.storms()

    @cached_property
    def largest(self) -> float:
        """The largest claim or storm."""
        storms = self.history.storms
        return float(self.history.amounts.max(initial=0.0 if storms is None else storms.totals().max()))

    def bin_values(self, posterior: Posterior, terms: Terms) -> Floats:
        """For each bin of the body, the claim that leaves what the bin's own claims leave on average.

        The bin's mean would not do, where a retention or the top of a layer falls inside the bin.
        """
        edges = posterior.body.edges(self.history.estimate)
        values = self.history.estimate.values[: edges[-1]]
        mass = -np.diff(self.history.estimate.survival)[: edges[-1]]
        wanted = np.add.reduceat(mass * terms.kept(values), edges[:-1]) / np.add.reduceat(mass, edges[:-1])
        low, high = values[edges[:-1]], values[edges[1:] - 1]
        for _ in range(52):
            middle = (low + high) / 2
            short = terms.kept(middle) < wanted
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high

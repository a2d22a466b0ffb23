"""The mixture of many models, such as the draws of a posterior. Its quantiles are the predictive figures."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.survival import Loss, Survival, all_pairs

S = TypeVar("S", bound=Survival)


class Predictive(Survival, Generic[S]):
    """One row: the amount when a row of the `parts` is drawn at random. `weights` run over all those in turn."""

    def __init__(self, parts: Sequence[S], weights: Floats | None = None) -> None:
        self.parts, count = parts, sum(part.count for part in parts)
        self.weights = np.full(count, 1 / count) if weights is None else weights
        Survival.__init__(
            self,
            f"predictive {parts[0].name}",
            1,
            max(part.rtol for part in parts),
            origin=min(part.origin.min() for part in parts),
            end=max(part.end.max() for part in parts),
            reach=min(part.reach.min() for part in parts),
        )
        following = np.concatenate(
            [np.where(part.origin > self.origin, part.origin, part.next) for part in parts]
        )
        self.next = following.min(keepdims=True)
        self.search_rtol = max(part.search_rtol for part in parts)

    def each(
        self, solve: Callable[[S], Callable[..., Solution]], x: Floats, log_floor: Floats | float
    ) -> Solution:
        """A method of the parts, for every row at every x. Shaped (rows, points)."""
        floor = np.broadcast_to(log_floor, x.shape)
        found = [solve(part)(*all_pairs(part.count, x), np.tile(floor, part.count)) for part in self.parts]
        shape = self.weights.size, x.size
        return Solution(*(np.concatenate(each).reshape(shape) for each in zip(*found, strict=True)))

    def _mean_of(self, each: Solution) -> Solution:
        weighted = each.times(np.log(self.weights)[:, None])
        return Solution(*(np.logaddexp.reduce(part, axis=0) for part in weighted))

    def beyond(self, rows: Indices, x: Floats, log_floor: Floats | float) -> Solution:
        log_value, log_error = self.each(lambda part: part.beyond, x, log_floor)
        # No probability is off by more than 1, so a row of no weight does no harm by having lost its digits.
        return self._mean_of(Solution(np.minimum(log_value, 0.0), np.fmin(log_error, 0.0)))

    def log_at_end(self, rows: Indices) -> Floats:
        masses = [
            np.where(part.end == self.end, part.log_at_end(np.arange(part.count)), -np.inf)
            for part in self.parts
        ]
        return self._mean_of(Solution.exact(np.concatenate(masses)[:, None])).log_value[rows]

    def guess(self, rows: Indices, log_tail: Floats) -> Floats:
        guesses = np.concatenate([part.guess(*all_pairs(part.count, log_tail)) for part in self.parts])
        origins = np.concatenate([part.origin for part in self.parts]) - self.origin
        guesses = origins[:, None] + guesses.reshape(origins.size, -1)
        found = np.quantile(np.nan_to_num(guesses), 0.7, axis=0, weights=self.weights, method="inverted_cdf")
        return np.where((found > 0) & (found < 1e300), found, 1.0)


class PredictiveLoss(Predictive[Loss], Loss):
    """The same for losses. Its shortfall is inf if any one row has an infinite mean."""

    def __init__(self, parts: Sequence[Loss], weights: Floats | None = None) -> None:
        super().__init__(parts, weights)
        self.mean = np.atleast_1d(self.weights @ np.concatenate([part.mean for part in parts]))

    def stop_loss(self, rows: Indices, x: Floats, log_floor: Floats) -> Solution:
        return self._mean_of(self.each(lambda part: part.stop_loss, x, log_floor))

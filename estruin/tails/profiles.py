"""Profile-likelihood intervals for any function of a fitted law."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from estruin._support.arrays import Floats
from estruin.tails.likelihood import Function, Maximum, descend, minimize

_SLACK = 1e-3
_MOST_BOXES = 25


@dataclass
class Region:
    """The laws whose likelihood ratio to the maximum has a root of at most z.

    A quantity's profile interval is its range over this region. Each point has one coordinate more than the
    family, last: an independent standard normal, for the error of whatever was estimated apart from the law.
    """

    maximum: Maximum
    z: float
    converged: bool = True
    points: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        """Collect the maximum, and the family's limits that are inside: a search may not reach those."""
        likelihood = self.maximum.likelihood
        self.points.append(np.append(self.maximum.point, 0))
        for index, axis in enumerate(likelihood.axes):
            for side in np.flatnonzero([bool(limit) for limit in axis.limits]):
                bounds = likelihood.bounds.copy()
                bounds[1 - side, index] = bounds[side, index] + (-1e-7 if side else 1e-7)
                point, _ = minimize(likelihood.cost, np.clip(self.maximum.point, *bounds), bounds)
                if self.room(np.append(point, 0)) >= 0:
                    self.points.append(np.append(point, 0))

    def room(self, point: Floats) -> Floats:
        """Positive inside the region. It grows slowly far outside, so that a search can come back."""
        likelihood = self.maximum.likelihood
        loss = 2 * len(likelihood.top) * (likelihood.cost(point[:-1]) - self.maximum.cost)
        return np.asarray(np.arcsinh(self.z**2 - loss - point[-1] ** 2))

    def extreme(self, quantity: Function, sign: int) -> Floats:
        """The point at which a quantity of order 1 is least (sign −1) or greatest (sign 1)."""

        def cost(point: Floats) -> Floats:
            return -sign * quantity(point)

        bounds = np.column_stack([self.maximum.likelihood.bounds, [-self.z, self.z]])
        best = self.points[int(np.argmin(cost(np.transpose(self.points))))]
        # The likelihood is flat at its maximum, so a free first step would land anywhere: search in a box,
        # which moves on when the best point is on its side, and shrinks when a search goes astray.
        reach = 1.0
        for _ in range(_MOST_BOXES):
            box = np.clip([best - reach, best + reach], *bounds)
            point, success = descend(cost, best, box, self.room, iterations=40, tolerance=1e-7)
            gain = float(cost(best) - cost(point))
            inside = self.room(point) > -_SLACK
            if inside and gain > 0:
                best = point
            on_side = np.any((np.abs(point - box) < 1e-6) & (box != bounds))
            if inside and (abs(gain) < 1e-5 or (success and gain > 0 and not on_side)):
                break
            reach = min(2 * reach, 2.0) if inside and gain > 0 else reach / 3
        else:
            self.converged = False
        self.points.append(best)
        return best

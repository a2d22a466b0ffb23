"""Ruin of a walk whose loss takes finitely many values, which is a step function of capital.

On a lattice the Wiener–Hopf factor comes from one Fourier transform. Values that share no coarse lattice are rounded
down and up to a fine one, which bounds the result on both sides.
"""

import math
from fractions import Fraction

import numpy as np
import scipy
from scipy import fft, special

from estruin._support.arrays import Floats
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.walks.steps import ClaimSteps

_FINEST, _MOST_POINTS = 2**14, 2**21


class Lattice:
    """One walk, given by its `steps` and their `weights`."""

    def __init__(self, steps: Floats, weights: Floats, horizon: float, discount: float) -> None:
        self.weights, self.horizon, self.discount = weights, horizon, discount
        widest = np.abs(steps).max()
        if horizon == math.inf:
            # Half the Cramér root, which a bounded step always has.
            def gap(theta: float) -> float:
                return float(special.logsumexp(theta * steps, b=weights) - discount) / theta

            most = (discount + 1 - np.log(weights[-1])) / steps[-1]
            self.tilt = scipy.optimize.brentq(gap, 1e-9 * most, most) / 2
            reach = 90 / self.tilt + 4 * widest
        else:
            reach = horizon**2 * widest / 16
        parts = math.lcm(
            *(Fraction(each / widest).limit_denominator(_FINEST).denominator for each in steps[:64])
        )
        finest = max(min(_FINEST, int(_MOST_POINTS * widest / reach)), 1)
        scaled = steps / widest * min(parts, finest)
        if np.abs(scaled - scaled.round()).max() > 1e-9:
            parts, scaled = finest, steps / widest * finest
        self.unit, self.size = widest / min(parts, finest), reach
        bounds = {tuple(np.floor(scaled + 1e-9).astype(int)), tuple(np.ceil(scaled - 1e-9).astype(int))}
        solve = self._ever if horizon == math.inf else self._within
        self._tables = [solve(np.array(each)) for each in bounds]

    @classmethod
    def of(cls, steps: ClaimSteps, horizon: float, discount: float) -> "Lattice | None":
        """None unless the loss is all atoms, and a lattice for it is in reach."""
        values = np.unique(np.append(steps.knots[steps.knots < np.inf], 0.0))
        above, below = (
            np.exp(steps.log_intensity(values * (1 + 1e-13))),
            np.exp(steps.log_intensity(values * (1 - 1e-13))),
        )
        weights = np.append(1.0, below[1:]) - above
        if not weights.sum() > 1 - 1e-9 or 1e4 < horizon < math.inf:
            return None
        kept, mean = weights > 1e-13, weights @ values - steps.premium
        if horizon == math.inf and not discount and -mean < 1e-3 * values[-1]:
            return None
        return cls(values[kept] - steps.premium, weights[kept], horizon, discount)

    def at(self, capital: Floats) -> Solution:
        place = np.floor(capital / self.unit + 1e-9)
        found = []
        for table, decay in self._tables:
            near = np.minimum(place, table.size - 1)
            found.append(
                table[near.astype(int)] * np.where(place > near, np.exp(-decay * (place - near)), 1.0)
            )
        return Solution(np.log(np.mean(found, axis=0)), np.log(np.ptp(found, axis=0) / 2 + 1e-16))

    def _ever(self, steps: Floats) -> tuple[Floats, float]:
        """ψ as far as it keeps its digits, and its rate of decay beyond."""
        count, tilt = fft.next_fast_len(int(self.size / self.unit) + 2, True), self.tilt * self.unit
        law = np.bincount(steps % count, self.weights * np.exp(tilt * steps - self.discount), count)
        if law.sum() >= 1:
            return np.ones(1), 0.0
        logs, places = fft.irfft(np.log(1 - fft.rfft(law)), count), np.arange(count)
        logs[0], logs[count // 2 :] = 0.0, 0.0
        masses = fft.irfft(np.exp(logs @ np.exp(-tilt * places) - fft.rfft(logs)), count) * np.exp(
            -tilt * places
        )
        return np.maximum(np.cumsum(masses[::-1])[::-1][1 : count // 4], 0.0), 2 * tilt

    def _within(self, steps: Floats) -> tuple[Floats, float]:
        """The largest loss has the law of a walk that is held at 0."""
        law, least, masses = np.bincount(steps - steps.min(), self.weights), steps.min(), np.ones(1)
        for _ in range(int(self.horizon)):
            masses = np.pad(np.maximum(scipy.signal.convolve(masses, law), 0.0), (max(least, 0), 0))
            masses = np.append(masses[: 1 - min(least, 0)].sum(), masses[1 - min(least, 0) :])
        return np.append(np.cumsum(masses[::-1])[::-1][1:], 0.0), 0.0

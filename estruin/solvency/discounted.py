"""The discounted results for a whole posterior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import FINITE, NOT_NEGATIVE, Floats
from estruin._support.checks import checked_number
from estruin._support.docstrings import documented
from estruin.ruin.discounted.penalty import Penalty
from estruin.solvency.arguments import listed
from estruin.solvency.batches import FEW, RTOL, Batches
from estruin.solvency.estimate import Estimate


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Discounted:
    """The methods of `Risk` that take a force of discount."""

    _batches: Batches

    def gerber_shiu(self, capital: ArrayLike, discount: float, penalty: Penalty | None = None) -> Estimate:
        """E[exp(−discount × the time of ruin) × penalty(before, deficit); ruin]. A penalty uses 200 of the draws."""
        capitals, rate = (
            listed("capital", capital, NOT_NEGATIVE),
            checked_number(discount, "discount", least=0),
        )
        return (self._batches if penalty is None else self._batches.thinned(FEW)).of_each_draw(
            "gerber_shiu",
            "Expected discounted penalty at ruin",
            lambda model: model.process("discounting").gerber_shiu(capitals, rate, penalty, RTOL),
            {"capital": capitals},
            probability=penalty is None,
        )

    def scale_function(self, x: ArrayLike, discount: float = 0.0) -> Estimate:
        """As `RiskProcess.scale_function`."""
        at, rate = listed("x", x, FINITE), checked_number(discount, "discount", least=0)
        return self._batches.of_each_draw(
            "scale_function",
            "Scale function",
            lambda model: model.process("scale function").scale_function(at, rate, RTOL),
            {"x": at},
        )

    def dividends(self, capital: ArrayLike, barrier: ArrayLike, discount: float) -> Estimate:
        """The expected discounted dividends until ruin, for each capital under each barrier."""
        capitals, barriers = (
            listed("capital", capital, NOT_NEGATIVE),
            listed("barrier", barrier, NOT_NEGATIVE),
        )
        rate, rows = (
            checked_number(discount, "discount", least=0),
            capitals.reshape(capitals.shape + (1,) * barriers.ndim),
        )
        return self._batches.of_each_draw(
            "dividends",
            "Expected discounted dividends",
            lambda model: model.process("dividends").dividends(rows, barriers, rate, RTOL),
            {"capital": capitals, "barrier": barriers},
        )

    def optimal_barrier(self, discount: float) -> Estimate:
        """Each draw's best barrier, for 200 of the draws.

        `predictive` is the barrier, among 41 of their quantiles, that pays most on average from their median.
        """
        rate, few = checked_number(discount, "discount", above=0), self._batches.thinned(FEW)

        def predict() -> Floats:
            barriers = np.unique(np.quantile(found.draws, np.linspace(0, 1, 41)))
            paid = Discounted(few).dividends(float(found.draws.median()), barriers, rate).predictive
            return np.asarray(barriers[paid.argmax()])

        found = few.of_each_draw(
            "optimal_barrier",
            "Barrier that pays the most dividends",
            lambda model: model.process("dividends").optimal_barrier(rate, 3 * RTOL),
            {},
            predict=predict,
        )
        return found

"""`Outlook`: how a history's claims are restated to the coming year, and what that says of each past year."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin.bayes.dynamics.sizes import moved
from estruin.bayes.history.restating import History, Storms


@dataclass(frozen=True, eq=False)
class Outlook:
    """Point estimates, which are saved with a fit. Amounts are at the declared prices and exposure to project.

    Attributes
    ----------
    anchor, size_factors
        Each year's excesses over the anchor are scaled by its factor.
    cut_offs
        Each year's reporting level, where the claims show it to have been above the last year's; and otherwise 0.
    moving, size_swings
        The share of the single claims' cost that moves with the size level, and each year's shock to its logarithm.
    storm, storm_weights, storm_years
        Each claim's storm, or −1; what each claim of a storm counts for; and the time in which they came.
    weights
        What each single claim counts for, where large claims are reported later than small ones.
    exposure, pace
        The single claims seen, in all and in each year, are as many as so many coming years would bring.
    level, to_come, claims_to_come
        By year: the expected total over the coming year's, and what is not yet in the file.
    whole
        The first day of the whole record, and the day after its last, as days since 1970.
    """

    anchor: float
    cut_offs: Floats
    size_factors: Floats
    moving: float
    size_swings: Floats
    storm: Indices
    storm_weights: Floats
    storm_years: float
    exposure: float
    pace: Floats
    level: Floats
    to_come: Floats
    claims_to_come: Floats
    whole: Indices
    weights: Floats | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def restated(self, history: History, *, merged: bool) -> History:
        """The single claims at the coming year's level, with the storms beside them."""
        assert history.periods is not None
        years, single = history.periods.recut("year"), self.storm < 0
        if self.cut_offs.any():
            entry = np.minimum(years.of_each(history.dates, self.cut_offs), history.amounts)
            history = replace(history, entry=np.maximum(history.entry, entry))
        history = at_sizes(history, self.anchor, self.size_factors)
        storms = None
        if not single.all():
            storms = Storms(
                history.amounts[~single], self.storm_weights, self.storm[~single], self.storm_years, merged
            )
        return replace(
            history.select(single),
            weights=self.weights,
            exposure=self.exposure,
            periods=replace(years, exposure=self.pace),
            storms=storms,
            moving=self.moving,
            notes=(*history.notes, *self.notes),
            warnings=(*history.warnings, *self.warnings),
        )


def at_sizes(history: History, anchor: float, factors: Floats) -> History:
    """The claims and their entry levels, with the excess over the anchor scaled by a factor for each year."""
    assert history.periods is not None
    each = history.periods.recut("year").of_each(history.dates, factors)
    return replace(
        history, amounts=moved(history.amounts, anchor, each), entry=moved(history.entry, anchor, each)
    )

"""What a treaty is worth under a posterior, and which one to buy."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.arrays import Range
from estruin._support.checks import checked_number
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.reinsurance import ExcessOfLoss, Treaty
from estruin.reinsurance.layers import in_order, name_of
from estruin.solvency import layers, programmes
from estruin.solvency.arguments import check_cost, checked_target, checked_treaties, listed
from estruin.solvency.batches import RTOL, Batches
from estruin.solvency.estimate import Estimate

_AMOUNT = Range("positive, or inf", lambda x: x > 0)


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Treaties:
    """The methods of `Risk` that price and compare treaties."""

    _batches: Batches

    def treaty_premium(self, treaty: Treaty) -> Estimate:
        """The technical premium of one more treaty, as in `RiskProcess.treaty_premium`.

        Parameters
        ----------
        treaty
            One treaty. For a tower it is the sum over the layers.
        """
        net, held = (
            self._batches.reinsured(in_order(checked_treaties([treaty])), 0.0),
            len(self._batches.terms.treaties),
        )
        middle = {net.middle_family: np.arange(len(net.posterior.pool))}
        return net.estimate(
            "treaty_premium",
            f"Technical premium of {name_of(treaty)}",
            layers.of_each_draw(net)[:, -1, held:].sum(axis=1),
            {},
            plug_in=lambda: layers.figures(net, middle, plug_in=True)[:, -1, held:].sum(axis=1),
        )

    def layers(self, prob: float = 0.9) -> pd.DataFrame:
        """What each treaty in force is worth, beside its price.

        Returns
        -------
        DataFrame
            A row for each layer: the `price`, less commission, if it has its own; the expected `recoveries` a year;
            the chance of any recovery in a year, `attachment`; that of using up the year's cover, or with unlimited
            reinstatements of a claim through the top, `exhaustion`; and the `technical_premium`. Each is the mean
            over 1,000 draws, and has the columns _median, _lower and _upper.
        """
        if not (treaties := self._batches.terms.treaties):
            raise InputError("No treaty is in force: call reinsure first.")
        return layers.table(treaties, layers.of_each_draw(self._batches.thinned(layers.TABLE_DRAWS)), prob)

    def compare_programmes(
        self,
        capital: float,
        horizon: float | None = 1.0,
        *,
        loading: float,
        retentions: ArrayLike | None = None,
        limits: ArrayLike | None = None,
        like: ExcessOfLoss | None = None,
        probability: float = 0.005,
        prob: float = 0.9,
    ) -> pd.DataFrame:
        """Cost, ruin and capital under one more layer, for each retention and limit, and under none.

        Parameters
        ----------
        loading
            The reinsurer's margin over the technical premium.
        retentions
            By default five, from the median claim to the third largest.
        limits
            By default three, about the capital that is needed without the layer.
        like
            A layer whose reinstatements, aggregate deductible and share they all have.

        Returns
        -------
        DataFrame
            The columns of `compare_retentions`, by retention and limit, with the `capital` for this horizon, or for
            one year if that is for ever. One whose cost would take the whole premium is left out.
        """
        ruin, batches = checked_target(probability, capital, horizon), self._batches
        check_cost(None, checked_number(loading, "reinsurer's loading"))
        (layer,) = checked_treaties([ExcessOfLoss(1.0) if like is None else like])
        if not isinstance(layer, ExcessOfLoss):
            raise InputError(f"like must be an ExcessOfLoss, not {like!r}.")
        batches.doubt_the_perturbation((layer,))
        years = ruin[2] if ruin[2] < math.inf else 1.0
        if retentions is None:
            retentions = programmes.useful_retentions(batches, batches.terms.treaties, 5)
        if limits is None:
            needed = batches.plug_in.required_capital(ruin[0], years, RTOL).item()
            limits = programmes.useful_limits(batches, needed)
        grid = (
            listed(name, each, _AMOUNT).ravel()
            for name, each in (("retention", retentions), ("limit", limits))
        )
        options = programmes.choices(programmes.Stack.added_to(batches, layer, loading), *grid)
        return programmes.Comparison(batches, options, ruin, years).table(prob)

    def compare_retentions(
        self,
        capital: float,
        horizon: float | None = None,
        *,
        loading: float,
        retentions: ArrayLike | None = None,
        limit: float = math.inf,
        probability: float = 0.005,
        prob: float = 0.9,
    ) -> pd.DataFrame:
        """Ruin from `capital` under an excess of loss treaty, for each retention.

        Parameters
        ----------
        loading
            The reinsurer's margin over the observed ceded claims.
        retentions
            By default eleven, from the median claim to the third largest. inf
            stands for no treaty. One whose cost would take the whole premium is left out.
        limit
            The width of the layer.

        Returns
        -------
        DataFrame
            The `cost` a year; the probability of `no_net_profit`; ruin as in `Estimate.summary`, whose `mean`
            is predictive; the predictive `capital` for ruin of `probability` within one year; whether the row is
            `tied` with others for the least ruin; and `best`, the cheapest with the least. All rows use the same 120
            or so weighted draws, which their mcse allows for.
        """
        ruin = checked_target(probability, capital, horizon)
        check_cost(None, checked_number(loading, "reinsurer's loading"))
        self._batches.doubt_the_perturbation(in_order(checked_treaties(ExcessOfLoss(1.0, limit))))
        grid = None if retentions is None else listed("retention", retentions, _AMOUNT).ravel()
        return programmes.retention_table(self._batches, grid, limit, loading, ruin, prob)

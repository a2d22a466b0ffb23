"""A quantity's posterior draws, and their summary."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from estruin._support.arrays import Floats
from estruin._support.display import number, percent
from estruin._support.docstrings import documented
from estruin._support.summaries import interval_levels, quantiles, standard_error
from estruin.bayes.sampling.draws import CHAINS
from estruin.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def labelled(
    name: str,
    label: str,
    values: Floats,
    arguments: Mapping[str, Floats],
    tails: NDArray[np.str_] | None = None,
    *,
    probability: bool = False,
) -> xr.DataArray:
    """Values that have the draws along their first axis, then each argument that is a list."""
    draws = len(values) // CHAINS
    families = {} if tails is None else {"tail": (("chain", "draw"), tails.reshape(CHAINS, draws))}
    return xr.DataArray(
        values.reshape(CHAINS, draws, *values.shape[1:]),
        dims=["chain", "draw", *(key for key, value in arguments.items() if value.ndim)],
        coords={"chain": np.arange(CHAINS), "draw": np.arange(draws), **families, **arguments},
        name=name,
        attrs={"label": label, "probability": int(probability)},
    )


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The posterior of a result, as `Risk` returns it.

    Attributes
    ----------
    draws
        The value under each draw, for ArviZ: dimensions chain and draw, then one for each argument that was a
        list. The coordinate `tail` names each draw's family. A result that is given ruin is NaN for the
        draws with no net profit.
    """

    draws: xr.DataArray
    _predict: Callable[[], Floats | float]
    _plug_in: Callable[[], Floats]

    @cached_property
    def predictive(self) -> Floats:
        """The value with the uncertainty of the parameters and of the tail's family counted as risk.

        For a probability it is the mean over draws, and for a capital the amount at which that mean meets the
        target. Given ruin, each draw is weighted by its ruin probability.
        """
        return np.reshape(self._predict(), self.draws.shape[2:])[()]

    @cached_property
    def plug_in(self) -> Floats:
        """The value with no such uncertainty: at the posterior medians of one family.

        That is the median family by weight, when they are ordered from light to heavy.
        """
        return np.reshape(self._plug_in(), self.draws.shape[2:])[()]

    @property
    def left_out(self) -> float:
        """The share of draws that the result does not cover: given ruin, those with no net profit."""
        return float(np.isnan(self._columns()).all(axis=2).mean())

    def _columns(self) -> Floats:
        return self.draws.to_numpy().reshape(*self.draws.shape[:2], -1)

    @documented("The table, indexed by the arguments.")
    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """One row for each value of the arguments: mean, median, lower, upper and mcse.

        `lower` and `upper` bound the equal-tailed interval that holds `prob`. `mcse` is the Monte Carlo error
        of the mean, and is NaN where the mean is infinite.
        """
        levels, rows = interval_levels(prob), []
        for column in np.moveaxis(self._columns(), 2, 0):
            kept = column[~np.isnan(column)]
            rows.append([kept.mean(), *quantiles(kept, levels), standard_error(column)] if kept.size else [])
        table = pd.DataFrame(rows, self._index(), dtype=float).reindex(columns=range(5))
        return table.set_axis(["mean", "median", "lower", "upper", "mcse"], axis="columns")

    def _index(self) -> pd.Index:
        names = self.draws.dims[2:] or [name for name in self.draws.coords if self.draws[name].ndim == 0][-1:]
        values = [np.atleast_1d(self.draws[name]) for name in names]
        if len(names) > 1:
            return pd.MultiIndex.from_product([list(each) for each in values], names=names)
        return pd.Index(values[0], name=names[0]) if names else pd.Index([self.draws.name])

    def plot(self, *, prob: float = 0.9, ax: Axes | None = None) -> Axes:
        """Draw the median, its band and the predictive value along the argument, or one value's draws."""
        from estruin.plots import posterior

        label = str(self.draws.attrs["label"])
        is_probability = bool(self.draws.attrs["probability"])
        if self.draws.ndim > 3:
            raise InputError("A plot needs one list at most: ask for the result at a single capital.")
        if self._columns().shape[2] == 1:
            return posterior.plot_draws(self._columns().ravel(), label, probability=is_probability, ax=ax)
        table = self.summary(prob).assign(predictive=self.predictive)
        return posterior.plot_band(table, label, prob=prob, probability=is_probability, ax=ax)

    def _shown(self) -> tuple[str, pd.DataFrame]:
        caption = f"{self.draws.attrs['label']}, with its 90% credible interval"
        if self.left_out:
            others = self.draws.attrs.get("left_out", "with no net profit")
            caption += f"; leaves out the {percent(self.left_out, 2)} of draws {others}"
        table = self.summary().assign(predictive=np.ravel(self.predictive), plug_in=np.ravel(self.plug_in))
        return caption, table.map(number)

    def __repr__(self) -> str:
        caption, table = self._shown()
        return f"{caption}\n{table.to_string()}"

    def _repr_html_(self) -> str:
        caption, table = self._shown()
        return f"<p>{caption}</p>{table.to_html()}"

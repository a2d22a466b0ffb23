"""A posterior at one premium: one `RiskProcess` for each family, and their results put back in draw order."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from estruin._arrays import Floats, Indices, Mask, Range
from estruin.bayes.estimate import Estimate
from estruin.bayes.posterior import Posterior, Selection
from estruin.errors import InputError
from estruin.ruin import RiskProcess

# The solvers' relative tolerance. A mean over 4,000 draws has a Monte Carlo error of 1% or more.
RTOL = 1e-3


def listed(name: str, values: ArrayLike, allowed: Range) -> Floats:
    """An argument that may be one number or a flat list."""
    array = allowed.check(f"The {name}", values)
    if array.ndim > 1 or not array.size:
        raise InputError(f"The {name} must be one number or a flat list of at least one.")
    return array


@dataclass(frozen=True, eq=False)
class Batches:
    """The selected draws of a posterior, at a premium."""

    posterior: Posterior
    selection: Selection
    premium: float

    @cached_property
    def parts(self) -> list[tuple[Indices, RiskProcess]]:
        """Each family's positions in the selection, and its process."""
        return [
            (positions, self.posterior.process(family, self.selection.index[positions], self.premium))
            for family, positions in self.selection.groups().items()
        ]

    @cached_property
    def plug_in(self) -> RiskProcess:
        """The process at the medians of all the draws of the family with most weight."""
        groups = self.selection.groups()
        family = max(groups, key=lambda name: len(groups[name]))
        return self.posterior.process(family, np.arange(len(self.posterior.pool)), self.premium, plug_in=True)

    def collect(self, result: Callable[[RiskProcess], Any]) -> NDArray[Any]:
        """A result of each draw, with the draws along the first axis."""
        order = np.argsort(np.concatenate([positions for positions, _ in self.parts]))
        return np.concatenate([result(process) for _, process in self.parts])[order]

    @cached_property
    def regimes(self) -> NDArray[np.str_]:
        return self.collect(lambda process: process.regime)

    @property
    def certain(self) -> Mask:
        """The draws with no net profit."""
        return np.asarray(self.regimes == "certain-ruin")

    def estimate(
        self,
        name: str,
        label: str,
        values: Floats,
        arguments: Mapping[str, Floats],
        *,
        plug_in: Callable[[], Floats],
        predict: Callable[[], Floats] | None = None,
        probability: bool = False,
    ) -> Estimate:
        """Label values that have the draws along their first axis, then each argument that is a list."""
        chains, draws = self.selection.shape
        array = xr.DataArray(
            values.reshape(chains, draws, *values.shape[1:]),
            dims=["chain", "draw", *(key for key, value in arguments.items() if value.ndim)],
            coords={
                "chain": np.arange(chains),
                "draw": np.arange(draws),
                "tail": (("chain", "draw"), self.selection.families.reshape(chains, draws)),
                **arguments,
            },
            name=name,
            attrs={"label": label, "probability": int(probability)},
        )
        return Estimate(array, predict or (lambda: values.mean(axis=0)), plug_in)

    def of_each_draw(
        self,
        name: str,
        label: str,
        result: Callable[[RiskProcess], Floats],
        arguments: Mapping[str, Floats],
        **options: Any,
    ) -> Estimate:
        """The estimate of a result that every draw has."""
        values = self.collect(result)
        return self.estimate(name, label, values, arguments, plug_in=lambda: result(self.plug_in), **options)

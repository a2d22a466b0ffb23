"""What the samplers take, what they give, and the checks of that."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import xarray as xr

from estruin._support.arrays import Floats
from estruin.bayes import generations

CHAINS = 4
#: Importance weights with a heavier tail than this show a part of the posterior that is seldom proposed.
_MOST_PARETO_K = 0.7


class Model(Hashable, Protocol):
    """The recipe of a PyMC model. Its data are `pm.Data`, so that one translation serves any claims."""

    @property
    def subject(self) -> str:
        """What it is a model of, for messages."""

    @property
    def length(self) -> int:
        """That of any variable which is a vector. It follows the data, and is no part of the recipe's identity."""

    @property
    def kept(self) -> tuple[str, ...]:
        """The variables to record. One named log_prior goes with the sampler's statistics."""

    @property
    def watched(self) -> tuple[str, ...]:
        """Those of them by which convergence is judged."""

    def build(self, data: Mapping[str, Floats]) -> Any:
        """A new `pymc.Model`."""


@dataclass(frozen=True)
class Convergence:
    """The worst R-hat and the least bulk or tail effective sample size over a model's parameters.

    `pareto_k` is that of the importance weights, which NUTS does not have.
    """

    r_hat: float
    ess: float
    divergences: int
    draws: int
    attempts: int
    sampler: str = "nuts"
    pareto_k: float | None = None

    @property
    def converged(self) -> bool:
        # R-hat's own noise is inversely proportional to the number of draws, and 1.01 is meant for thousands.
        limit = 1 + 0.01 * max(1, 2000 / self.draws)
        mixed = self.r_hat <= limit and self.ess >= min(400, self.draws / 10)
        return mixed and self.divergences == 0 and (self.pareto_k or 0.0) < _MOST_PARETO_K

    @property
    def usable(self) -> bool:
        """Whether the trouble, if any, is slight enough to pool the family with a warning."""
        return (
            self.r_hat <= 1.05
            and self.ess >= min(100, self.draws / 20)
            and self.divergences <= self.draws / 100
        )

    def __str__(self) -> str:
        return (
            f"R-hat {self.r_hat:.3f}, effective sample size {self.ess:,.0f}, "
            f"{self.divergences} of {self.draws:,} draws divergent"
        )


@dataclass(frozen=True, eq=False)
class Sample:
    """A model's draws, with dimensions chain and draw."""

    posterior: xr.Dataset
    statistics: xr.Dataset
    convergence: Convergence

    @classmethod
    def checked(
        cls, model: Model, variables: Mapping[str, Floats], statistics: Mapping[str, Any], **run: Any
    ) -> "Sample":
        """Label and judge arrays that are shaped (chain, draw). `run` has the last fields of `Convergence`."""
        az, chains = generations.arviz(), [variables[name] for name in model.watched]
        with generations.quietly():
            convergence = Convergence(
                r_hat=float(np.max([az.rhat(values) for values in chains])),
                ess=float(np.min([(az.ess(values), generations.tail_ess(values)) for values in chains])),
                divergences=int(statistics["diverging"].sum()),
                draws=chains[0].size,
                **run,
            )
        posterior = {name: values for name, values in variables.items() if name != "log_prior"}
        statistics = {**statistics, **{name: variables[name] for name in variables.keys() - posterior.keys()}}
        return cls(labelled(posterior), labelled(statistics), convergence)

    def flat(self) -> dict[str, Floats]:
        """Each variable's draws, chain after chain."""
        return {str(name): x.to_numpy().reshape(-1, *x.shape[2:]) for name, x in self.posterior.items()}


def labelled(arrays: Mapping[str, Any]) -> xr.Dataset:
    """Arrays by chain and draw, and perhaps by year, as ArviZ wants them."""
    chains, draws = next(iter(arrays.values())).shape[:2]
    return xr.Dataset(
        {name: (("chain", "draw", "year")[: x.ndim], x) for name, x in arrays.items()},
        {"chain": np.arange(chains), "draw": np.arange(draws)},
    )

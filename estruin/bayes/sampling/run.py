"""NUTS on a family's PyMC model, checked with ArviZ and retried until it converges.

nutpie samples from the compiled log density and gradient. That is quicker than `pm.sample`, and
`nutpie.compile_pymc_model` compiles again in every run: see benchmarks/samplers.py.
"""

import ctypes
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from estruin._support.arrays import Floats
from estruin.bayes import generations
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.sampling.compiling import Density, density_of
from estruin.errors import EstruinError

CHAINS = 4
# Target acceptance rate, tuning steps and thinning of each attempt.
_ATTEMPTS = ((0.92, 300, 1), (0.97, 1000, 2), (0.995, 2000, 4))
# nutpie's names for the statistics that we keep, and PyMC's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Convergence:
    """The worst R-hat and the least bulk or tail effective sample size over a family's parameters."""

    r_hat: float
    ess: float
    divergences: int
    draws: int
    attempts: int

    @property
    def converged(self) -> bool:
        # R-hat's own noise is inversely proportional to the number of draws, and 1.01 is meant for thousands.
        limit = 1 + 0.01 * max(1, 2000 / self.draws)
        return self.r_hat <= limit and self.ess >= min(400, self.draws / 10) and self.divergences == 0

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
    """A family's draws, with dimensions chain and draw."""

    posterior: xr.Dataset
    statistics: xr.Dataset
    convergence: Convergence

    def flat(self) -> dict[str, Floats]:
        """Each variable's draws, chain after chain."""
        return {str(name): values.to_numpy().ravel() for name, values in self.posterior.items()}


def sample(
    family: str, data: Mapping[str, Floats], priors: Mapping[str, str], *, draws: int, seed: int
) -> Sample:
    """Draw from one family's posterior, with smaller steps and longer chains if the checks fail."""
    with generations.quietly():
        import nutpie

        density = density_of(family, data, priors)
        for attempt, (target, tune, thin) in enumerate(_ATTEMPTS, start=1):
            try:
                trace = nutpie.sample(
                    _for_nutpie(density),
                    draws=draws * thin,
                    tune=tune,
                    chains=CHAINS,
                    cores=1,
                    seed=seed + attempt,
                    target_accept=target,
                    maxdepth=8,
                    save_warmup=False,
                    progress_bar=False,
                )
            except RuntimeError as error:
                raise EstruinError(
                    f"The sampler could not start on the {family} tail: its priors and the claims leave it "
                    "no room. Widen the priors, or leave the family out."
                ) from error
            result = _checked(trace, density, family, thin, attempt)
            if result.convergence.converged:
                break
    return result


def _checked(trace: generations.Trace, density: Density, family: str, thin: int, attempt: int) -> Sample:
    dims, stats = ("chain", "draw"), generations.group(trace, "sample_stats")
    points = generations.group(trace, "posterior")["point"].to_numpy()[:, ::thin]
    coords = {"chain": np.arange(CHAINS), "draw": np.arange(points.shape[1])}
    posterior = xr.Dataset({name: (dims, x) for name, x in density.variables(points).items()}, coords)
    statistics = xr.Dataset(
        {ours: (dims, stats[theirs].to_numpy()[:, ::thin]) for theirs, ours in _STATISTICS.items()}, coords
    )
    statistics["log_prior"], posterior = posterior["log_prior"], posterior.drop_vars("log_prior")
    # A divergence counts even if thinning drops the draw that it ended in.
    statistics["diverging"].data = stats["diverging"].to_numpy().reshape(CHAINS, -1, thin).any(axis=2)
    az = generations.arviz()
    # The parameters with priors are free of the money unit, so the verdict is too.
    chains = [posterior[name].to_numpy() for name in FAMILIES[family].priors]
    convergence = Convergence(
        r_hat=float(np.max([az.rhat(values) for values in chains])),
        ess=float(np.min([(az.ess(values), generations.tail_ess(values)) for values in chains])),
        divergences=int(statistics["diverging"].sum()),
        draws=chains[0].size,
        attempts=attempt,
    )
    return Sample(posterior, statistics, convergence)


def _for_nutpie(density: Density) -> Any:
    from nutpie.compiled_pyfunc import from_pyfunc

    def on_the_samplers_thread() -> Callable[[Floats], tuple[float, Floats]]:
        # Python would make and destroy this foreign thread's state in every call, which costs more than the
        # model does. One unreleased hold keeps the state, of some 20 kB, and does not keep the lock.
        ctypes.pythonapi.PyGILState_Ensure()
        return density.evaluate

    return from_pyfunc(
        ndim=density.size,
        make_logp_fn=on_the_samplers_thread,
        make_expand_fn=lambda *seeds: lambda point: {"point": point},
        expanded_dtypes=[np.dtype("float64")],
        expanded_shapes=[(density.size,)],
        expanded_names=["point"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, density.size),
    )

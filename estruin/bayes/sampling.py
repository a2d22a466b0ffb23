"""NUTS on a family's PyMC model, checked with ArviZ and retried until it converges.

PyTensor compiles the model's log density and gradient once, and nutpie samples from them. For one analysis
that is quicker than either `pm.sample` or `nutpie.compile_pymc_model`: see benchmarks/samplers.py.
"""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from estruin._arrays import Floats
from estruin.bayes import _compat
from estruin.bayes.families import FAMILIES
from estruin.errors import EstruinError

Priors = tuple[tuple[str, str], ...]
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
# A compiled model holds its data, so two threads must not sample at once.
_LOCK = threading.Lock()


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
    with _LOCK, _compat.quietly():
        import nutpie

        compiled = holding(family, tuple(priors.items()), data)
        for attempt, (target, tune, thin) in enumerate(_ATTEMPTS, start=1):
            try:
                trace = nutpie.sample(
                    compiled,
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
            result = _checked(trace, family, thin, attempt)
            if result.convergence.converged:
                break
    return result


def _checked(trace: _compat.Trace, family: str, thin: int, attempt: int) -> Sample:
    def thinned(values: Any) -> tuple[tuple[str, str], Floats]:
        return ("chain", "draw"), values.to_numpy()[:, ::thin]

    raw, stats = _compat.group(trace, "posterior"), _compat.group(trace, "sample_stats")
    coords = {"chain": np.arange(CHAINS), "draw": np.arange(raw.sizes["draw"] // thin)}
    posterior = xr.Dataset({name: thinned(raw[name]) for name in sorted(map(str, raw))}, coords)
    statistics = xr.Dataset({ours: thinned(stats[theirs]) for theirs, ours in _STATISTICS.items()}, coords)
    # A divergence counts even if thinning drops the draw that it ended in.
    statistics["diverging"].data = stats["diverging"].to_numpy().reshape(CHAINS, -1, thin).any(axis=2)
    az = _compat.arviz()
    # The parameters with priors are free of the money unit, so the verdict is too.
    chains = [posterior[name].to_numpy() for name in FAMILIES[family].priors]
    convergence = Convergence(
        r_hat=float(np.max([az.rhat(values) for values in chains])),
        ess=float(np.min([(az.ess(values), _compat.tail_ess(values)) for values in chains])),
        divergences=int(statistics["diverging"].sum()),
        draws=chains[0].size,
        attempts=attempt,
    )
    return Sample(posterior, statistics, convergence)


def holding(family: str, priors: Priors, data: Mapping[str, Floats]) -> Any:
    """nutpie's handle on a family's model, with these data in it."""
    model, compiled = _compiled(family, priors)
    for name, values in data.items():
        model[name].set_value(values)
    return compiled


@lru_cache(maxsize=32)
def _compiled(family: str, priors: Priors) -> tuple[Any, Any]:
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from nutpie.compiled_pyfunc import from_pyfunc

    from estruin.bayes.exceedances import Exceedances
    from estruin.bayes.models import build_model

    placeholder = Exceedances(1.0, np.array([2.0, 3.0]), np.ones(2), np.zeros(2, bool))
    model = build_model(family, placeholder.model_data(), dict(priors))
    recorded = model.free_RVs + model.deterministics
    names = [variable.name for variable in recorded]
    (log_density, *values), position = pm.pytensorf.join_nonshared_inputs(
        {variable.name: np.zeros(()) for variable in model.value_vars},
        [model.logp(), *model.replace_rvs_by_values(recorded)],
        model.value_vars,
    )
    log_density = pm.pytensorf.rewrite_pregrad(log_density)
    # One function gives everything: a second would double the time spent compiling.
    outputs = [log_density, pytensor.grad(log_density, position), pt.stack(values)]
    evaluate = pm.pytensorf.compile([position], outputs, mode="NUMBA")
    evaluate.trust_input = True
    size = len(model.value_vars)

    def density_and_gradient(point: Floats) -> tuple[float, Floats]:
        density, gradient, _ = evaluate(point)
        return float(density), gradient

    def variables(point: Floats) -> dict[str, Floats]:
        return {name: np.array(value) for name, value in zip(names, evaluate(point)[2], strict=True)}

    density_and_gradient(np.full(size, 0.1))  # Numba compiles now, where Ctrl-C can stop it.
    return model, from_pyfunc(
        ndim=size,
        make_logp_fn=lambda: density_and_gradient,
        make_expand_fn=lambda *seeds: variables,
        expanded_dtypes=[np.dtype("float64")] * len(names),
        expanded_shapes=[()] * len(names),
        expanded_names=names,
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
    )

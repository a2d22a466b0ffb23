"""nutpie's NUTS on a PyMC model, which takes some seconds to compile in each process."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from estruin._support.arrays import Floats
from estruin.bayes import generations
from estruin.bayes.sampling.draws import CHAINS, Model, Sample
from estruin.errors import EstruinError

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
_COMPILED: dict[Model, Any] = {}


def chains(
    model: Model,
    data: Mapping[str, Floats],
    draws: int,
    care: tuple[float, int, int],
    seed: int,
    attempt: int,
) -> Sample:
    """`care` is the target acceptance rate, the number of tuning steps and the thinning."""
    target, tune, thin = care
    with generations.uncompiled():
        import nutpie
        import pytensor

        if model not in _COMPILED:
            # With fast math, fresh code and cached code round differently, and one seed would give two answers.
            with pytensor.config.change_flags(numba__fastmath=False):
                _COMPILED[model] = nutpie.compile_pymc_model(model.build(data), freeze_model=False)
        compiled = _COMPILED[model]
        for name, values in data.items():
            with suppress(KeyError):  # Not every model uses all the data.
                compiled = compiled.with_data(**{name: values})
        try:
            # Left to block, nutpie would swallow Ctrl-C and return the draws so far.
            running = nutpie.sample(
                compiled,
                draws=draws * thin,
                tune=tune,
                chains=CHAINS,
                seed=seed,
                target_accept=target,
                save_warmup=False,
                progress_bar=False,
                blocking=False,
            )
            try:
                trace = running.wait()
            except KeyboardInterrupt:
                running.cancel()
                raise
        except RuntimeError as error:
            raise EstruinError(
                f"The sampler could not start on {model.subject}: its priors and the claims leave it no room. "
                "Widen the priors, or leave it out."
            ) from error
    posterior, found = generations.group(trace, "posterior"), generations.group(trace, "sample_stats")
    statistics: dict[str, Any] = {
        ours: found[theirs].to_numpy()[:, ::thin] for theirs, ours in _STATISTICS.items()
    }
    # A divergence counts even if thinning drops the draw that it ended in.
    statistics["diverging"] = found["diverging"].to_numpy().reshape(CHAINS, -1, thin).any(axis=2)
    variables = {name: posterior[name].to_numpy()[:, ::thin] for name in model.kept}
    return Sample.checked(model, variables, statistics, attempts=attempt)

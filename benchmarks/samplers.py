"""Which route to NUTS is quickest for one tail? Run: python benchmarks/samplers.py

Each route fits the generalised Pareto model to 200 synthetic exceedances, with 4 chains of 1,000 draws on one
core. "First" includes compilation and "again" is a refit, as in a back-test. Times are CPU seconds.
Run it twice: every route keeps some compiled code on disk.
"""

import functools
import logging
import os

import numpy as np

from estruin.bayes import generations
from estruin.bayes.history.exceedances import Exceedances
from estruin.bayes.sampling.run import sample
from estruin.bayes.settings import Settings

with generations.quietly():
    import nutpie
    import pymc as pm

    from estruin.bayes.families.models import build_model

SIZE = 200
DATA = Exceedances(
    10.0, 10 + 14 * np.random.default_rng(1).pareto(2, SIZE), np.full(SIZE, 10.0), np.zeros(SIZE, bool)
).model_data()
PRIORS = Settings().priors_of("gpd")
OPTIONS = {"draws": 1000, "tune": 400, "chains": 4, "cores": 1, "target_accept": 0.92}


def pymc_sampler():
    with build_model("gpd", DATA, PRIORS):
        trace = pm.sample(
            **OPTIONS, nuts_sampler="pymc", random_seed=1, progressbar=False, compute_convergence_checks=False
        )
    return trace.posterior["xi"]


@functools.cache
def compiled_by_nutpie():
    return nutpie.compile_pymc_model(build_model("gpd", DATA, PRIORS))


def nutpie_compiler():
    return nutpie.sample(compiled_by_nutpie(), **OPTIONS, seed=1, progress_bar=False).posterior["xi"]


def estruin_route():
    return sample("gpd", DATA, PRIORS, draws=1000, seed=1).posterior["xi"]


def cpu_seconds():
    """Of this process and of the compilers that it ran."""
    return sum(os.times()[:4])


def main():
    logging.getLogger("pymc").setLevel(logging.ERROR)
    routes = {
        "pm.sample, PyMC's own NUTS": pymc_sampler,
        "nutpie.compile_pymc_model": nutpie_compiler,
        "nutpie on the cached function (used)": estruin_route,
    }
    print(f"PyMC {pm.__version__}, nutpie {nutpie.__version__}")
    print(f"{'Route':38}{'First, s':>10}{'Again, s':>10}{'ESS of xi':>11}{'Median xi':>11}")
    for name, route in routes.items():
        seconds = []
        for _ in range(2):
            start = cpu_seconds()
            with generations.quietly():
                xi = route().to_numpy()
            seconds.append(cpu_seconds() - start)
        print(
            f"{name:38}{seconds[0]:10.1f}{seconds[1]:10.1f}{generations.arviz().ess(xi):11.0f}{np.median(xi):11.3f}"
        )


if __name__ == "__main__":
    main()

"""For studies of hundreds of fits: the same models and sampler, through nutpie's own compiler.

It takes several times longer to compile a model, and then samples several times faster.
"""

import dataclasses
import functools

import numpy as np

from estruin.bayes import sampling
from estruin.bayes.exceedances import Exceedances


@functools.cache
def compiled(family, priors):
    import nutpie

    from estruin.bayes.models import build_model

    placeholder = Exceedances(1.0, np.array([2.0, 3.0, 4.0]), np.array([1, 1, 2.0]), np.zeros(3, bool))
    model = nutpie.compile_pymc_model(build_model(family, placeholder.model_data(), dict(priors)))
    return dataclasses.replace(
        model, initial_point_func=lambda seed: np.random.default_rng(seed).uniform(-1, 1, model.n_dim)
    )


def compile_for_many_fits():
    def holding(family, priors, data):
        model = compiled(family, priors)
        return model.with_data(**{variable.name: data[variable.name] for variable in model.shared_var_keys})

    sampling.holding = holding

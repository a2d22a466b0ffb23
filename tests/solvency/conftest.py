import numpy as np
import pytest
import xarray as xr

import estruin as er
from estruin.bayes.body import Body
from estruin.bayes.posterior import Posterior, TailFit
from estruin.bayes.sampling.draws import Convergence, Sample
from estruin.solvency.batches import Batches


@pytest.fixture(scope="session")
def exponential_risk():
    """A posterior whose draws have exponential claims, with these rates and means."""

    def risk(rate, mean, premium, expenses=0.0):
        size, values = len(rate), {"xi": 0 * mean, "scale": mean}
        draws = xr.Dataset({name: (("chain", "draw"), x.reshape(4, -1)) for name, x in values.items()})
        sample = Sample(draws, xr.Dataset(), Convergence(1, size, 0, size, 1))
        tails, body = (
            {"gpd": TailFit(sample, rate, np.zeros(1), np.zeros(1))},
            Body(np.empty(0), np.zeros((size, 1))),
        )
        posterior = Posterior(0.0, body, tails, np.zeros(size, int), yearly_claims=10.0)
        return er.Risk(Batches.of(posterior, posterior.select(), premium, expenses))

    return risk

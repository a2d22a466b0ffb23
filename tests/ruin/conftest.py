"""Ruin probabilities by methods that share nothing with the package."""

import math
from itertools import pairwise
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats


def unit_claims_ever(capital, premium):
    """Erlang's formula for claims of size 1 at rate 1."""
    with mpmath.workdps(60 + int(capital)):
        u, load = mpmath.mpf(capital), 1 / mpmath.mpf(premium)
        terms = (
            (load * (k - u)) ** k / mpmath.factorial(k) * mpmath.exp(load * (u - k))
            for k in range(math.floor(capital) + 1)
        )
        return float(1 - (1 - load) * mpmath.fsum(terms))


def whole_claims_within(capital, horizon, premium, rate, masses):
    """For claims of size k with probability masses[k]: follow the total between the times at which the surplus
    gains a whole unit, since ruin can be judged at those times alone."""
    top = math.floor(capital + premium * horizon)
    times = [(level - capital) / premium for level in range(math.floor(capital) + 1, top + 1)]
    alive, ruined, steps = np.array([1.0]), 0.0, {}
    for level, span in enumerate(np.diff([0.0, *times, horizon]), math.floor(capital)):
        if round(span, 12) not in steps:
            total, power = np.zeros(1), np.ones(1)
            for count in range(60):
                total = (
                    np.pad(total, (0, power.size - total.size))
                    + stats.poisson.pmf(count, rate * span) * power
                )
                power = np.convolve(power, masses)
            steps[round(span, 12)] = total
        alive = np.convolve(alive, steps[round(span, 12)])
        ruined += alive[level + 1 :].sum()
        alive = alive[: level + 1]
    return ruined


def exponential_claims_within(capital, horizon, premium):
    """The integral of Dickson, Hughes and Zhang's density of the ruin time, for Exponential(1) claims at rate 1."""

    def density(t):
        reach = capital + premium * t
        z = 2 * math.sqrt(t * reach)
        return math.exp(z - t - reach) * (special.ive(0, z) - premium * t / reach * special.ive(2, z))

    edges = np.unique(np.r_[0, np.geomspace(min(horizon, 1) / 10, horizon, 40), np.linspace(0, horizon, 60)])
    return sum(integrate.quad(density, a, b, epsabs=0, epsrel=1e-9)[0] for a, b in pairwise(edges))


@pytest.fixture(scope="session")
def independent():
    return SimpleNamespace(
        unit_claims_ever=unit_claims_ever,
        whole_claims_within=whole_claims_within,
        exponential_claims_within=exponential_claims_within,
    )

"""Sample a model, with more care and then with another sampler for as long as the checks fail."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import count

import numpy as np

from estruin._support.arrays import Floats
from estruin.bayes.sampling import independence, nuts
from estruin.bayes.sampling.density import density_of
from estruin.bayes.sampling.draws import Model, Sample
from estruin.bayes.sampling.proposals import Proposal, adapted

# The effort spent on the proposal, and the thinning, of each attempt.
_IMPORTANCE = ((1, 3), (3, 10), (6, 30))
# The target acceptance rate, the tuning steps and the thinning.
_NUTS = ((0.92, 300, 1), (0.97, 1000, 2), (0.995, 2000, 4))


def sample(
    model: Model,
    data: Mapping[str, Floats],
    *,
    draws: int,
    rng: np.random.Generator,
    sampler: str = "importance",
    propose: Callable[[int], Proposal] | None = None,
) -> Sample:
    """The first attempt that converges, or else the last.

    A model of many coordinates brings its own proposal: `propose` makes one, with some effort. NUTS does such a
    model no good, so a second attempt that is usable is taken.
    """

    def attempts() -> Iterator[Sample]:
        number = count(1)
        for effort, thin in _IMPORTANCE if sampler == "importance" else ():
            density = density_of(model, data)
            with suppress(np.linalg.LinAlgError):
                proposal = (
                    propose(effort) if propose else adapted(density.log_density, density.size, rng, effort)
                )
                yield independence.chains(model, density, proposal, draws, thin, rng, next(number))
        for care in _NUTS:
            yield nuts.chains(model, data, draws, care, int(rng.integers(2**62)), next(number))

    for result in attempts():
        if result.convergence.converged or (
            propose and result.convergence.attempts > 1 and result.convergence.usable
        ):
            break
    return result

"""Do the two samplers agree? Run: python benchmarks/samplers.py [CLAIMS FILE ...]

Each family is sampled by both on each file's claims (by default the synthetic fire portfolio), above the default
threshold and on the 25 largest. The mean and the 5% and 95% quantiles of every parameter with a prior are
compared, in units of their joint Monte Carlo error. If the samplers agree, these z are standard normal.
"""

import sys
import time

import numpy as np

import estruin as er
from estruin._support.summaries import standard_error
from estruin.bayes.families.catalogue import FAMILIES, TailModel
from estruin.bayes.history.restating import restate
from estruin.bayes.sampling.run import sample
from estruin.bayes.settings import Settings


def z_scores(first, second):
    """Of the mean rank, and of the shares beyond the two quantiles."""
    both = np.sort(np.append(first, second))
    ranks = [np.searchsorted(both, draws) / both.size for draws in (first, second)]
    for statistic in (lambda x: x, lambda x: 1.0 * (x < 0.05), lambda x: 1.0 * (x > 0.95)):
        one, other = map(statistic, ranks)
        yield (one.mean() - other.mean()) / np.hypot(standard_error(one), standard_error(other))


def tails_of(claims):
    history = restate(claims, Settings())
    return [
        history.above(x).model_data() for x in (history.default_threshold[0], np.sort(history.amounts)[-26])
    ]


def main():
    histories = [er.read_claims(path) for path in sys.argv[1:]] or [er.load_dataset("fire")]
    tails, rng = [tail for claims in histories for tail in tails_of(claims)], np.random.default_rng(1)
    print("| Family | Comparisons | RMS of z | Largest z | Fallbacks | Effective draws | First fit, CPU s |")
    print("|---|---|---|---|---|---|---|")
    for family in FAMILIES:
        model, z, runs = (
            TailModel.of(family, Settings().priors_of(family)),
            [],
            {"importance": [], "nuts": []},
        )
        for data in tails:
            for sampler, found in runs.items():
                start = time.process_time()
                found.append(
                    (sample(model, data, draws=1000, rng=rng, sampler=sampler), time.process_time() - start)
                )
            for name in model.watched:
                z += z_scores(*(found[-1][0].posterior[name].to_numpy() for found in runs.values()))
        fallbacks = sum(drawn.convergence.sampler == "nuts" for drawn, _ in runs["importance"])
        sizes = " and ".join(
            f"{np.median([drawn.convergence.ess for drawn, _ in x]):,.0f}" for x in runs.values()
        )
        seconds = " and ".join(f"{found[0][1]:.1f}" for found in runs.values())
        print(
            f"| {family} | {len(z)} | {np.sqrt(np.mean(np.square(z))):.2f} | {np.abs(z).max():.1f} | "
            f"{fallbacks} of {len(tails)} | {sizes} | {seconds} |",
            flush=True,
        )


if __name__ == "__main__":
    main()

"""Simulation-based calibration of each tail family. Run: python benchmarks/calibration.py RESULTS.jsonl

Each round draws parameters from the priors, simulates 100 exceedances from the claim law that they stand for,
fits them, and ranks the true values among the draws. If the model and the sampler are right, the ranks are
uniform. A third of the claims have a higher entry level and the largest are censored, so those terms are
tested too. Rounds are appended to the file, and a second run goes on where the first stopped.
"""

import functools

import numpy as np
import pymc as pm
from pytensor.graph.replace import vectorize_graph
from scipy import stats
from studies import run_study, study_parser

from estruin.bayes import generations
from estruin.bayes.families.catalogue import FAMILIES, TailModel
from estruin.bayes.families.priors import parse_prior
from estruin.bayes.history.exceedances import Exceedances
from estruin.bayes.sampling.run import sample
from estruin.bayes.settings import Settings, random_stream
from estruin.severity import Empirical, Spliced

THRESHOLD, EXCEEDANCES, RANKED_DRAWS = 2.0, 100, 199


def prior_draws(family, rounds):
    """The parameters that have priors, and the law's own, which the model makes of them in a money unit of 1."""
    priors, draws = Settings().priors_of(family), {}
    for name, text in priors.items():
        distribution, arguments, keywords = parse_prior(text)
        prior = distribution.dist(*arguments, **keywords, size=max(rounds, 10_000))
        draws[name] = pm.draw(prior, random_seed=random_stream(Settings(), f"{family} {name}"))[:rounds]
    tail = Exceedances(THRESHOLD, THRESHOLD + np.array([1.0, 2.0]), np.full(2, THRESHOLD), np.zeros(2, bool))
    model = TailModel.of(family, priors).build(tail.model_data(unit=1.0))
    names = [name for name in FAMILIES[family].parameters if name not in priors]
    values = vectorize_graph(
        [model[name] for name in names], {model[name]: pm.math.constant(draws[name]) for name in priors}
    )
    draws |= {name: each.eval() for name, each in zip(names, values, strict=True)}
    return [dict(zip(draws, values, strict=True)) for values in zip(*draws.values(), strict=True)]


def simulate(law, rng):
    def above(level, size):
        return Spliced(Empirical([level]), law, level, 1.0).rvs(size, rng)

    # Entry levels and a limit that are order statistics of the claims say nothing more about the parameters.
    plain = above(THRESHOLD, 2 * EXCEEDANCES // 3)
    level = np.sort(plain)[len(plain) // 3]
    amounts = np.append(plain, above(level, EXCEEDANCES - len(plain)))
    limit = np.sort(amounts)[-4]
    entry = np.where(np.arange(EXCEEDANCES) < len(plain), THRESHOLD, level)
    return Exceedances(THRESHOLD, np.minimum(amounts, limit), entry, amounts > limit)


def one_round(truths, family, number):
    """The rank of each true parameter, between 0 and 1, and whether the default sampler converged."""
    rng = np.random.default_rng([number, list(FAMILIES).index(family)])
    truth = truths[family][number]
    data = simulate(FAMILIES[family].law_of(truth, THRESHOLD), rng).model_data(unit=1.0)
    drawn = sample(TailModel.of(family, Settings().priors_of(family)), data, draws=250, rng=rng)
    ranks = {
        name: (np.sum(drawn.flat()[name][::5][:RANKED_DRAWS] < value) + rng.random()) / (RANKED_DRAWS + 1)
        for name, value in truth.items()
    }
    return {
        "family": family,
        "ranks": ranks,
        "converged": drawn.convergence.converged and drawn.convergence.sampler == "importance",
    }


def report(results):
    print("| Family | Rounds | Converged | Inside the 90% interval | Smallest p of uniform ranks |")
    print("|---|---|---|---|---|")
    for family in FAMILIES:
        rounds = [each for each in results if each["family"] == family]
        if rounds:
            ranks = np.array([list(each["ranks"].values()) for each in rounds]).T
            inside = np.mean(abs(ranks - 0.5) < 0.45, axis=1)
            smallest = min(stats.kstest(each, "uniform").pvalue for each in ranks)
            converged = sum(each["converged"] for each in rounds)
            print(
                f"| {family} | {len(rounds)} | {converged} | {inside.min():.0%} to {inside.max():.0%} | "
                f"{smallest:.2g} |"
            )


def main():
    parser = study_parser(__doc__)
    parser.add_argument("--rounds", type=int, default=200, help="for each family")
    args = parser.parse_args()
    with generations.uncompiled():
        truths = {family: prior_draws(family, args.rounds) for family in FAMILIES}
    rounds = [(family, number) for number in range(args.rounds) for family in FAMILIES]
    report(run_study(functools.partial(one_round, truths), rounds, args))


if __name__ == "__main__":
    main()

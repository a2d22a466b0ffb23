"""Simulation-based calibration of each tail family. Run: python benchmarks/calibration.py RESULTS.jsonl

Each round draws parameters from the priors, simulates 100 exceedances from the claim law that they stand for,
fits them, and ranks the true values among the draws. If the model and the sampler are right, the ranks are
uniform. A third of the claims have a higher entry level and the largest are censored, so those terms are
tested too. Rounds are appended to the file, and a second run goes on where the first stopped.
"""

import functools

import numpy as np
from scipy import stats
from studies import run_study, study_parser

from estruin.bayes import generations
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.families.priors import parse_prior
from estruin.bayes.history.exceedances import Exceedances
from estruin.bayes.sampling.run import sample
from estruin.bayes.settings import Settings, random_stream
from estruin.severity import Empirical, Spliced

THRESHOLD, EXCEEDANCES, RANKED_DRAWS = 2.0, 100, 199
LOG_2 = np.log(2)


def law_parameters(family, p, u=THRESHOLD):
    """The formulas of docs/model.md with a money unit of 1, written apart from the models that they check."""
    if family == "gpd":
        return {"xi": p["xi"], "scale": p["spread"]}
    if family == "gig":
        return {"d": p["d"], "a": 2 * p["barrier"] * (u + 1), "b": 2 * p["relative_decay"]}
    if family == "gamma-process":
        return {"rate": p["relative_decay"]}
    if family == "tempered-stable":
        return {"decay": p["relative_decay"], "index": p["index"]}
    if family == "gtsc":
        return {"alpha": p["relative_decay"], "rho": p["rho"]}
    m = p["spread"]
    if family == "lognormal":
        gap = np.log(1 + m / u) / p["sigma"]
        return {"mu": np.log(u + m) - p["sigma"] * LOG_2 / (gap * (1 + gap)), "sigma": p["sigma"]}
    if family == "burr":
        gamma, scale = p["gamma"], (u + 0.25) * (1 / p["maturity"] - 1) ** (1 / p["gamma"])
        alpha = LOG_2 / np.log((scale**gamma + (u + m) ** gamma) / (scale**gamma + u**gamma))
        return {"alpha": alpha, "gamma": gamma, "scale": scale}
    if family == "weibull":
        k = p["shape"]
        return {"shape": k, "scale": (u + m) * ((1 - (u / (u + m)) ** k) / LOG_2) ** (1 / k)}
    if family == "gamma":
        return {"shape": p["shape"], "rate": (p["shape"] + u / m) / (u + m)}
    scale = p["offset"] * (u + 1)
    alpha = (1 - p["tempering"]) * LOG_2 / np.log(1 + m / (scale + u))
    return {"alpha": alpha, "decay": p["tempering"] * LOG_2 / m, "scale": scale}


def prior_draws(family, rounds):
    import pymc as pm

    draws = {}
    for name, text in Settings().priors_of(family).items():
        distribution, arguments, keywords = parse_prior(text)
        prior = distribution.dist(*arguments, **keywords, size=max(rounds, 10_000))
        seed = random_stream(Settings(), f"{family} {name}")
        draws[name] = pm.draw(prior, random_seed=seed, mode="FAST_COMPILE")[:rounds]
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
    """The rank of each true parameter, between 0 and 1, and whether the sampler converged."""
    rng = np.random.default_rng([number, list(FAMILIES).index(family)])
    truth = truths[family][number]
    parameters = law_parameters(family, truth)
    data = simulate(FAMILIES[family].law_of(parameters, THRESHOLD), rng).model_data(unit=1.0)
    drawn = sample(family, data, Settings().priors_of(family), draws=250, seed=10 * number)
    ranks = {
        name: (np.sum(drawn.flat()[name][::5][:RANKED_DRAWS] < value) + rng.random()) / (RANKED_DRAWS + 1)
        for name, value in (truth | parameters).items()
    }
    return {"family": family, "ranks": ranks, "converged": drawn.convergence.converged}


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
    with generations.quietly():
        truths = {family: prior_draws(family, args.rounds) for family in FAMILIES}
    rounds = [(family, number) for number in range(args.rounds) for family in FAMILIES]
    report(run_study(functools.partial(one_round, truths), rounds, args))


if __name__ == "__main__":
    main()

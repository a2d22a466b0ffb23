"""Simulation studies of estruin.tails. Run: python benchmarks/tail_studies.py [STUDY ...]

Each study prints the Markdown tables of docs/evidence.md. Samples are synthetic and seeded, and hold 2,000
claims unless stated. All the studies together take about 25 minutes on one core.
"""

import argparse
import warnings
from collections import Counter, defaultdict

import numpy as np

import estruin as er
from estruin import tails
from estruin.tails import kinds
from estruin.tails.sample import as_sample

N = 2000
# Each law with its kind, its xi, and its name for fit_law.
LAWS = {
    "Lomax(2, 1)": (er.Lomax(2, 1), kinds.PARETO, 1 / 2, "lomax"),
    "Burr(2, 1.5, 1)": (er.Burr(2, 1.5, 1), kinds.PARETO, 1 / 3, "burr"),
    "Lognormal(0, 1)": (er.Lognormal(0, 1), kinds.LOGNORMAL_OR_WEIBULL, 0, "lognormal"),
    "Weibull(0.5, 1)": (er.Weibull(0.5, 1), kinds.LOGNORMAL_OR_WEIBULL, 0, "weibull"),
    "Gamma(2, 1)": (er.Gamma(2, 1), kinds.EXPONENTIAL, 0, "gamma"),
    "TemperedPareto(1.5, 0.1, 1)": (er.TemperedPareto(1.5, 0.1, 1), kinds.EXPONENTIAL, 0, "tempered-pareto"),
}
SPLICED = er.Spliced(er.Lognormal(3, 1), er.GeneralizedPareto(0.4, 45, 70), 70, 0.1)
_LOGNORMAL = er.Lognormal(0, 1.5)
HARDER = {
    "Lomax(4, 1)": (er.Lomax(4, 1), kinds.PARETO),
    "Weibull(0.8, 1)": (er.Weibull(0.8, 1), kinds.LOGNORMAL_OR_WEIBULL),
    "TemperedPareto(2, 0.05, 1)": (er.TemperedPareto(2, 0.05, 1), kinds.EXPONENTIAL),
    "TemperedPareto(2, 0.01, 1)": (er.TemperedPareto(2, 0.01, 1), kinds.EXPONENTIAL),
    "Lognormal body, Pareto top tenth": (SPLICED, kinds.PARETO),
    "Top 5% of Lognormal(0, 1.5)": (
        er.Spliced(_LOGNORMAL, _LOGNORMAL, _LOGNORMAL.ppf(0.95), 1),
        kinds.LOGNORMAL_OR_WEIBULL,
    ),
}


def show(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n{title}\n", *("| " + " | ".join(line) + " |" for line in lines), sep="\n", flush=True)


def by_law(title, cells):
    """Print {row: {law: text}} with a column for each law."""
    laws = list(dict.fromkeys(law for row in cells.values() for law in row))
    rows = [[name, *(row.get(law, "") for law in laws)] for name, row in cells.items()]
    show(title, ["", *(law.split("(")[0] for law in laws)], rows)


def verdicts(samples=80):
    """The kind is `diagnose`'s, without the estimates that it also computes."""
    rows = []
    for seed, (name, (law, truth, *_)) in enumerate((LAWS | HARDER).items()):
        size, outcomes = samples if name in LAWS else samples // 2, Counter()
        for amounts in law.rvs((size, N), seed=100 + seed):
            weighing = kinds.weigh_kinds(as_sample(amounts))
            if weighing.kind == kinds.CANNOT_TELL:
                outcomes["undecided"] += 1
            elif truth not in weighing.kinds:
                outcomes["wrong"] += 1
            else:
                outcomes["right" if weighing.kind == truth else "class"] += 1
        shares = [f"{outcomes[key] / size:.0%}" for key in ("right", "class", "undecided", "wrong")]
        rows.append([name, str(size), *shares])
    show("Verdicts", ["Claims", "Samples", "Right kind", "Right, but broader", "Cannot tell", "Wrong"], rows)


def estimators(samples=500):
    """Bias and coverage at the default threshold, and at k = 50."""
    over_k = [tails.hill, tails.bias_reduced_hill, tails.moment, tails.generalized_hill, tails.pickands]
    cells = defaultdict(lambda: defaultdict(dict))
    for name, (law, kind, xi, _) in LAWS.items():
        found = defaultdict(list)
        for amounts in law.rvs((samples, N), seed=2):
            sample = as_sample(amounts)
            places = {"the default threshold": tails.choose_threshold(sample).exceedances, "k = 50": 50}
            at = sample.amounts[list(places.values())]
            # Each table with the truth, and whether its error is relative.
            tables = {f"gpd, {m}": (tails.gpd(sample, at, method=m), xi, False) for m in ("ml", "pwm")}
            for estimator in over_k[0 if kind == kinds.PARETO else 2 :]:
                tables[estimator.__name__] = estimator(sample), xi, False
            if kind == kinds.PARETO:
                tables['hill, interval="pareto"'] = tails.hill(sample, interval="pareto"), xi, False
                tables["weissman, 1 in 2,000"] = tails.weissman(sample, 1 / N), law.ppf(1 - 1 / N), True
            if isinstance(law, er.Weibull | er.Gamma):
                theta = 1 / law.shape if isinstance(law, er.Weibull) else 1
                tables["weibull_coefficient"] = tails.weibull_coefficient(sample), theta, True
            tables["mean_excess"] = tails.mean_excess(sample), None, True
            for label, (table, truth, relative) in tables.items():
                for place, k in places.items():
                    u, value, lower, upper = table[table["k"] == k].iloc[0, 1:5]
                    true = law.stop_loss(u) / law.sf(u) if truth is None else truth
                    error = value / true - 1 if relative else value - true
                    found[place, label, relative].append((error, lower <= true <= upper))
        for (place, label, relative), results in found.items():
            bias, coverage = np.mean(results, axis=0)
            cells[place][label][name] = f"{bias:+z{'.0%' if relative else '.2f'}} ({coverage:.0%})"
    for place, table in cells.items():
        by_law(f"Bias (coverage of the 90% interval) at {place}, {samples} samples", table)


def hill(samples=500):
    """Coverage and median width of Hill's two intervals at the default threshold, for slow and fast approaches."""
    laws = {
        "Pareto, xi = 0.5": (er.GeneralizedPareto(0.5, 0.5, 1), 1 / 2),
        "Lomax(1, 1)": (er.Lomax(1, 1), 1),
        "Lomax(2, 1)": (er.Lomax(2, 1), 1 / 2),
        "Burr(2, 1.5, 1)": (er.Burr(2, 1.5, 1), 1 / 3),
        "Lomax(4, 1)": (er.Lomax(4, 1), 1 / 4),
        "Lognormal body, Pareto top tenth": (SPLICED, 0.4),
    }
    rows = []
    for name, (law, xi) in laws.items():
        cells = []
        for n, size in ((300, samples), (N, samples), (20_000, samples // 5)):
            ends = defaultdict(list)
            for amounts in law.rvs((size, n), seed=7):
                k = tails.choose_threshold(amounts).exceedances
                for interval in ("corrected", "pareto")[: 1 + (n == N)]:
                    ends[interval].append(tails.hill(amounts, interval=interval).iloc[k - 1, 3:5])
            for lower, upper in (np.array(each, float).T for each in ends.values()):
                cells.append(f"{np.mean((lower <= xi) & (xi <= upper)):.0%} ({np.median(upper - lower):.2f})")
        rows.append([name, *cells])
    show(
        "Coverage (median width)",
        ["Claims", "n = 300", "n = 2,000", 'The same, "pareto"', "n = 20,000"],
        rows,
    )


def truncation(samples=100):
    """How often an upper truncation is found at the default threshold, and whether its interval covers."""
    rows = []
    for name, (law, *_) in LAWS.items():
        cells = []
        for share in (0, 0.002, 0.01):
            uniform = np.random.default_rng(8).uniform(0, 1 - share, (samples, N))
            found = [tails.upper_truncation(amounts) for amounts in law.ppf(uniform)]
            cells.append(f"{np.mean([each.largest_loss is not None for each in found]):.0%}")
            if share:
                cells[-1] += f" ({np.mean([each.upper >= law.ppf(1 - share) for each in found]):.0%})"
        rows.append([name, *cells])
    show(
        f"Found (coverage), {samples} samples",
        ["Claims", "Not truncated", "Top 0.2% cut", "Top 1% cut"],
        rows,
    )


def open_claims(samples=200):
    """Bias and coverage of xi above the 85% quantile of Lomax(2, 1), with large claims more often open."""
    law, random = er.Lomax(2, 1), np.random.default_rng(9)
    threshold, cells = float(law.ppf(0.85)), defaultdict(dict)
    for ranges in ("A grid", "Paid 20-90%, incurred 100-200%"):
        found = defaultdict(list)
        for cost in law.rvs((samples, N), seed=10):
            if ranges == "A grid":
                # Each claim's own grid of powers of 4, and whether its cell is open, ignore the cost in the cell.
                shift = random.uniform(size=N)
                paid = 4 ** (np.floor(np.log(cost) / np.log(4) - shift) + shift)
                incurred = 4 * paid
            else:
                paid, incurred = cost * random.uniform(0.2, 0.9, N), cost * random.uniform(1, 2, N)
            closed = random.uniform(size=N) > 0.8 * paid / (1 + paid)
            paid, incurred = np.where(closed, cost, paid), np.where(closed, cost, incurred)
            tables = {
                "interval_censored": tails.interval_censored(incurred, paid, threshold),
                "gpd of the incurred": tails.gpd(incurred, threshold),
                "gpd of the paid": tails.gpd(paid, threshold),
            }
            for label, table in tables.items():
                xi, lower, upper = table.iloc[0, 2:5]
                found[label].append((xi - 0.5, lower <= 0.5 <= upper))
        for label, results in found.items():
            bias, coverage = np.mean(results, axis=0)
            cells[label][ranges] = f"{bias:+z.2f} ({coverage:.0%})"
    by_law(f"Bias (coverage of the 90% interval), {samples} samples", cells)


def sizes(samples=300):
    """How often each test rejects at 5%, at the default threshold."""
    laws = {name: (law, family) for name, (law, _, _, family) in LAWS.items()}
    laws |= {"Exponential": (er.Exponential(1), "exponential"), "Lomax, xi = 1": (er.Lomax(1, 1), "lomax")}
    cells = defaultdict(dict)
    for name, (law, family) in laws.items():
        rejected = Counter()
        for seed, amounts in enumerate(law.rvs((samples, N), seed=3)):
            u = tails.choose_threshold(amounts).threshold
            p_values = {
                **tails.domain_test(amounts, u).p_values,
                **tails.finite_mean_test(amounts, u).p_values,
                "goodness of fit, true law": tails.fit_law(amounts, family, u).p_value,
            }
            if family in ("lomax", "burr", "tempered-pareto"):
                p_values |= tails.tempering_test(amounts, u, replicates=39, seed=seed).p_values
            rejected.update({test: int(p <= 0.05) for test, p in p_values.items()})
        for test, times in rejected.items():
            cells[test][name] = f"{times / samples:.1%}"
    by_law(f"Rejections at 5%, {samples} samples", cells)


def fixed(samples=200):
    """Rejections at 5% where no test chose the threshold."""
    cells = defaultdict(dict)
    for name, (law, _, _, family) in LAWS.items():
        p_values = [
            (
                tails.fit_law(amounts, family, law.ppf(0.85)).p_value,
                tails.domain_test(amounts, law.ppf(0.25)).p_values["frechet-strict"],
            )
            for amounts in law.rvs((samples, N), seed=6)
        ]
        tests = ("goodness of fit, top 15%", "frechet-strict, top 75%")
        for test, share in zip(tests, np.mean(np.less_equal(p_values, 0.05), axis=0), strict=True):
            cells[test][name] = f"{share:.1%}"
    by_law(f"Rejections at 5% above a fixed threshold, {samples} samples", cells)


def profiles(samples=100):
    """Coverage of the tempered Pareto's profile intervals."""
    law = LAWS["TemperedPareto(1.5, 0.1, 1)"][0]
    premium = float(law.scale / (law.alpha - 1))
    truth = np.array([law.decay, law.alpha, 1 + law.decay * premium, premium])
    rows = []
    for label, threshold in (("all claims", 0), ("default threshold", None)):
        covered = []
        for amounts in law.rvs((samples, N), seed=4):
            table = tails.fit_convolution_equivalent(amounts, threshold=threshold).summary()
            covered.append((table["lower"] <= truth) & (truth <= table["upper"]))
        rows.append([label, *(f"{share:.0%}" for share in np.mean(covered, axis=0))])
    show(f"Coverage of 90% profile intervals, {samples} samples", ["Fitted to", *table.index], rows)


def thresholds(samples=100):
    """The error of the generalised Pareto quantile at 1 in 2n, with each rule's threshold."""
    laws = [law for law, *_ in LAWS.values()] + [SPLICED]
    cells = defaultdict(dict)
    for n, size in ((300, samples), (N, samples), (20_000, samples // 5)):
        errors = defaultdict(list)
        for law in laws:
            for amounts in law.rvs((size, n), seed=5):
                for rule in tails.threshold.RULES:
                    fit = tails.gpd(amounts, tails.choose_threshold(amounts, rule).threshold).iloc[0]
                    tail = er.GeneralizedPareto(fit["xi"], fit["scale"], fit["threshold"])
                    errors[rule].append(np.log(tail.ppf(1 - 0.5 / fit["k"]) / law.ppf(1 - 0.5 / n)))
        for rule, values in errors.items():
            by_claims = np.sqrt(np.mean(np.square(values).reshape(len(laws), size), axis=1))
            cells[rule][f"n = {n:,}"] = f"{by_claims.mean():.3f} / {by_claims.max():.2f}"
    by_law("Root mean squared error of the log quantile: mean / worst over seven laws", cells)


if __name__ == "__main__":
    every = (verdicts, estimators, hill, truncation, open_claims, sizes, fixed, profiles, thresholds)
    studies = {study.__name__: study for study in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    warnings.simplefilter("ignore", er.EstruinWarning)
    for chosen in parser.parse_args().studies or studies:
        studies[chosen]()

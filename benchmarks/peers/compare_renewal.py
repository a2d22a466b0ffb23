"""Renewal ruin beside the peers: python benchmarks/peers/compare_renewal.py [PYTHON WITH AGGREGATE]

actuar's ruin() takes only phase-type laws, so it has the first model alone. aggregate has renewal arrivals from version
1, which needs Python 3.12.
"""

import sys
import time

import numpy as np
from compare import Run, run, show

import estruin as er

#: By the claims' name in aggregate: the shape of the gamma waits of mean 1, the premium, the law, and exact values.
MODELS = {
    "expon": (2, 1.2, lambda noise: er.Exponential(1 + noise), {0: 0.7822293562, 10: 0.08862744332}),
    "lognorm 1": (3, 2.0, lambda noise: er.Lognormal(noise, 1), {20: 0.1104296802}),
}


def own(shape, premium, law, reference, draws):
    noise = np.append(0.0, np.random.default_rng(1).normal(0, 0.01, draws - 1))
    process = er.RiskProcess(premium, er.Renewal(er.Gamma(shape + noise, shape), law(noise)))
    start = time.perf_counter()
    values = process.ruin_probability(list(reference))[0]
    seconds = (time.perf_counter() - start) / draws
    return Run(seconds, np.abs(values / list(reference.values()) - 1).max(), np.nan)


def main(python=sys.executable):
    for name, (shape, premium, law, reference) in MODELS.items():
        print(
            f"\n| Gamma({shape}, {shape}) waits, {law(0)} | Seconds a model | Largest relative error | Peak MB |"
        )
        print("|---|---|---|---|")
        if name == "expon":
            show("actuar", run("Rscript", "actuar_renewal.R", [], reference))
        for step in (2**-4, 2**-7):
            settings = [name, shape, premium / law(0).mean() - 1, step]
            show(f"aggregate, step {step}", run(python, "with_aggregate_renewal.py", settings, reference))
        own(shape, premium, law, reference, 1)
        show("estruin, one model", own(shape, premium, law, reference, 1))
        show("estruin, each of 4,000 draws", own(shape, premium, law, reference, 4000))


if __name__ == "__main__":
    main(*sys.argv[1:])

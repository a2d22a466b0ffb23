"""Each PyMC model against the claim law that it stands for, and the sampler against quadrature."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import special, stats

import estruin as er
from estruin.bayes import generations
from estruin.bayes.families.catalogue import FAMILIES, TailModel
from estruin.bayes.history.exceedances import Exceedances, condensed
from estruin.bayes.sampling.run import sample
from estruin.bayes.settings import Settings


def exceedances(threshold, size=100):
    """Lomax excesses, a fifth of them with a higher entry level and the largest censored."""
    rng = np.random.default_rng(0)
    entry = threshold + np.where(np.arange(size) % 5, 0.0, 3.0)
    amounts = entry + 10 * rng.pareto(3, size)
    limit = threshold + 25
    return Exceedances(threshold, np.minimum(amounts, limit), entry, amounts > limit)


def draw(family, tail, draws=250):
    model = TailModel.of(family, Settings().priors_of(family))
    return sample(model, tail.model_data(), draws=draws, rng=np.random.default_rng(1))


def log_priors(family, p):
    """The default priors' density in the sampler's coordinates: logs, logits, or the parameter itself."""

    def lognormal(name, mu, sigma):
        return stats.norm.logpdf(np.log(p[name]), mu, sigma)

    if family == "gig":
        return (
            stats.norm.logpdf(p["d"], -0.5, 1.5)
            + lognormal("relative_decay", -2, 1.5)
            + lognormal("barrier", -1, 1.25)
        )
    if FAMILIES[family].measure is not None:
        # A uniform prior has the density x(1 − x) in the logit of x.
        x = (p["rho"] + 1) / 2 if "rho" in p else p.get("index", 0.5)
        return np.log(x * (1 - x)) + lognormal("relative_decay", -2.5, 2)
    shapes = {
        "burr": lambda: stats.beta.logpdf(p["maturity"], 3, 1.75) + lognormal("gamma", 0.5, 0.5),
        "lognormal": lambda: lognormal("sigma", 0.2, 0.75),
        "weibull": lambda: stats.invgamma.logpdf(p["shape"], 2) + np.log(p["shape"]),
        "gamma": lambda: lognormal("shape", 0, 1),
        "tempered-pareto": lambda: stats.beta.logpdf(p["tempering"], 1.75, 3) + lognormal("offset", -1, 1.25),
    }
    return shapes[family]() + lognormal("spread", 0, 1.5)


@pytest.mark.parametrize(
    ("family", "threshold"),
    [(name, 20.0) for name in FAMILIES if name != "gpd"]
    + [(name, 0.0) for name, family in FAMILIES.items() if name != "gpd" and family.measure is None],
)
def test_the_sampled_density_is_the_laws_likelihood_times_the_priors(family, threshold):
    tail = exceedances(threshold)
    drawn = draw(family, tail)
    assert drawn.convergence.converged
    assert drawn.convergence.sampler == "importance"
    some = {name: values[::20] for name, values in drawn.flat().items()}
    expected = tail.log_likelihood(FAMILIES[family].law_of(some, threshold)).sum(axis=1) + log_priors(
        family, some
    )
    assert np.ptp(drawn.statistics["lp"].to_numpy().ravel()[::20] - expected) < 1e-4


@pytest.mark.parametrize("xi", [-0.4, 0.0, 0.6])
def test_the_generalised_pareto_posterior_is_that_found_on_a_grid(xi):
    excess = stats.genpareto.rvs(xi, scale=3, size=60, random_state=4)
    tail = Exceedances(5.0, 5 + excess, np.full(60, 5.0), np.zeros(60, bool))
    shape, scale = np.meshgrid(np.linspace(-1, 2, 300), np.geomspace(0.8, 12, 300))
    log_density = (
        stats.genpareto.logpdf(excess[:, None, None], shape, scale=scale).sum(axis=0)
        + stats.norm.logpdf(shape, 0.25, 0.5)
        + stats.norm.logpdf(np.log(scale / np.median(excess)), 0, 1.5)
    )
    weights = special.softmax(log_density)
    drawn = draw("gpd", tail, draws=1000)
    assert drawn.convergence.converged
    assert drawn.convergence.sampler == "importance"
    for name, grid in {"xi": shape, "scale": scale}.items():
        mean = np.sum(weights * grid)
        deviation = np.sqrt(np.sum(weights * (grid - mean) ** 2))
        assert drawn.flat()[name].mean() == pytest.approx(
            mean, abs=4 * deviation / np.sqrt(drawn.convergence.ess)
        )
        assert drawn.flat()[name].std() == pytest.approx(deviation, rel=0.1)


@pytest.mark.parametrize("xi", [-0.8, 0.0, 1.5])
def test_a_few_hundred_points_stand_in_for_any_number_of_claims(xi):
    claims = stats.genpareto.rvs(xi, size=50_000, random_state=1)
    points, weights = condensed(claims, claims.max())
    assert len(points) < 600
    for shape, scale in [(xi, 1.0), (xi + 0.02, 1.01)]:
        exact = stats.genpareto.logpdf(claims, shape, scale=scale).sum()
        assert weights @ stats.genpareto.logpdf(points, shape, scale=scale) == pytest.approx(exact, abs=0.01)


def test_a_claim_censored_far_out_has_its_log_survival_as_its_term():
    tail = Exceedances(0.0, np.array([1e12]), np.zeros(1), np.ones(1, bool))
    assert tail.log_likelihood(er.Lomax([1.5], 1)).item() == pytest.approx(-41.4465, abs=1e-4)


def test_another_run_compiles_nothing_and_gives_the_same_draws(pooled, tmp_path):
    """A saved fit needs no PyMC, and the user's own PyTensor settings do not matter."""
    script = (
        "import sys, estruin as er; saved = er.load_fit(sys.argv[1]); print('pymc' in sys.modules); "
        "again = er.fit(saved.claims, tails='tempered-pareto', threshold=12, draws=250); "
        "print(again.traces['tempered-pareto'].posterior['alpha'].sum().item())"
    )
    command = [sys.executable, "-c", script, pooled.save(tmp_path / "fit.nc")]
    flags = {"PYTENSOR_FLAGS": f"floatX=float32,base_compiledir={tmp_path / 'compiled'}"}
    printed = subprocess.run(
        command, env=os.environ | flags, capture_output=True, text=True, check=True
    ).stdout
    assert printed.split() == ["False", str(pooled.traces["tempered-pareto"].posterior["alpha"].sum().item())]
    assert not [path for path in tmp_path.rglob("*") if path.suffix in (".so", ".nbc", ".pyd")]


def test_the_user_gets_a_pymc_model_with_the_fitted_posterior(pooled):
    with generations.quietly():
        import pymc as pm

        model = pooled.model("gamma")
        first = pooled.traces["gamma"].posterior.isel(chain=0, draw=0)
        point = {f"{name}_log__": np.log(first[name].item()) for name in ("shape", "spread")}
        log_density = model.compile_logp(mode="FAST_COMPILE")(point)
    assert isinstance(model, pm.Model)
    assert log_density == pytest.approx(pooled.traces["gamma"].sample_stats["lp"][0, 0].item())

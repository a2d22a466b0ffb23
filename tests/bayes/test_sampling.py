"""The two samplers: their diagnostics, their agreement, the fallback from one to the other, and Ctrl-C."""

import os
import signal
import threading

import numpy as np
import pytest
from scipy import stats

import estruin as er
from estruin._support.summaries import standard_error
from estruin.bayes import generations
from estruin.bayes.sampling import independence, run
from estruin.bayes.sampling.proposals import StudentMixture, adapted
from estruin.cli import main

# NUTS compiles each family that it meets, so all the tests use this one.
OPTIONS = {"tails": "gpd", "threshold": 12}


def test_the_chains_have_the_target_law_under_a_wrong_proposal():
    rng = np.random.default_rng(0)
    points = rng.normal(1, 2, 200_000)
    states = independence._states(stats.norm.logpdf(points) - stats.norm.logpdf(points, 1, 2), rng)
    assert stats.kstest(points[states[::20]], "norm").pvalue > 0.01


def test_the_proposal_finds_a_narrow_curved_posterior_far_away():
    def log_density(points):
        x, y = ((points - [30, -20]) * 1000).T
        return -(x**2) / 2 - (y - x**2 / 2) ** 2 / 2

    rng = np.random.default_rng(0)
    points, proposed = adapted(log_density, 2, rng).draw(20_000, rng)
    weights = np.exp(log_density(points) - proposed)
    assert weights.sum() ** 2 / (weights @ weights) > 10_000
    assert np.average((points - [30, -20]) * 1000, 0, weights) == pytest.approx([0, 0.5], abs=0.05)


@pytest.mark.parametrize("shape", [0.2, 0.9])
def test_pareto_k_is_the_shape_of_the_weights_tail(shape):
    log_weights = shape * np.random.default_rng(1).standard_exponential(100_000)
    assert generations.pareto_k(log_weights) == pytest.approx(shape, abs=0.1)


def test_the_samplers_agree_and_invent_no_diagnostic(quick_fit, lomax_claims):
    fits = [quick_fit(lomax_claims, **OPTIONS, draws=1000, sampler=name) for name in ("importance", "nuts")]
    assert [fit.compare()["sampler"].item() for fit in fits] == ["importance", "nuts"]
    default, nuts = (fit.traces["gpd"] for fit in fits)
    for name in ("xi", "scale"):
        one, other = (trace.posterior[name].to_numpy() for trace in (default, nuts))
        assert abs(one.mean() - other.mean()) < 4 * np.hypot(standard_error(one), standard_error(other))
        assert one.std() == pytest.approx(other.std(), rel=0.1)
    names = {
        "diverging",
        "energy",
        "lp",
        "tree_depth",
        "n_steps",
        "step_size",
        "acceptance_rate",
        "log_prior",
    }
    assert set(default.sample_stats.data_vars) == set(nuts.sample_stats.data_vars) == names
    assert set(default.posterior.data_vars) == set(nuts.posterior.data_vars) == {"xi", "scale", "spread"}
    for name in ("energy", "step_size"):
        assert np.isnan(default.sample_stats[name]).all()
        assert np.isfinite(nuts.sample_stats[name]).all()
    assert default.sample_stats["lp"].mean().item() == pytest.approx(
        nuts.sample_stats["lp"].mean().item(), abs=0.15
    )


def test_nuts_takes_over_where_the_proposal_misses_the_posterior(monkeypatch, quick_fit, lomax_claims):
    astray = StudentMixture(np.ones(1), np.full((1, 2), 1.5), 0.01 * np.eye(2)[None])
    monkeypatch.setattr(run, "adapted", lambda *arguments: astray)
    row = quick_fit(lomax_claims, **OPTIONS).compare().iloc[0]
    assert (row["sampler"], row["converged"]) == ("nuts", True)


@pytest.mark.parametrize("sampler", ["importance", "nuts"])
def test_ctrl_c_while_sampling_stops_the_run(monkeypatch, capsys, tmp_path, lomax_claims, sampler):
    import nutpie

    module, name = (nutpie, "sample") if sampler == "nuts" else (independence, "chains")
    original, calls = getattr(module, name), []

    def interrupted(*arguments, **options):
        calls.append(name)
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        return original(*arguments, **options)

    monkeypatch.setattr(module, name, interrupted)
    # A shell has a job in the background ignore the signal.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    np.savetxt(tmp_path / "claims.csv", lomax_claims.amounts, header="amount", comments="")
    options = "--years 10 --loading 0.2 --tails gpd --threshold 12 --draws 25000 --sampler"
    try:
        assert main(["analyze", str(tmp_path / "claims.csv"), *options.split(), sampler]) == 130
    finally:
        signal.signal(signal.SIGINT, handler)
    assert (len(calls), capsys.readouterr().out) == (1, "")


def test_an_unknown_sampler_is_refused(lomax_claims):
    with pytest.raises(er.InputError, match="choose from importance, nuts"):
        er.fit(lomax_claims, sampler="gibbs")

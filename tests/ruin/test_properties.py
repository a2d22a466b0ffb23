"""What must hold for any process: order, units, arrays and refusals."""

import numpy as np
import pytest

import estruin as er

LAWS = {
    "gamma": lambda r, m: er.Gamma(r(0.3, 4), r(0.5, 2) / m),
    "lognormal": lambda r, m: er.Lognormal(np.log(m) + r(-1, 1), r(0.3, 2)),
    "weibull": lambda r, m: er.Weibull(r(0.3, 2), m),
    "gpd": lambda r, m: er.GeneralizedPareto(r(-0.8, 0.8), m, r(0, 2) * m),
    "burr": lambda r, m: er.Burr(r(1, 3), r(1.2, 3), m),
    "tempered": lambda r, m: er.TemperedPareto(r(0.5, 4), r(0.01, 0.3) / m, m),
    "gig": lambda r, m: er.GeneralizedInverseGaussian(r(-3, 2), r(0.5, 3) * m, r(0.05, 1) / m),
    "spliced": lambda r, m: er.Spliced(
        er.Lognormal(np.log(m), r(0.5, 1)), er.Lomax(r(1.3, 4), m), 3 * m, 0.1
    ),
}
KINDS = [*LAWS, "gamma process", "tempered stable"]
CAPITALS = np.array([0, 0.05, 1, 7, 60, 900])


def random_processes(kind, money=1.0, time=1.0, loading=1.0):
    """Six seeded models; `money` and `time` are the old units measured in the new."""
    generator = np.random.default_rng(KINDS.index(kind))

    def r(low, high):
        return generator.uniform(low, high, 6)

    if kind in LAWS:
        claims = er.CompoundPoisson(10 ** r(-1, 2) / time, LAWS[kind](r, money))
        mean = claims.rate * claims.severity.mean()
    else:
        c, decay, index = r(0.5, 3), r(0.1, 2), r(0.1, 0.9) * (kind == "tempered stable")
        claims = er.TemperedStable(c * money**index / time, decay / money, index)
        mean = 3 * c * decay ** (index - 1) * money / time / (1 - index)
    sigma = r(0.1, 2) * (np.arange(6) % 2) * money / np.sqrt(time)
    return er.RiskProcess(loading * r(1.02, 1.6) * mean, claims, er.Brownian(sigma))


@pytest.mark.parametrize("kind", KINDS)
def test_ruin_is_ordered(kind):
    horizons = np.array([0.3, 5, 400, np.inf])
    found = random_processes(kind).ruin_probability(CAPITALS[:, None], horizons)
    assert np.all((found >= 0) & (found <= 1))
    assert np.all(np.diff(found, axis=1) <= 0)
    assert np.all(np.diff(found, axis=2) >= -2e-4 * np.maximum(found[..., 1:], 1e-6))
    richer = random_processes(kind, loading=1.1).ruin_probability(CAPITALS[:, None], [5, np.inf])
    assert np.all(richer <= found[..., [1, 3]] + 1e-10)
    assert np.all(richer[:, 2] < found[:, 2, [1, 3]])


@pytest.mark.parametrize("kind", ["gamma", "lognormal", "gamma process"])
def test_ruin_rises_to_the_ultimate_value(kind):
    process = random_processes(kind)
    assert process.ruin_probability(7, 1e9) == pytest.approx(process.ruin_probability(7), rel=2e-4, abs=1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("money", "time"), [(1e6, 1 / 12), (1e-6, 365)])
def test_units_change_nothing(kind, money, time):
    old, new = random_processes(kind), random_processes(kind, money, time)
    u = CAPITALS[1:5]
    assert new.regime.tolist() == old.regime.tolist()
    assert new.ruin_probability(u * money) == pytest.approx(old.ruin_probability(u), rel=1e-5, abs=1e-15)
    assert new.ruin_probability(7 * money, time) == pytest.approx(
        old.ruin_probability(7, 1), rel=1e-4, abs=1e-10
    )
    assert new.overshoot(money).sf(money / 2) == pytest.approx(old.overshoot(1).sf(0.5), rel=1e-5)
    limit = old.asymptotic.ruin_probability(60)
    assert new.asymptotic.ruin_probability(60 * money) == pytest.approx(limit, rel=1e-6, abs=0)


@pytest.mark.filterwarnings("ignore:.*on the boundary, the limit puts ruin beyond every horizon")
def test_an_array_that_mixes_all_regimes_equals_its_models():
    premiums, decays = [0.45, 1, 0.5, 1, 0.2], [0.5, 0.05, 0.05, 0, 0.1]

    def results(premium, decay):
        process = er.RiskProcess(premium, er.CompoundPoisson(1, er.TemperedPareto(3, decay, 1)))
        found = [process.ruin_time(9).cdf(30), process.required_capital(0.01, 2)]
        for face in (process, process.asymptotic):
            found += [face.ruin_probability(9), face.ruin_probability(9, 30), face.required_capital(0.01)]
            found += [face.overshoot(9).ppf(0.8), face.overshoot(9).mean(), face.undershoot(9).sf(3)]
        return process.regime, np.array(found)

    regimes, together = results(premiums, decays)
    assert regimes.tolist() == [
        "cramer",
        "convolution-equivalent",
        "boundary",
        "subexponential",
        "certain-ruin",
    ]
    for model, arguments in enumerate(zip(premiums, decays, strict=True)):
        assert together[:, model] == pytest.approx(results(*arguments)[1], rel=1e-4)


def test_a_result_has_the_models_shape_and_then_the_arguments():
    premium, rate = np.linspace(2, 3, 70)[:, None], np.array([1.0, 2, 4])
    process, u = (
        er.RiskProcess(premium, er.CompoundPoisson(1, er.Exponential(rate))),
        np.array([[3.0, 0], [1, 3]]),
    )
    true = (1 / premium / rate)[..., None, None] * np.exp(-np.multiply.outer(rate - 1 / premium, u))
    assert process.ruin_probability(u) == pytest.approx(true, rel=1e-5)
    assert process.overshoot([1, 2]).sf([1, 2, 3, 4]).shape == (70, 3, 2, 4)
    assert process.ruin_probability([]).shape == (70, 3, 0)


CLAIMS = er.CompoundPoisson(1, er.Exponential(1))
PROCESS = er.RiskProcess(2, CLAIMS)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: er.RiskProcess(np.nan, CLAIMS), "RiskProcess's premium"),
        (lambda: er.RiskProcess(0, CLAIMS), "premium must be positive"),
        (lambda: er.RiskProcess("much", CLAIMS), "premium must be a number"),
        (lambda: er.RiskProcess(2, er.Exponential(1)), r"CompoundPoisson\(rate, law\)"),
        (lambda: er.RiskProcess(2, CLAIMS, CLAIMS), "perturbation must be"),
        (lambda: er.RiskProcess(2, CLAIMS, income=er.Brownian(1)), "income must be"),
        (
            lambda: er.RiskProcess([2, 3], CLAIMS, er.Brownian([1, 2, 3])),
            r"premium \(2,\), perturbation \(3,\)",
        ),
        (lambda: er.CompoundPoisson(-1, er.Exponential(1)), "CompoundPoisson's rate"),
        (lambda: er.CompoundPoisson(1, 5), "severity"),
        (lambda: er.Brownian([1, np.nan]), "Brownian's sigma"),
        (lambda: er.Stable(2, 1), "Stable's index"),
        (lambda: er.StableSubordinator(1, 1), "StableSubordinator's index"),
        (lambda: er.TemperedStable(1, 1, 1), "TemperedStable's index"),
        (lambda: er.GammaProcess(1, 0), "GammaProcess's rate"),
        (lambda: er.RiskProcess.gtsc(1, 1, 1, 1, 1), "rho"),
        (lambda: er.RiskProcess.gtsc([1, 2], 1, [1, 2, 3], 1, 0.5), "do not broadcast"),
        (lambda: PROCESS.ruin_probability(-1), "capital must be zero or more"),
        (lambda: PROCESS.ruin_probability(1, horizon=-1), "horizon must be"),
        (lambda: PROCESS.ruin_probability([1, 2], [1, 2, 3]), "give one of them as a column"),
        (lambda: PROCESS.ruin_probability(1, rtol=0), "rtol must be"),
        (lambda: PROCESS.required_capital(99.5), "probability must be"),
        (lambda: PROCESS.overshoot(1).ppf(2), "q must be"),
    ],
)
def test_bad_input_is_refused_by_name(call, words):
    with pytest.raises(er.InputError, match=words):
        call()


@pytest.mark.parametrize(
    ("income", "horizon"),
    [(er.StableSubordinator(0.5, 1), None), (er.CompoundPoisson(1, er.Gamma(2, 1)), None), (CLAIMS, 1)],
)
def test_a_process_with_no_exact_method_names_the_call_that_works(income, horizon):
    with pytest.raises(er.InputError, match="simulate"):
        er.RiskProcess(2, CLAIMS, income=income).ruin_probability(1, horizon)

"""Renewal arrivals, random walks and sampled processes, against closed forms, Poisson arrivals and simulation."""

import numpy as np
import pytest
from scipy import optimize, stats

import estruin as er

U = np.array([0, 1, 10.0])


def renewal(premium, waits, law):
    return er.RiskProcess(premium, er.Renewal(waits, law))


@pytest.mark.parametrize(
    "law", [er.Gamma(2, 2), er.Lomax(2.5, 1.5), er.TemperedPareto(2.5, 0.02, 1.5)], ids=repr
)
def test_exponential_waits_are_poisson_arrivals(law):
    # Weibull's law has no transform in closed form, so it takes the general road.
    new, known = renewal(2.6, er.Weibull(1, 0.5), law), er.RiskProcess(2.6, er.CompoundPoisson(2, law))
    assert new.regime == known.regime
    for ask in (
        lambda p: p.ruin_probability(U),
        lambda p: p.required_capital(0.01),
        lambda p: p.gerber_shiu(U, 0.05),
        lambda p: p.overshoot([0, 5]).sf([0.3, 4]),
        lambda p: p.undershoot_from_maximum(5).sf(0.7),
        lambda p: p.asymptotic.ruin_probability(30),
        lambda p: p.asymptotic.overshoot(30).sf(1),
    ):
        assert ask(new) == pytest.approx(ask(known), rel=1e-5)


def test_exponential_waits_are_poisson_arrivals_at_a_horizon():
    law = er.Lognormal(-0.5, 1)
    known = er.RiskProcess(2.6, er.CompoundPoisson(2, law))
    assert renewal(2.6, er.Exponential(2), law).ruin_probability(U, 3) == pytest.approx(
        known.ruin_probability(U, 3), rel=1e-4
    )
    for waits in er.Exponential(2), er.Weibull(1, 0.5):
        new = renewal(2.6, waits, law)
        assert new.value_at_risk([0.5, 0.995], 3) == pytest.approx(
            known.value_at_risk([0.5, 0.995], 3), rel=1e-5
        )
        assert new.expected_shortfall(0.99) == pytest.approx(known.expected_shortfall(0.99), rel=1e-5)


@pytest.mark.parametrize(
    ("waits", "transform"),
    [
        (er.Gamma(0.1, 0.1), lambda s: (1 + 10 * s) ** -0.1),
        (er.Gamma(100, 100), lambda s: (1 + s / 100) ** -100),
        (er.Empirical([0.2, 0.5, 2.3]), lambda s: np.exp(-s * np.array([0.2, 0.5, 2.3])).mean()),
        (er.GeneralizedPareto(-1, 2), lambda s: -np.expm1(-2 * s) / (2 * s)),
        (
            er.Lomax(1.5, 0.5),
            lambda s: stats.lomax(1.5, scale=0.5).expect(lambda t: np.exp(-s * t), epsabs=1e-13),
        ),
    ],
)
def test_exponential_claims_after_any_waits(waits, transform):
    root = optimize.brentq(lambda r: transform(1.3 * r) - (1 - r), 0.01, 0.99)
    process = renewal(1.3, waits, er.Exponential(1))
    assert process.ruin_probability(U) == pytest.approx((1 - root) * np.exp(-root * U), rel=1e-5)
    assert (process.asymptotic.decay_rate, process.asymptotic.constant) == pytest.approx(
        (root, 1 - root), rel=1e-5
    )


def test_parameters_may_be_arrays_and_the_money_unit_changes_nothing():
    shapes, premiums = np.array([0.5, 3.0]), np.array([[0.9], [1.3]])
    found = renewal(1e7 * premiums, er.Gamma(shapes, shapes), er.Lomax(2, 1e7)).ruin_probability(1e7 * U)
    assert np.all(found[0] == 1)
    for shape, row in zip(shapes, found[1], strict=True):
        assert row == pytest.approx(
            renewal(1.3, er.Gamma(shape, shape), er.Lomax(2, 1)).ruin_probability(U), rel=1e-5
        )


def test_the_limit_theorems_for_a_walk():
    """KKM section 6.3 and DKM section 6: the exact laws approach the limits."""
    heavy, u = er.RandomWalk(er.Lomax(2.5, 1.5), 1.5), 2e4
    assert heavy.regime == "subexponential"
    assert heavy.asymptotic.ruin_probability(u) == pytest.approx(heavy.ruin_probability(u), rel=2e-3)
    scaled = heavy.asymptotic.scaled_limit(u)
    assert heavy.overshoot(u, 1e-3).sf(u) == pytest.approx(scaled.overshoot.sf(u), rel=2e-3)
    assert heavy.ruin_probability(u, 40_000, 1e-3) == pytest.approx(scaled.ruin_probability(40_000), rel=2e-3)
    light = er.RandomWalk(er.Gamma(2, 2), 1.15)
    assert light.asymptotic.ruin_probability(15) == pytest.approx(light.ruin_probability(15), rel=1e-5)
    assert light.asymptotic.overshoot(15).mean() == pytest.approx(light.overshoot(15).mean(), rel=1e-4)
    assert light.asymptotic.ruin_probability(15, 100) == pytest.approx(
        light.ruin_probability(15, 100), rel=0.1
    )


def test_the_loss_of_a_walk_is_a_sum():
    found = er.RandomWalk(er.Gamma(25, 0.25), 110).value_at_risk([0.01, 0.995], 4)
    assert found == pytest.approx(stats.gamma(100, scale=4).ppf([0.01, 0.995]) - 440, rel=1e-5)


def test_the_gamblers_ruin():
    walk, u = er.RandomWalk(er.Empirical([0, 2], [0.6, 0.4]), 1), np.array([0, 0.5, 2, 30])
    assert walk.ruin_probability(u) == pytest.approx((2 / 3) ** (np.floor(u) + 1), rel=1e-9)
    assert walk.ruin_probability(0, [1, 2, 3]) == pytest.approx([0.4, 0.4, 0.4 + 0.6 * 0.4**2])
    assert er.RandomWalk(er.Empirical([0, 2]), 2).ruin_probability(0, [3, np.inf]).tolist() == [0, 0]


def test_a_loss_with_atoms_and_a_tail_is_no_lattice():
    law = er.Spliced(er.Empirical([1, 2]), er.GeneralizedPareto(0.5, 1, 2), 2, 0.1)
    assert er.RandomWalk(law, 2.5).ruin_probability(10, 1, 1e-3) == pytest.approx(law.sf(12.5), rel=1e-3)


def test_a_capital_that_a_retention_uses_up_exactly_warns():
    walk = er.RandomWalk(er.Exponential(1), 1.5).reinsure(er.ExcessOfLoss(3, 1), 0.5)
    assert walk.ruin_probability([1, 4], 1, 1e-2) == pytest.approx(np.exp([-2, -6]), rel=1e-2)
    with pytest.warns(er.AccuracyWarning):
        walk.ruin_probability(2, 1, 1e-2)


def test_a_sampled_gamma_process_is_a_gamma_walk():
    seen, walk = er.RiskProcess(4.6, er.GammaProcess(8, 2)).sampled(0.25), er.RandomWalk(er.Gamma(2, 2), 1.15)
    assert seen.ruin_probability(3, [12, np.inf]) == pytest.approx([0.07509680379, 0.1583956798], rel=1e-5)
    assert seen.overshoot(3).sf([1, 6]) == pytest.approx(walk.overshoot(3).sf([1, 6]), rel=1e-4)
    assert seen.asymptotic.constant == pytest.approx(walk.asymptotic.constant, rel=1e-5)


def test_ruin_at_the_first_years_end_is_the_years_loss():
    process = er.RiskProcess(230, er.CompoundPoisson(200, er.Lomax(2, 1)), er.Brownian(5))
    assert process.sampled().ruin_probability(process.value_at_risk(0.995), 1) == pytest.approx(
        0.005, rel=1e-4
    )
    yearly, quarterly = process.sampled([1, 0.25]).ruin_probability(50)
    assert yearly < quarterly < process.ruin_probability(50)


@pytest.mark.parametrize(
    ("model", "horizon"),
    [
        (renewal(1.5, er.Gamma(0.5, 0.5), er.Lomax(2, 1)).reinsure(er.ExcessOfLoss(5), 0.1), 4),
        (renewal(1.6, er.Lognormal(-0.5, 1), er.Gamma(2, 2)), None),
        (er.RandomWalk(er.Lomax(2, 1), 1.3).reinsure([er.QuotaShare(0.8), er.ExcessOfLoss(5, 5)], 0.3), 5),
        (er.RiskProcess(1.6, er.CompoundPoisson(1, er.Exponential(1))).sampled(1), None),
    ],
)
def test_simulated_walks_agree_with_the_exact_solver(model, horizon):
    result = model.simulate(2, horizon, paths=20_000, seed=1, keep=2)
    assert abs(result.probability - model.ruin_probability(2, horizon, 1e-2)) < 3.5 * result.standard_error
    assert all(path.surplus[0] == 2 and path.ruined == (path.surplus[-1] < 0) for path in result.kept)


CLAIMS = er.Renewal(er.Gamma(2, 2), er.Exponential(1))


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: er.RiskProcess(2, CLAIMS, er.Brownian(1)), "Renewal arrivals.*a perturbation"),
        (lambda: er.RiskProcess(2, CLAIMS, interest=0.1), "Renewal arrivals.*interest"),
        (lambda: er.RiskProcess(2, CLAIMS).sampled(), "Sampling.*renewal"),
        (lambda: er.RiskProcess(2, CLAIMS).scale_function(1), "scale function.*renewal"),
        (lambda: er.RiskProcess(2, CLAIMS).undershoot(1), "just before ruin.*renewal"),
        (lambda: er.RiskProcess(2, CLAIMS).reinsure(er.StopLoss(3, 1), 0.1), "Poisson arrivals"),
        (lambda: er.RiskProcess(0.5, CLAIMS).overshoot(1), "no net profit"),
        (lambda: er.Renewal(er.Lomax(1, 1), er.Exponential(1)), "finite mean"),
        (lambda: er.RandomWalk(er.Exponential(1), 2).ruin_probability(1, 2.5), "whole"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(ask, words):
    with pytest.raises(er.InputError, match=words):
        ask()

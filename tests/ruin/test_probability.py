"""The exact probability of ruin, ever and within a horizon, against methods of other kinds."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

import estruin as er


def poisson(premium, law, rate=1, **parts):
    return er.RiskProcess(premium, er.CompoundPoisson(rate, law), **parts)


def by_talbot(exponent, profit, capital):
    """ψ(u) from the surplus's Laplace exponent in closed form."""
    with mpmath.workdps(40):
        return float(mpmath.invertlaplace(lambda s: 1 / s - profit / exponent(s), capital, method="talbot"))


@pytest.mark.parametrize("premium", [1.0001, 1.1, 50])
def test_exponential_claims_far_into_the_tail(premium):
    rate = 1 - 1 / premium
    u = np.array([0, 1e-9, 0.3, 5, 22, 200]) / rate
    found = poisson(premium, er.Exponential(1)).ruin_probability(u)
    assert found == pytest.approx(np.exp(-rate * u) / premium, rel=1e-5, abs=0)


@pytest.mark.parametrize("capital", [0.5, 1, 2, 3.3, 40])
def test_claims_of_one_size(capital, independent):
    found = poisson(1.25, er.Empirical([1.0])).ruin_probability(capital)
    assert found == pytest.approx(independent.unit_claims_ever(capital, 1.25), rel=1e-5, abs=0)


@pytest.mark.parametrize("alpha", [1.2, 2.5])
def test_lomax_claims_up_to_a_million_means(alpha):
    def exponent(s):
        return s * (1.2 / (alpha - 1) - mpmath.exp(s) * mpmath.expint(alpha, s))

    u = np.array([0.01, 3, 1e3, 1e6]) / (alpha - 1)
    found = poisson(1.2 / (alpha - 1), er.Lomax(alpha, 1)).ruin_probability(u)
    assert found == pytest.approx([by_talbot(exponent, 0.2 / (alpha - 1), x) for x in u], rel=1e-5, abs=0)


@pytest.mark.parametrize("capital", [12, 20, 40])
def test_where_a_power_tail_takes_over_from_many_small_claims(capital):
    true = by_talbot(lambda s: s * (0.25 - mpmath.exp(s) * mpmath.expint(9, s)), 0.125, capital)
    assert poisson(0.25, er.Lomax(9, 1)).ruin_probability(capital) == pytest.approx(true, rel=1e-5, abs=0)


def test_a_probability_that_needs_one_large_jump():
    """Far out, ψ is ρ/(1 − ρ) times the integrated tail, corrected by its density."""
    alpha, rho, u = 6.0, 0.5, np.array([1e4, 1e6])
    tail, density = (1 + u) ** (1 - alpha), (alpha - 1) * (1 + u) ** -alpha
    expansion = rho / (1 - rho) * (tail + 2 * rho / (1 - rho) / (alpha - 2) * density)
    found = poisson(1 / (alpha - 1) / rho, er.Lomax(alpha, 1)).ruin_probability(u)
    assert found == pytest.approx(expansion, rel=1e-5, abs=0)


@pytest.mark.parametrize("capital", [0.02, 2, 60])
def test_tempered_stable_claims_with_both_perturbations(capital):
    c, decay, index = 0.7, 0.4, 0.6
    mean = c * special.gamma(1 - index) * decay ** (index - 1)

    def exponent(s):
        claims = c * mpmath.gamma(-index) * ((decay + s) ** index - mpmath.mpf(decay) ** index)
        return 3 * s + claims + (0.8 * s) ** 2 / 2 + (0.3 * s) ** 1.4

    process = er.RiskProcess(3, er.TemperedStable(c, decay, index), [er.Brownian(0.8), er.Stable(1.4, 0.3)])
    assert process.ruin_probability(capital) == pytest.approx(
        by_talbot(exponent, 3 - mean, capital), rel=1e-5
    )


@pytest.mark.parametrize("d", [0, 0.3])
@pytest.mark.parametrize(("alpha", "rho"), [(2, -1), (0.02, -0.5), (2, 0), (0, 0.3), (0.02, 0.95)])
def test_the_gtsc_class_over_its_range(d, alpha, rho):
    def exponent(s):
        jumps = (
            mpmath.gamma(-rho) * (mpmath.mpf(alpha) ** rho - (alpha + s) ** rho)
            if rho
            else mpmath.log1p(s / alpha)
        )
        return s * (0.7 + d * s + 1.3 * jumps)

    found = er.RiskProcess.gtsc(0.7, d, 1.3, alpha, rho).ruin_probability([0.01, 3])
    assert found == pytest.approx([by_talbot(exponent, 0.7, u) for u in (0.01, 3)], rel=1e-5)


@pytest.mark.parametrize("premium", [0.0, 0.6])
def test_exponential_claims_and_income(premium):
    """The deficit is Exponential(1), so ψ(u) = (1 − ν) exp(−ν u) at the root ν of the exponent."""
    roots = np.roots([-premium, premium - 0.5 * premium - 1.8, 0.5 * premium + 0.8 - 0.5])
    root = roots[(roots > 0) & (roots < 1)].item()
    process = poisson(premium, er.Exponential(1), income=er.CompoundPoisson(0.8, er.Exponential(0.5)))
    u = np.array([0, 2, 30])
    assert process.ruin_probability(u) == pytest.approx((1 - root) * np.exp(-root * u), rel=1e-5)
    assert process.asymptotic.decay_rate == pytest.approx(root, rel=1e-8)


@pytest.mark.parametrize(
    ("premium", "capital", "horizon"),
    [(1.1, 0.1, 0.05), (2, 10, 3), (1.1, 98, 300), (1, 1789, 1e5), (0.8, 21789, 1e5), (1.1, 132, 1e5)],
)
def test_exponential_claims_within_a_horizon(premium, capital, horizon, independent):
    found = poisson(premium, er.Exponential(1)).ruin_probability(capital, horizon)
    assert found == pytest.approx(independent.exponential_claims_within(capital, horizon, premium), rel=1e-4)


@pytest.mark.parametrize(("capital", "horizon"), [(0.5, 0.05), (2, 1), (0, 8), (5, 8), (5.3, 30), (20, 100)])
def test_claims_on_a_lattice_within_a_horizon(capital, horizon, independent):
    found = poisson(3, er.Empirical([1, 2, 4])).ruin_probability(capital, horizon)
    true = independent.whole_claims_within(capital, horizon, 3, 1, np.array([0, 1, 1, 0, 1]) / 3)
    assert found == pytest.approx(true, rel=1e-4)


@pytest.mark.parametrize("horizon", [8, 30])
def test_a_loose_tolerance_spares_no_capital_that_shows_the_lattice(horizon, independent):
    capitals = np.geomspace(1.1, 45, 12)
    found = poisson(3, er.Empirical([1, 2, 4])).ruin_probability(capitals, horizon, rtol=1e-3)
    masses = np.array([0, 1, 1, 0, 1]) / 3
    true = [independent.whole_claims_within(each, horizon, 3, 1, masses) for each in capitals]
    assert found == pytest.approx(true, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize("capital", [0.0, 30.0, 1e5])
def test_an_infinite_mean_within_a_horizon(capital):
    """Seal's formula, for stable claims of index ½, whose totals have Lévy's law."""
    premium, horizon = 4.0, 2.0

    def total(t):
        return stats.levy(scale=2 * np.pi * t**2)

    def survival_from_zero(t):
        reach, scale = premium * t, 2 * np.pi * t**2
        z = np.sqrt(scale / 2 / reach)
        return (1 + 2 * z**2) * special.erfc(z) - 2 * z * np.exp(-(z**2)) / np.sqrt(np.pi)

    def returning(t):
        return premium * survival_from_zero(horizon - t) * total(t).pdf(capital + premium * t)

    true = 1 - survival_from_zero(horizon)
    if capital:
        true = total(horizon).sf(capital + premium * horizon) + integrate.quad(returning, 0, horizon)[0]
    process = er.RiskProcess(premium, er.TemperedStable(1, 0, 0.5))
    assert process.ruin_probability(capital, horizon) == pytest.approx(true, rel=1e-4)
    assert process.ruin_probability(capital) == 1


def test_a_brownian_motion_within_a_horizon():
    process = poisson(0.5, er.Exponential(1), rate=1e-12, perturbation=er.Brownian(2))
    u, spread = np.array([0.1, 3, 12]), 2 * np.sqrt(3)
    true = stats.norm.sf((u + 1.5) / spread) + np.exp(-u / 4) * stats.norm.sf((u - 1.5) / spread)
    assert process.ruin_probability(u, 3) == pytest.approx(true, rel=1e-4)


def test_digits_lost_far_under_the_floor_are_not_shown():
    """Simulation puts the true value at 8.9e-59."""
    found = poisson(1.1, er.Weibull(0.5, 0.5)).ruin_probability(1e4)
    assert found == 0 or found == pytest.approx(8.9e-59, rel=0.1, abs=0)


def test_a_tighter_tolerance_is_met():
    found = poisson(1.3, er.Exponential(1)).ruin_probability(20, rtol=1e-9)
    assert found == pytest.approx(np.exp(-20 * 0.3 / 1.3) / 1.3, rel=1e-9)


def test_a_tolerance_out_of_reach_is_reported():
    with pytest.warns(er.AccuracyWarning, match="did not reach the tolerance 1e-12"):
        poisson(1.25, er.Empirical([1.0])).ruin_probability(2, rtol=1e-12)


def test_required_capital_has_the_closed_form():
    premium, targets = np.array([[0.9], [1.25], [4]]), np.array([0.5, 0.005, 1e-9])
    true = np.where(premium > 1, np.maximum(-np.log(targets * premium) / (1 - 1 / premium), 0), np.inf)
    assert poisson(premium[:, 0], er.Exponential(1)).required_capital(targets) == pytest.approx(
        true, rel=1e-5
    )


def test_required_capital_within_a_horizon(independent):
    capital = poisson(0.9, er.Exponential(1)).required_capital(0.005, horizon=50)
    assert independent.exponential_claims_within(capital, 50, 0.9) == pytest.approx(0.005, rel=3e-4)


@pytest.mark.parametrize("rate", [2000, 100_000])
def test_a_premium_far_under_the_claims_leaves_the_law_of_their_total(rate):
    """The surplus then all but never rises, so ruin is a total above the capital plus the premium."""
    capital = rate + np.sqrt(2 * rate) * np.array([-1.0, 0.5, 3.0])
    counts = np.arange(rate // 2, 2 * rate)[:, None]
    expected = np.sum(stats.poisson.pmf(counts, rate) * special.gammaincc(counts, capital + 1), axis=0)
    found = poisson(1, er.Exponential(1), rate).ruin_probability(capital, horizon=1)
    assert found == pytest.approx(expected, rel=1e-4)


def staircase_ruin(premium, rate, values, weights, unit, capital, horizon):
    """Claims on a lattice: their sum is held under a staircase that climbs as the premium is earned."""
    steps = np.arange(np.floor(capital / unit) + 1, (capital + premium * horizon) / unit)
    alive, ruined = np.eye(1, int(capital / unit) + 1)[0], 0.0
    size = 2 ** int(
        np.log2(alive.size + steps.size + 30 * max(values) / unit / max(steps.size / 20, 1) ** 0.5) + 1
    )
    one = np.fft.rfft(
        np.bincount(np.rint(np.divide(values, unit)).astype(int), np.divide(weights, sum(weights)), size)
    )
    for wait in np.diff(np.append((steps * unit - capital) / premium, horizon), prepend=0):
        moved = np.fft.irfft(np.fft.rfft(alive, size) * np.exp(rate * wait * (one - 1)))
        alive, ruined = np.append(moved[: alive.size], 0), ruined + moved[alive.size :].sum()
    return ruined


@pytest.mark.parametrize(
    ("premium", "rate", "values", "weights", "unit", "capital", "horizon"),
    [
        (
            2.550714,
            1.03,
            [0.632, 1.09, 2.05, 2.19, 2.52, 2.89, 3.4, 5.29],
            [0.0768, 0.443, 0.0229, 0.0383, 0.0465, 0.1585, 0.1481, 0.0659],
            0.002,
            13.458355,
            0.294,
        ),
        (21.008011, 9.74, [1.72], [1.0], 1.72, 1.18336, 0.604),
    ],
)
def test_kinks_do_not_hide_an_error(premium, rate, values, weights, unit, capital, horizon):
    """Here three windows of a short series agree with each other, and not with the truth."""
    process = er.RiskProcess(premium, er.CompoundPoisson(rate, er.Empirical(values, weights)))
    exact = staircase_ruin(premium, rate, values, weights, unit, capital, horizon)
    assert process.ruin_probability(capital, horizon) == pytest.approx(exact, rel=1e-4, abs=0)

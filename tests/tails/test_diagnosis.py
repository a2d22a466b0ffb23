import json

import numpy as np
import pytest

import estruin as er
from estruin import tails
from estruin.tails import kinds
from estruin.tails.sample import as_sample

LOGNORMAL = er.Lognormal(0, 1.5)


@pytest.mark.parametrize(
    ("law", "kind"),
    [
        (er.Burr(1, 1.5, 1), "Pareto-type"),
        (er.Lognormal(0, 1), "lognormal- or Weibull-type"),
        (er.Weibull(0.5, 1), "lognormal- or Weibull-type"),
        (er.TemperedPareto(1, 0.1, 1), "exponential-like"),
        (er.Weibull(3, 1), "lighter than exponential"),
    ],
    ids=str,
)
def test_a_clear_tail_is_named(ideal, law, kind):
    assert kinds.weigh_kinds(as_sample(ideal(law, 2000))).kind == kind


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (er.Spliced(er.Lognormal(3, 1), er.GeneralizedPareto(0.4, 45, 70), 70, 0.1), "Pareto-type"),
        (er.Spliced(LOGNORMAL, LOGNORMAL, 20, 1), "lognormal- or Weibull-type"),
    ],
    ids=["a Pareto tail on a lognormal body", "an undeclared reporting threshold"],
)
def test_the_body_does_not_rule_out_the_true_tail(ideal, law, truth):
    assert truth in kinds.weigh_kinds(as_sample(ideal(law, 2000))).kinds


def test_rounding_is_undone_before_the_laws_compete(ideal):
    amounts = ideal(er.Gamma(3, 1), 2000)
    rounded = as_sample(np.round(amounts[amounts > 0.25] * 2) / 2)
    assert rounded.spread().amounts[50:-50] == pytest.approx(amounts[amounts > 0.25][::-1][50:-50], abs=0.1)
    assert kinds.weigh_kinds(rounded).kind == "exponential-like"


def test_the_danish_claims_are_heavy_tailed_in_any_unit(danish):
    plain, scaled = tails.diagnose(danish, 10), tails.diagnose(danish.amounts * 1e6, 1e7)
    assert "Pareto-type" in plain.possible
    assert "lighter than exponential" not in plain.possible
    assert scaled.possible == plain.possible
    assert "109 claims above 10 has xi = 0.50" in repr(plain).replace("\n  ", " ")
    assert scaled.tables["index"]["xi"][0] == pytest.approx(0.49699, abs=1e-4)
    assert list(scaled.tables["tests"]["p_value"]) == pytest.approx(
        plain.tables["tests"]["p_value"], abs=1e-3
    )


def test_an_infinite_mean_is_in_the_verdict(ideal):
    diagnosis = tails.diagnose(ideal(er.Lomax(0.6, 1), 1000))
    assert (diagnosis.kind, diagnosis.domain) == ("Pareto-type", "Fréchet")
    assert "appears to be infinite" in diagnosis.verdict


def test_a_bounded_law_has_a_finite_endpoint_and_strict_json():
    diagnosis = tails.diagnose(np.random.default_rng(1).random(1500))
    assert (diagnosis.domain, diagnosis.auxiliary.growth) == ("finite endpoint", "falls")
    assert json.loads(json.dumps(diagnosis.to_dict(), allow_nan=False))["index"][0]["alpha"] == "inf"


def test_a_short_history_cannot_tell(lomax):
    with pytest.warns(er.EstruinWarning, match="Only 15 exceedances"):
        diagnosis = tails.diagnose(lomax[:30])
    assert (diagnosis.kind, len(diagnosis.possible)) == ("cannot tell", 4)
    assert diagnosis.verdict.startswith("Cannot tell")


def test_an_undeclared_cap_does_not_pass_for_a_light_tail(lomax):
    with pytest.warns(er.EstruinWarning, match="capped by a policy limit"):
        diagnosis = tails.diagnose(np.minimum(lomax, 15))
    assert "Pareto-type" in diagnosis.possible
    assert list(diagnosis.tables["index"]["estimator"]) == ["generalised Pareto, likelihood", "Hill"]


def test_gamma_claims_are_not_called_convolution_equivalent(ideal):
    diagnosis = tails.diagnose(ideal(er.Gamma(2, 0.5), 1000))
    fit = diagnosis.convolution
    # A gamma tail falls like x^(shape − 1) exp(−rate x).
    assert (fit.decay.estimate, fit.power.estimate) == pytest.approx((0.5, -1), abs=0.05)
    assert "the Cramér case never ends" in diagnosis.evidence[-1]

"""An amount is called what it is."""

from types import SimpleNamespace

import numpy as np

from estruin.report import cells
from estruin.report.sections import data


def results_of(fit):
    return SimpleNamespace(inference=fit._inference, gross=fit.risk(loading=0.2)._batches)


def test_recorded_amounts_are_not_said_to_be_in_todays_prices(quick_fit, dated):
    rng = np.random.default_rng(2)
    amounts = np.append(1000.0, 10 * rng.pareto(3, 299))
    claims = dated(amounts, np.append(0.5, rng.uniform(0, 10, 299)))
    index = dict.fromkeys(range(2011, 2020), 100) | {2020: 200}
    results = results_of(quick_fit(claims, threshold=5, inflation=index, trend=True))
    recorded, *_, restated = data.sentences(results)
    assert recorded.endswith(f"As recorded they total {amounts.sum():,.0f}, and the largest is 1,000.")
    assert restated.endswith("the largest is 2,000.")
    assert cells.past_claims(results) == "the restated past claims"


def test_an_estimate_of_ground_up_claims_is_not_called_observed(quick_fit, dated):
    rng = np.random.default_rng(2)
    claims = dated(10 * rng.pareto(3, 300), rng.uniform(0, 10, 300), deductibles=rng.choice([1.0, 3.0], 300))
    fit = quick_fit(claims, threshold=6, deductible_basis="net", trend=True)
    assert cells.past_claims(results_of(fit)) == "the estimated ground-up claims"

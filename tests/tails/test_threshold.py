import numpy as np
import pytest
from scipy import stats

import estruin as er
from estruin import tails

RULES = ["sequential", "minimum-distance", "double-bootstrap", "rule-of-thumb"]


@pytest.mark.parametrize("method", RULES[:3])
def test_the_rules_find_where_a_pareto_tail_begins(method):
    law = er.Spliced(er.Gamma(30, 3), er.GeneralizedPareto(0.7, 7, 10), 10, 0.08)
    choices = [tails.choose_threshold(x, method) for x in law.rvs((5, 4000), seed=1)]
    assert 9.7 < np.median([choice.threshold for choice in choices]) < 25


def test_the_minimum_distance_is_the_least_kolmogorov_statistic():
    x = np.sort(er.Lomax(2, 1).rvs(80, seed=2))[::-1]
    logs = {k: np.log(x[:k] / x[k]) for k in range(30, 80)}
    best = min(logs, key=lambda k: stats.kstest(logs[k] / logs[k].mean(), "expon").statistic)
    assert tails.choose_threshold(x, "minimum-distance").exceedances == best


def test_the_rules_side_by_side_ignore_the_unit_and_the_order(lomax):
    table, other = tails.compare_thresholds(lomax), tails.compare_thresholds(lomax[::-1] * 1e6)
    assert list(table["method"]) == RULES
    assert list(table["k"]) == list(other["k"]) == [np.sum(lomax > u) for u in table["threshold"]]
    assert table["threshold"][0] == tails.choose_threshold(lomax).threshold


def test_heaps_that_fail_every_test_give_a_warning():
    amounts = np.ceil(er.Exponential(1).rvs(5000, seed=3))
    with pytest.warns(er.EstruinWarning, match="heaps of equal claims"):
        choice = tails.choose_threshold(amounts)
    assert choice.exceedances == np.sum(amounts > choice.threshold)


def test_a_short_history_gives_a_warning(lomax):
    with pytest.warns(er.EstruinWarning, match="Only 10 exceedances"):
        tails.choose_threshold(lomax[:20], "rule-of-thumb")


def test_an_unknown_rule_is_refused(lomax):
    with pytest.raises(er.InputError, match="choose from sequential"):
        tails.choose_threshold(lomax, "eye")

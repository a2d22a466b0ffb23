import numpy as np
import pandas as pd
import pytest

import estruin as er
from estruin import tails


@pytest.fixture(scope="module")
def lomax():
    return er.Lomax(2, 3).rvs(600, seed=1)


@pytest.mark.parametrize(
    ("make", "column", "x", "y"),
    [
        (tails.hill, None, "k", "xi"),
        (tails.pickands, None, "k", "xi"),
        (tails.weibull_coefficient, None, "k", "theta"),
        (lambda claims: tails.weissman(claims, 0.001), None, "k", "quantile"),
        (tails.mean_excess, None, "threshold", "mean_excess"),
        (tails.gpd, None, "threshold", "xi"),
        (lambda claims: tails.gpd(claims, method="pwm"), "modified_scale", "threshold", "modified_scale"),
        (lambda claims: tails.qq(claims, "weibull"), None, "theoretical", "amount"),
        (tails.compare_thresholds, None, "xi", None),
        (lambda claims: tails.compare_laws(claims, laws=["gamma", "lomax"]), None, "delta_aic", None),
    ],
)
def test_a_plot_draws_its_table(lomax, make, column, x, y):
    table = make(lomax)
    ax = tails.plot(table, column, threshold=5)
    drawn_x, drawn_y = ax.lines[0].get_data()
    assert len(drawn_x) > len(table) / 2
    assert np.isin(drawn_x, table[x]).all()
    assert y is None or np.isin(drawn_y, table[y]).all()
    assert ax.get_xlabel()


def test_estimators_share_axes_in_their_own_colours(lomax):
    ax = tails.plot(tails.moment(lomax).query("k < 200"), ax=tails.plot(tails.hill(lomax)))
    assert len({line.get_color() for line in ax.lines}) == 2
    assert ax.get_ylabel() == "Tail index xi = 1/alpha"


def test_a_fit_draws_its_law_against_the_claims(lomax):
    fit = tails.fit_law(lomax, "lomax", 2)
    claims, curve = fit.plot().lines
    assert np.sort(claims.get_xdata()) == pytest.approx(np.sort(lomax[lomax > 2]))
    assert curve.get_ydata() == pytest.approx(fit.law.sf(curve.get_xdata()) / fit.law.sf(2))


def test_other_tables_are_refused(lomax):
    with pytest.raises(er.InputError, match=r"a table of estruin\.tails"):
        tails.plot(pd.DataFrame({"k": [1]}))
    with pytest.raises(er.InputError, match="Only the table of gpd"):
        tails.plot(tails.hill(lomax), "alpha")

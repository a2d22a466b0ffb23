import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from estruin.plots import decisions, style


def drawn(ax):
    return {line.get_label(): line for line in ax.lines}


def test_an_infinite_capital_is_marked_at_the_edge():
    table = pd.DataFrame(
        {"predictive": [50, np.inf], "plug_in": [40, 90], "lower": [20, 30], "upper": [80, np.inf]},
        ["year", "ever"],
    )
    ax = decisions.plot_measures(table, "Capital", prob=0.9, own_funds=70)
    assert drawn(ax)["Predictive is infinite"].get_xydata().tolist() == [[ax.get_xlim()[1], 1]]
    assert list(drawn(ax)["Own funds"].get_xdata()) == [70, 70]


def test_programmes_are_drawn_by_limit_and_ties_are_marked_as_ties():
    choices = {"retention": [5, 10, 5, np.inf], "limit": [20, 20, np.inf, np.inf], "cost": [3, 2, 4, 0]}
    table = pd.DataFrame(
        {**choices, "capital": [7, 8, 6, 9], "best": [False, True, False, False], "tied": False}
    )
    lines = drawn(decisions.plot_programmes(table))
    assert lines["Limit 20"].get_xydata().tolist() == [[3, 7], [2, 8]]
    assert lines["Least ruin"].get_xydata().tolist() == [[2, 8]]
    tied = drawn(decisions.plot_programmes(table.assign(tied=[True, True, False, False])))
    assert tied["Tied for least ruin"].get_xydata().tolist() == [[3, 7], [2, 8]]


def test_years_observed_in_part_are_pale():
    table = pd.DataFrame({"claims": [4, 9], "observed": [0.5, 1]}, ["2020", "2021"])
    ax = decisions.plot_years(table, "claims", "Claims")
    assert [bar.get_height() for bar in ax.patches] == [4, 9]
    assert [to_hex(bar.get_facecolor()).upper() for bar in ax.patches] == [style.SKY, style.BLUE]

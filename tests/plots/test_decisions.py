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


def test_the_best_retention_is_marked_even_if_it_is_no_layer():
    table = pd.DataFrame({"mean": [0.3, 0.1, 0.2], "best": [False, True, False]}, [5, 10, np.inf])
    assert drawn(decisions.plot_retentions(table))["Least ruin, at 10"].get_xydata().tolist() == [[10, 0.1]]
    assert "No layer (best)" in drawn(decisions.plot_retentions(table.assign(best=[False, False, True])))


def test_years_observed_in_part_are_pale():
    table = pd.DataFrame({"claims": [4, 9], "observed": [0.5, 1]}, ["2020", "2021"])
    ax = decisions.plot_years(table, "claims", "Claims")
    assert [bar.get_height() for bar in ax.patches] == [4, 9]
    assert [to_hex(bar.get_facecolor()).upper() for bar in ax.patches] == [style.SKY, style.BLUE]

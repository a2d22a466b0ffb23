import json

import numpy as np
import pandas as pd
import pytest

from estruin._support.display import number, percent, rounded, to_json


@pytest.mark.parametrize("digits", [1, 2, 3])
def test_only_zero_and_one_are_shown_as_none_and_all(digits):
    for gap in np.geomspace(1e-15, 0.04, 200):
        assert float(percent(gap, digits).rstrip("%")) > 0
        assert float(percent(1 - gap, digits).strip(">%")) < 100
        assert float(number(gap, digits)) > 0


def test_levels_and_tiny_probabilities():
    assert [percent(p) for p in (0.995, 0.005, 0.07, 3e-7)] == ["99.5%", "0.5%", "7%", "3e-07"]


def test_rounding_across_a_power_of_ten():
    assert [number(9.9996), number(999.96), rounded(99_960)] == ["10.0", "1,000", "100,000"]


def test_json_is_strict():
    frame = pd.DataFrame({"x": [np.inf, np.nan], "on": pd.to_datetime(["1980-01-03", None])})
    text = to_json({"rows": frame, "n": np.int64(3), "ok": np.True_, "all": np.array([[1.5, -np.inf]])})
    assert json.loads(text, parse_constant=pytest.fail) == {
        "rows": [{"x": "inf", "on": "1980-01-03"}, {"x": None, "on": None}],
        "n": 3,
        "ok": True,
        "all": [[1.5, "-inf"]],
    }

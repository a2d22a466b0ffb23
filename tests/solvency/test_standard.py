import math

import pytest

from estruin.errors import InputError
from estruin.solvency.standard import standard_formula

# Annex IV in quarters, and Annex II's net premium and reserve deviations in per cent.
QUARTERS = [
    "422121212111",
    "241111222111",
    "214111122121",
    "111411122122",
    "211142212211",
    "111124212211",
    "221122412211",
    "122211142112",
    "222222224121",
    "111122211411",
    "112211112141",
    "111211121114",
]
PREMIUM = [8, 8, 15, 6.4, 11.2, 19, 8.3, 6.4, 13, 17, 17, 17]
RESERVE = [9, 8, 11, 10, 11, 17.2, 5.5, 22, 20, 20, 20, 20]


def test_worked_examples():
    assert standard_formula(premiums={4: 1030}).capital == pytest.approx(197.76)
    both = standard_formula({"fire": 1030, 1: 2000}, {4: 400, "Motor vehicle": 3000})
    assert both.capital == pytest.approx(1228.60, abs=0.005)
    assert 3 * both.sigma * 6430 == pytest.approx(both.capital)
    assert "as consolidated on 2024-11-14" in repr(both)


def test_every_cell_of_both_annexes():
    for s in range(12):
        for t in range(12):
            p, r = PREMIUM[s], RESERVE[t]
            cross = 1 if s == t else int(QUARTERS[s][t]) / 2
            found = standard_formula({s + 1: 100}, {t + 1: 100}).capital
            assert found == pytest.approx(3 * math.sqrt(p**2 + cross * p * r + r**2))


@pytest.mark.parametrize(
    ("premiums", "words"),
    [
        ({13: 1}, "choose from 1 motor"),
        ({"motor": 1}, "names no one"),
        ({4: -1}, "0 or more"),
        (5, "by Solvency"),
        ({}, "needs a premium"),
    ],
)
def test_bad_volumes(premiums, words):
    with pytest.raises(InputError, match=words):
        standard_formula(premiums)

"""programmes.csv has results of five million plainly simulated years, to five standard errors, and premiums by FFT.

The premium 4.31935 is also that in the vignette of the gemact package.
"""

import csv
from functools import lru_cache
from pathlib import Path

import pytest

import estruin as er
from estruin.reinsurance import net

with Path(__file__).with_name("programmes.csv").open(newline="") as file:
    CASES = list(csv.DictReader(file))


class PublicNames(dict):
    def __missing__(self, name):
        return getattr(er, name)


@lru_cache(1)
def built(process):
    """A process keeps its simulated years, so the rows that share it share those."""
    return eval(process, {}, PublicNames())


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{CASES.index(case)}-{case['call'][:30]}")
def test_reference_value(case, monkeypatch):
    monkeypatch.setattr(net, "PATHS", net.PATHS // 2)
    found = eval(f"process.{case['call']}", {}, PublicNames(process=built(case["process"])))
    assert found == pytest.approx(float(case["want"]), rel=float(case["rtol"]))

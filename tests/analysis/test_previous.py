"""The change since an earlier run."""

import json
import tomllib

import pytest

import estruin as er
from estruin.report import folder
from estruin.report.sections import board

pytestmark = pytest.mark.filterwarnings("ignore::estruin.EstruinWarning")


def test_the_change_is_split_into_claims_premium_and_programme(full, written, quick_fit, lomax_claims):
    fit = quick_fit(lomax_claims, threshold=12, draws=100)
    asked = {"horizon": 1, "brief": True, "checks": False, "progress": False}
    now = er.analyze(fit, premium=900, expenses=0.1, previous=written, **asked)
    table = now.tables["changes"].set_index("step")
    old = full.risk.premium
    steps = {"claims": old, "premium": 900}
    for step, premium in steps.items():
        risk = fit.risk(premium, expenses=0.1).reinsure(er.ExcessOfLoss(30, 60), 20)
        assert table.loc[step, "capital"] == pytest.approx(
            risk.required_capital(0.005, 1).predictive, rel=0.03
        )
    ends = [each.tables["required_capital"]["predictive"][0] for each in (full, now)]
    assert table["capital"].iloc[[0, -1]].tolist() == ends
    assert table["capital_change"].sum() == pytest.approx(ends[1] - ends[0])
    assert table.loc["premium", "result_change"] == pytest.approx(0.9 * (900 - old))
    assert "than in the previous run" in board.page(now._results).facts["Since last time"]
    assert "60 xs 30" in str(now)
    settings = tomllib.loads(folder.settings(now._results, written.parent / "next"))
    assert settings["previous"] == f"../{written.name}"


def test_a_folder_that_cannot_be_compared_is_refused_before_any_fit(lomax_claims, written, tmp_path):
    def refused(previous, words, **options):
        with pytest.raises(er.InputError, match=words):
            er.analyze(lomax_claims, loading=0.2, previous=previous, progress=pytest.fail, **options)

    refused(tmp_path, "Cannot open results.json")
    (tmp_path / "results.json").write_text(json.dumps({"schema_version": 1}))
    refused(tmp_path, "not that of an analysis")
    refused(written, "cannot be compared", currency="million DKK")

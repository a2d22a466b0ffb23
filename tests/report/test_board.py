"""The first page, the order of the rest, and one way of writing each figure."""

import re
from dataclasses import replace

import pytest

from estruin.analysis.results import Tables
from estruin.report import cells, first_page
from estruin.report.sections import board, capital, doubts, tail


def words_of(html):
    return " ".join(
        re.sub(r"<details>.*?</details>|<style>.*?</style>|<[^>]+>", " ", html, flags=re.DOTALL).split()
    )


def changed(results, **tables):
    return replace(results, tables=Tables({**results.tables.frames, **tables}))


def test_the_first_page_has_the_terms_one_capital_and_no_jargon(full, written):
    html = (written / "report.html").read_text("utf-8")
    first = words_of(html[html.index('<section class="board">') : html.index('<section class="opinion">')])
    results = full._results
    for words in (
        "2020-12-31",
        "60 xs 30",
        "Own funds 250",
        "Expected result",
        "Coverage",
        "The board has to decide",
    ):
        assert words in first
    assert f"Capital needed {capital.required(results.capital)} 90% interval" in first
    assert not re.search(r"--[a-z]|draws|LOO|Pareto|Plug-in|VaR|shortfall| ever", first)
    assert len(board.page(results).drivers) == 3
    order = ["opinion", "capital", "formula", "ever", "validation", "data", "models"]
    places = [re.search(f'(id|class)="{name}"', html).start() for name in order]
    assert places == sorted(places)
    assert board.page(results).text().count("\n") < 28


@pytest.mark.parametrize(
    ("funds", "words"),
    [(0.5, "fall short of"), (1, "are about"), (3, "cover the"), (None, "It takes a capital of")],
)
def test_the_decision_follows_the_coverage(full, funds, words):
    results = full._results
    request = replace(results.request, plan=None, own_funds=funds and funds * results.capital.predictive)
    assert words in first_page.decision(results.capital, request)[0]


def test_the_horizon_that_was_asked_for_leads(full):
    results = full._results
    five = replace(results, request=replace(results.request, horizon=[5, None]))
    assert (
        f"{capital.required(results.tables.measure('ruin', 5))} that it takes" in board.page(five).decision[0]
    )
    assert capital.table(five).rows[0][0] == "Ruin within 5 years, 0.5%"


def test_noise_is_not_printed_and_millions_get_no_second_unit(full):
    table = full.tables["risk_measures"].copy()
    table.loc[:1, ["predictive", "mcse"]] = [[4.3e8, 1e6], [7.7e8, 4e9]]
    text = capital.table(changed(full._results, risk_measures=table), errors=True).text()
    assert "430,000,000" in text
    assert cells.NOISE in text
    assert not re.search(r"770,|\d(M|bn)", text)


def test_one_figure_has_one_value_in_every_table(full):
    tables = full.tables
    ruin = tables["ruin"].query("capital == 250 and horizon == 1")[["mean", "mcse"]].iloc[0].tolist()
    assert tables["stresses"][["ruin", "ruin_mcse"]].iloc[0].tolist() == ruin
    assert tables["sensitivity"][["mean", "mcse"]].iloc[0].tolist() == ruin
    assert tables["ruin_by_horizon"][["mean", "mcse"]].iloc[0].tolist() == ruin
    assert (
        tables["return_periods"].set_index("years")["loss"][200] == tables["risk_measures"]["predictive"][0]
    )
    assert set(tables["deficit"].query("capital == 250")["predictive"]) < set(tables["at_ruin"]["predictive"])


def test_warnings_reach_the_board_in_plain_words():
    said = (
        "The weights of the tails are uncertain: a single claim sways the fit of gpd (LOO's Pareto k is over 0.7).",
        "The claim rate has a trend that the model ignores: it rises (p = 0.001). Give the exposure with --exposure.",
        "12 rows have one claim number: add them up with --claim-id (claim_id= in Python).",
        "The solver and the simulation disagree: do not rely on these results.",
    )
    plain = [words for _, words in doubts.plain(said, 0.0)]
    assert plain[:3] == [
        "A check of the calculation failed, so these figures should not be used until it is repeated.",
        "The claim rate has a trend that the model ignores: it rises.",
        "12 rows have one claim number.",
    ]


def test_a_disagreement_about_the_tail_index_is_explained(full):
    xi = full.tables["parameters"].query("parameter == 'xi'")["median"].item()
    agreeing = full.tables["tail_index"].assign(xi=xi, lower=xi - 0.1, upper=xi + 0.1, k=20)
    assert "agree with the Bayesian" in tail.disagreement(changed(full._results, tail_index=agreeing))
    text = tail.disagreement(changed(full._results, tail_index=agreeing.assign(xi=2.0)))
    assert "disagree: maximum likelihood gives 2.00" in text
    assert "the 20 largest against" in text

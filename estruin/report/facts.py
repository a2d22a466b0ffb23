"""An analysis in sentences: the answer, and what it rests on. The terminal and the page share them."""

from __future__ import annotations

from estruin._support.display import count, number, percent
from estruin.report import cells
from estruin.report.cells import Results, Row, chance, given, money, share, value_of

_REGIMES = {
    "subexponential": "subexponential (ruin comes from one huge claim)",
    "convolution-equivalent": "convolution-equivalent (between the heavy and the light case)",
    "cramer": "Cramér (ruin comes from a run of ordinary claims)",
    "boundary": "on the boundary of the Cramér case",
    "certain-ruin": "no net profit",
}


def facts(results: Results) -> list[tuple[str, list[str]]]:
    """What was read, the tail found and the premium used, under a heading each."""
    return [("Claims", claims(results)), ("Tail", tail(results)), ("Premium", premium(results))]


def claims(results: Results) -> list[str]:
    data = results["data"]
    window = f" ({data['start']} to {data['end']})" if data["start"] and data["end"] else ""
    left_out = "; ".join(f"{reason}: {how_many:,}" for reason, how_many in data["excluded"].items())
    return [
        f"{count(data['claims'], 'claim')} from {data['source']} in {count(data['years'], 'year')}{window}. "
        f"They total {number(data['total'], 4)}, and the largest is {number(data['largest'], 4)}.",
        *([f"Rows left out ({left_out})."] if left_out else []),
        *results["notes"],
    ]


def tail(results: Results) -> list[str]:
    tails = results["tails"]
    start = f"{count(results['exceedances'], 'claim')} over {number(results['threshold'], 4)}"
    if len(tails) == 1:
        sentences = [f"{start}, fitted as {tails[0]['title']}."]
    else:
        weights = [
            f"{row['title']} {percent(round(row['weight'], 2), 2)}" for row in tails if row["weight"] >= 0.005
        ]
        slight = [row["title"] for row in tails if row["weight"] < 0.005]
        rest = f"; under 0.5% for {' and '.join(slight)}" if slight else ""
        sentences = [f"{start}. The families' weights: {', '.join(weights)}{rest}."]
    for row in results["parameters"]:
        if (row["tail"], row["parameter"]) == ("gpd", "xi"):
            sentences.append(
                f"The generalised Pareto tail index xi = 1/alpha is {row['median']:.2f} "
                f"({cells.interval_title(results)} {cells.interval(row, '{:.2f}'.format)})."
            )
    shares = sorted(results["regimes"].items(), key=lambda pair: -pair[1])
    regimes = "; ".join(f"{share(each, results)} {_REGIMES[name]}" for name, each in shares if each)
    return [*sentences, f"Regime{', net of reinsurance' * bool(results['reinsurance'])}: {regimes}."]


def premium(results: Results) -> list[str]:
    loading, treaties, spent = results["loading"], results["reinsurance"], []
    sentences = [
        f"{number(results['premium'], 4)} a year: the observed claims of "
        f"{number(results['yearly_claims'], 4)} a year {'plus' if loading >= 0 else 'less'} "
        f"{number(round(100 * abs(loading), 9))}%."
    ]
    if results["expenses"]:
        spent.append(f"expenses of {percent(results['expenses'])}")
    if treaties:
        spent.append("reinsurance")
        sentences.append(
            f"Reinsurance: {', then '.join(treaties['treaties'])}, at {number(treaties['cost'], 4)} a year. "
            f"On the observed claims it would have paid {number(treaties['ceded_claims'], 4)} a year."
        )
    if spent:
        sentences.append(
            f"After {' and '.join(spent)}, {number(results['net_premium'], 4)} is left for claims."
        )
    floor = results["regimes"]["certain-ruin"]
    size = share(floor, results) if floor else f"too small to show in {results['draws']:,} draws"
    return [*sentences, f"The probability that the premium does not cover expected claims is {size}."]


def measure(results: Results, name: str, horizon: float | str = 1.0, table: str = "risk_measures") -> Row:
    """One row of the risk measures."""
    rows: list[Row] = results[table]
    return next(row for row in rows if (row["measure"], row["horizon"]) == (name, horizon))


def _capital_for_a_year(results: Results) -> str:
    year, unit = measure(results, "ruin"), f" {results['currency']}" if results["currency"] else ""
    gross = ""
    if results["reinsurance"]:
        gross = (
            f", against {cells.required(measure(results, 'ruin', table='gross_risk_measures'))} without it"
        )
    return (
        f"{'With the reinsurance, a' if gross else 'A'} capital of {cells.required(year)}{unit} keeps the "
        f"probability of ruin within one year to {percent(results['target'])}{gross}. If "
        f"{cells.plug_in_model(results)} were certain, it would take {cells.within_interval(year)(year['plug_in'])}."
    )


def answer(results: Results) -> list[str]:
    """What a board needs to know, in a few sentences."""
    year, ever, target = measure(results, "ruin"), measure(results, "ruin", "inf"), percent(results["target"])
    sentences = [year["reason"] or _capital_for_a_year(results)]
    if (funds := results["own_funds"]) is not None:
        now = next(row for row in results["ruin"] if row["capital"] == funds)
        ratio = (
            "exceed the need, which is none"
            if year["coverage"] is None
            else f"are {cells.coverage(year['coverage'])} of that capital"
        )
        close = abs(funds - value_of(year["predictive"])) < 2 * value_of(year["mcse"])
        sentences.append(
            f"Own funds of {given(funds)} {ratio}{', which is within Monte Carlo error of 100%' * close}. "
            f"With them, the probability of ruin {cells.within(now['horizon'])} is "
            f"{chance(now['mean'], now['mcse'])}."
        )
    sentences.append(
        ever["reason"]
        or f"To keep ruin at any future time to {target} takes {money(ever['predictive'], ever['mcse'])}."
    )
    return sentences

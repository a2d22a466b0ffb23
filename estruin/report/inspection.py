"""The description of a claim history as terminal text."""

from collections.abc import Mapping
from typing import Any

from estruin._support.display import count, number, percent, text_table

# The option that overrides each decision.
_OPTIONS = {
    "sheet": "--sheet",
    "encoding": "--encoding",
    "delimiter": "--delimiter",
    "header": "--header-row",
    "amount column": "--amount",
    "cents column": "--ignore",
    "cost": "--add, --subtract",
    "other numbers": "--add, --subtract",
    "amounts": "--decimal",
    "date column": "--date",
    "dates": "--date-order",
    "reported column": "--reported, --ignore",
    "transaction column": "--transaction",
    "transactions": "--count-as",
    "valuations": "--latest",
    "totals": "--keep-totals",
    "censoring": "--censored",
    "window": "--start, --end, --years",
}


def inspection_text(data: Mapping[str, Any]) -> str:
    """Lay out `Claims.to_dict()`: the claims, the rows left out, the decisions, and the claims by year."""
    sections = [_claims(data), _left_out(data["excluded"]), _decisions(data), _by_year(data["by_year"])]
    if data["warnings"]:
        sections.append(f"Mind the {count(len(data['warnings']), 'warning')} above (on standard error).")
    return "\n\n".join(section for section in sections if section) + "\n"


def _money(value: float) -> str:
    """With cents where there are any, so that a figure can be checked against the ledger."""
    return f"{value:,.2f}".removesuffix(".00") if 100 <= value < 1e15 else number(value, 5)


def _period(day: str, precision: str) -> str:
    year, months = day[:4], int(day[5:7]) - 1
    parts = {"quarter": f"{year} Q{months // 3 + 1}", "half-year": f"{year} H{months // 6 + 1}"}
    return {"day": day, "month": day[:7], **parts, "year": year}[precision]


def _section(title: str, rows: list[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join([title, *(f"  {label.ljust(width)}  {text}" for label, text in rows)])


def _claims(data: Mapping[str, Any]) -> str:
    rows = [(name, _money(data[name])) for name in ("total", "smallest", "median", "largest")]
    if data["first_date"]:
        ends = (_period(data[end], data["date_precision"]) for end in ("first_date", "last_date"))
        rows.append(("dated", " to ".join(ends)))
    if data["with_report_date"]:
        rows.append(
            ("reported", f"known for {data['with_report_date']:,}, the last on {data['last_report_date']}")
        )
    if data["years"] is None:
        rows.append(("observed", "not known: give --years before an analysis"))
    else:
        period = f", {data['start']} to {data['end']}" if data["start"] else ""
        rate = count(data["claims"] / data["years"], "claim")
        rows.append(
            (
                "observed",
                f"{number(data['years'], 4)} year{'s' * (data['years'] != 1)}{period}: {rate} a year",
            )
        )
    if data["reporting_threshold"]:
        rows.append(("recorded from", _money(data["reporting_threshold"])))
    if data["censored"]:
        rows.append(("censored", count(data["censored"], "claim")))
    return _section(f"{count(data['claims'], 'claim')} from {data['source']}", rows)


def _left_out(excluded: Mapping[str, int]) -> str:
    rows = [(reason, f"{how_many:,}") for reason, how_many in excluded.items()]
    return _section("Left out", rows) if rows else "No rows were left out."


def _decisions(data: Mapping[str, Any]) -> str:
    decisions = {**data["decisions"], "window": data["window"]}
    decisions.setdefault("date column", "none found")
    rows = [
        (topic, text + (f"  [{_OPTIONS[topic]}]" if topic in _OPTIONS else ""))
        for topic, text in decisions.items()
    ]
    return _section("How it was read [and the option that changes it]", rows)


def _by_year(years: list[dict[str, Any]]) -> str:
    partial = any(year["observed"] < 1 for year in years)
    rows = [
        [str(year["year"]), f"{year['claims']:,}", number(year["total"], 4), number(year["largest"], 4)]
        + [percent(year["observed"], 2)] * partial
        for year in years
    ]
    return text_table(["Year", "Claims", "Total", "Largest"] + ["Observed"] * partial, rows) if rows else ""

"""Claims written in a random convention read back the same."""

import csv
import datetime as dt
import gzip
import io
import random

import pytest

HEADERS = [
    ("Claim No", "Loss date", "Amount", "Cause"),
    ("Schadennummer", "Schadentag", "Schadenhöhe", "Ursache"),
    ("N° sinistre", "Date de survenance", "Coût", "Nature"),
    ("Nº siniestro", "Fecha", "Importe", "Causa"),
    ("Numero sinistro", "Data sinistro", "Importo", "Tipo"),
    ("Schadenummer", "Schadedatum", "Schadebedrag", "Oorzaak"),
]
MARKS = [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\xa0", ","), ("'", ".")]
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%Y%m%d",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%Y-%m-%dT10:30:00+02:00",
    "",
]
CAUSES = ["fire", "Total loss", "water; pipe", 'a 2" nail', "storm, hail", "two\nlines", "Gebäude | Glas", ""]


def write(rng, days, cents):
    (group, mark), currency = rng.choice(MARKS), rng.choice(["{}", "{} €", "€{}", "CHF {}", "${}"])
    negative, date_form = rng.choice(["-{}", "({})", "{}-"]), rng.choice(DATES)

    def money(cents):
        if cents is None:
            return rng.choice(["", "-", "n/a"])
        text = currency.format(f"{abs(cents) // 100:,}".replace(",", group) + f"{mark}{abs(cents) % 100:02}")
        return negative.format(text) if cents < 0 else text

    rows = [
        [
            f"C-{n}",
            day.strftime(date_form) or (day - dt.date(1899, 12, 30)).days,
            money(amount),
            rng.choice(CAUSES),
        ]
        for n, (day, amount) in enumerate(zip(days, cents, strict=True))
    ]
    if has_total := rng.random() < 0.4:
        rows.append([rng.choice(["Total", "Summe", ""]), "", money(sum(filter(None, cents))), ""])
    # Without a header, serial numbers and YYYYMMDD could as well be amounts.
    if date_form in ("", "%Y%m%d") or rng.random() < 0.8:
        rows.insert(
            0, [rng.choice([str, str.upper, str.lower, " {} ".format])(name) for name in rng.choice(HEADERS)]
        )
    order = rng.sample(range(4), 4)
    rows = [[row[column] for column in order] for row in rows]
    rows.insert(rng.randrange(len(rows)), rng.choice([[], [""] * 4]))
    rows[:0] = rng.choice([[], [["Claims, 2018 to 2020"], []], [["# exported by hand"]]])
    writer = csv.writer(
        text := io.StringIO(),
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(rows)
    data = (
        text.getvalue()
        .replace("\r\n", rng.choice(["\n", "\r\n", "\r"]))
        .encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )
    return rng.choice([bytes, gzip.compress])(data), has_total


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("seed", range(100))
def test_claims_read_back_the_same(read, seed):
    rng = random.Random(seed)
    days = [dt.date(2018, 1, 14), dt.date(2020, 12, 28)]
    days += [
        dt.date(2018, 1, 1) + dt.timedelta(days=rng.randrange(1096)) for _ in range(rng.randrange(15, 60))
    ]
    cents = [1 + int(rng.lognormvariate(11, 2)) for _ in days]
    for row, odd in zip(rng.sample(range(2, len(days)), 3), [0, -12345, None], strict=True):
        cents[row] = odd
    data, has_total = write(rng, days, cents)

    claims = read(data)

    kept = [(day, amount / 100) for day, amount in zip(days, cents, strict=True) if amount and amount > 0]
    assert list(zip(claims.dates.tolist(), claims.amounts.tolist(), strict=True)) == kept
    left_out = {"zero amount": 1, "negative amount": 1, "missing amount": 1} | (
        {"total row": 1} if has_total else {}
    )
    assert (claims.excluded, claims.years) == (left_out, 3)

"""Where the year, the month and the day stand in a written date."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from estruin.data.table import plain

_MONTHS = (
    "january januar janner jaenner janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz maerz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei maj",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus",
    "september septembre septiembre setiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_WEEKDAYS = """
    monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag
    samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves viernes
    sabado domingo lunedi martedi mercoledi giovedi venerdi sabato domenica maandag dinsdag woensdag
    donderdag vrijdag zaterdag zondag
"""
_FILLERS = frozenset(["st", "nd", "rd", "th", "er", "de", "del", "of", "the", "den", "le", "m", "o"])
_TIME = re.compile(
    r"""
    (?: (?:T|\s*(?:at|um|à|om)\s|[\s,_:-]+) 99?[:h]99(?::99)?     # 14:30:00
      | (?<=9) (?:T|\s+|-) 99\.99\.99 | (?<=9{4}) \s+99\.99       # 14.30.00
      | (?<=9{8}) [T\s_] 9{4}(?:99)?                              # 143000
    )
    (?:[.,:]9+)? (?:\s*(?:[AaPp]\.?\s?[Mm]\.?|Uhr))?
    (?:\s*(?:Z|[A-Z]{3,5}(?![a-z])))? (?:\s*[+-]99?(?::?99)?)?    # CET, +01:00
    (?:\s*\[?[A-Z][a-z]+/[\w/]+\]?)?                              # Europe/Paris
    | (?<=9999-99-99) (?:Z|[+-]99:99)$
    """,
    re.VERBOSE,
)

Span = tuple[int, int]
Precision = Literal["day", "month", "quarter", "half-year", "year"]
#: The length of each in months.
MONTHS_IN: dict[Precision, int] = {"day": 0, "month": 1, "quarter": 3, "half-year": 6, "year": 12}
_PARTS_OF_A_YEAR: dict[Precision, str] = {
    "quarter": " q qtr quarter quartal kwartaal k kv t trim trimestre ",
    "half-year": " h hy hj half halfyear halbjahr s sem semester semestre ",
}
_YEAR_MARKS = frozenset(["fy", "ay", "uy", "uwy", "py", "cy", "gj"])


@dataclass(frozen=True)
class Fields:
    """The characters that hold each part of a date. A month that is named is given by its number.

    With a `unit`, the month is the number of a quarter or a half-year. `next_year` is the 16 of 2015/16.
    """

    year: Span
    month: Span | int | None = None
    day: Span | None = None
    unit: Precision = "month"
    next_year: Span | None = None

    @property
    def precision(self) -> Precision:
        return "day" if self.day else self.unit if self.month else "year"


@dataclass(frozen=True)
class DateForm:
    """The readings of one pattern: one under the key "", or one for each order that it allows.

    A pattern that is one run of digits has `digits` instead, since its values decide what it is.
    """

    style: str
    readings: dict[str, Fields]
    digits: Span | None = None


def _month(word: str) -> int | None:
    months = [n for n, names in enumerate(_MONTHS, 1) if any(x.startswith(word) for x in names.split())]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def by_order(first: Span, second: Span, third: Span) -> dict[str, Fields]:
    """The readings of three numbers of which the last may be the year."""
    readings = {"dmy": Fields(third, second, first), "mdy": Fields(third, first, second)}
    if first[1] - first[0] == third[1] - third[0] == 2:
        readings["ymd"] = Fields(first, second, third)
    return readings


@lru_cache(maxsize=4096)
def date_form(pattern: str) -> DateForm | None:
    """Judge a pattern as a date; None if it is not one. The time of day and its zone are passed over.

    >>> list(date_form("99/99/9999 99:99").readings), date_form("99. März 9999").readings[""].month
    (['dmy', 'mdy'], 3)
    """
    if len(pattern) > 80:
        return None
    text = _TIME.sub(lambda time: " " * len(time[0]), pattern)
    text = re.sub(r'^(?:="|\')|"$', lambda wrapper: " " * len(wrapper[0]), text)
    if run := re.fullmatch(r"\s*(?:(9{5}|9{10})[.,]9+|(9{4}|9{8})[.,]9|(9+))\s*", text):
        return DateForm("digits", {}, run.span(run.lastindex or 0)) if len(run[0].strip()) <= 22 else None
    if re.search(r"[^\w\s.,/°\u0300-\u036f–-]|^\s*-", text):
        return None
    numbers = [match.span() for match in re.finditer("9+", text)]
    lengths = "".join(str(min(stop - start, 9)) for start, stop in numbers)
    words = [plain(word) for word in re.findall(r"(?:[^\W\d_]|[\u0300-\u036f])+", text)]
    words = [word for word in words if word not in _FILLERS]
    if words and (len(words) > 1 or len(numbers) == 3) and f" {words[0]}" in _WEEKDAYS:
        del words[0]
    if not words:
        return _numeric_form(text, numbers, lengths)
    month = _month(words[0]) if len(words) == 1 else None
    return (
        _period_form(words, numbers, lengths) if month is None else _named_form(text, numbers, lengths, month)
    )


def _period_form(words: list[str], numbers: list[Span], lengths: str) -> DateForm | None:
    """Periods like 2016Q1, "2nd half 2016", FY2016 and FY15/16."""
    word = "".join(word for word in words if word not in _YEAR_MARKS)
    if not word and lengths in ("2", "4"):
        return DateForm("marked years", {"": Fields(numbers[0])})
    if not word and lengths in ("22", "42", "44"):
        return DateForm("split years", {"": Fields(numbers[0], next_year=numbers[1])})
    for unit, marks in _PARTS_OF_A_YEAR.items():
        if f" {word} " in marks and lengths in ("14", "41", "12", "21"):
            number, year = numbers if lengths[0] == "1" else numbers[::-1]
            return DateForm(f"{unit}s", {"": Fields(year, number, unit=unit)})
    return None


def _numeric_form(text: str, numbers: list[Span], lengths: str) -> DateForm | None:
    if re.fullmatch("4[12][12]", lengths):
        return DateForm("year, month, day", {"": Fields(numbers[0], numbers[1], numbers[2])})
    if re.fullmatch("[12][12][24]", lengths):
        return DateForm("dashes" if "-" in text else "slashes or dots", by_order(*numbers))
    if lengths == "44" and re.search(r"9 ?[/–-] ?9", text):
        return DateForm("split years", {"": Fields(numbers[0], next_year=numbers[1])})
    # 2020.5 is a number, perhaps a decimal year.
    if re.fullmatch("4[12]", lengths) and not re.search(r"9[.,]9\b", text):
        return DateForm("months", {"": Fields(numbers[0], numbers[1])})
    if re.fullmatch("[12]4", lengths) or text.strip() == "99/99":
        return DateForm("months", {"": Fields(numbers[1], numbers[0])})
    return None


def _named_form(text: str, numbers: list[Span], lengths: str, month: int) -> DateForm | None:
    if lengths == "4" or (lengths == "2" and text.rstrip().endswith("9")):
        return DateForm("months", {"": Fields(numbers[0], month)})
    if re.fullmatch("4[12]", lengths):
        return DateForm("month names", {"": Fields(numbers[0], month, numbers[1])})
    if lengths == "22" and text.lstrip().startswith("9"):
        day_first, year_first = Fields(numbers[1], month, numbers[0]), Fields(numbers[0], month, numbers[1])
        return DateForm("month names", {"dmy": day_first, "mdy": day_first, "ymd": year_first})
    if re.fullmatch("[12][24]", lengths):
        return DateForm("month names", {"": Fields(numbers[1], month, numbers[0])})
    return None

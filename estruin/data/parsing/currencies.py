"""Currency signs and codes."""

import re
import unicodedata
from collections.abc import Iterable

_CODES = """
    AED ALL AMD ARS AUD AZN BAM BDT BGN BHD BMD BRL BYN CAD CHF CLP CNY COP CZK DKK DZD EGP EUR GBP GEL GHS
    HKD HRK HUF IDR ILS INR ISK JMD JOD JPY KES KRW KWD KZT LKR MAD MDL MKD MUR MXN MYR NGN NOK NZD OMR PEN
    PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB TND TRY TTD TWD TZS UAH UGX USD UYU VND XAF XOF ZAR
    ATS BEF DEM ESP FIM FRF GRD IEP ITL LUF NLG PTE
"""
_SIGNS = {
    "€ euro euros": "EUR",
    "£": "GBP",
    "$": "USD AUD CAD NZD SGD HKD MXN ARS CLP COP BMD TWD",
    "us$ $us": "USD",
    "a$ au$": "AUD",
    "c$ ca$ $ca": "CAD",
    "nz$": "NZD",
    "hk$": "HKD",
    "s$": "SGD",
    "r$": "BRL",
    "¥ ￥": "JPY CNY",
    "₹ rs": "INR",
    "₽ руб": "RUB",
    "₺ tl": "TRY",
    "kr": "DKK NOK SEK ISK",
    "dkr": "DKK",
    "nkr": "NOK",
    "skr": "SEK",
    "fr": "CHF FRF BEF",
    "sfr": "CHF",
    "zł": "PLN",
    "kč": "CZK",
    "ft": "HUF",
    "lei": "RON",
    "лв": "BGN",
    "kn": "HRK",
    "dm": "DEM",
    # Thousands and millions of a currency are other units, which must not be mixed with it.
    "teur t€ keur k€": "thousand EUR",
    "meur m€": "million EUR",
    "tchf kchf": "thousand CHF",
    "tusd kusd": "thousand USD",
}
_MEANINGS = {code.lower(): frozenset([code]) for code in _CODES.split()} | {
    sign: frozenset(codes.split() if codes.isupper() else [codes])
    for signs, codes in _SIGNS.items()
    for sign in signs.split()
}


def currencies(sign: str) -> frozenset[str]:
    """The currencies that a sign or a code can stand for; none if it is not one.

    >>> sorted(currencies("kr.")), sorted(currencies("Mio"))
    (['DKK', 'ISK', 'NOK', 'SEK'], [])
    """
    other_sign = len(sign) == 1 and unicodedata.category(sign) == "Sc"
    return _MEANINGS.get(sign.lower().removesuffix("."), frozenset([sign] if other_sign else []))


def currency_in(name: str) -> str | None:
    """The currency that a column's name states, as in "Paid (EUR)" or "paid_eur"."""
    for word in re.findall(r"[A-Z]{3}(?![a-z])|[^\W\d_]+|[^\w\s]", name):
        if currencies(word) and word.lower() not in ("all", "try", "pen", "fr", "ft"):
            return str(word)
    return None


def first_other(signs: Iterable[str]) -> int | None:
    """The position of the first sign that cannot be the same currency as those before it."""
    common = None
    for position, sign in enumerate(signs):
        meanings = currencies(sign) or frozenset([sign.casefold()])
        common = meanings if common is None else common & meanings
        if not common:
            return position
    return None

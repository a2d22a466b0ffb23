"""What a column's name says, in English, German, French, Spanish, Italian, Dutch and a few others."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from estruin.data.parsing.currencies import currencies
from estruin.data.table import plain

# Words by their sense: English, then "|" and the other languages, without accents. Alone, the vague ones may be
# the costs of handling a claim, or the size of something else.
_GLOSSARY = """
amount: amount amounts amt cost costs paid incurred payment payments payout indemnity severity size ultimate
    settlement expense expenses charge | betrag aufwand aufwendungen zahlung zahlungen gezahlt bezahlt hohe
    hoehe kosten entschadigung entschaedigung leistung montant cout couts paye regle reglement reglements
    paiement indemnite importe monto coste costo cuantia pagado pago pagos incurrido indemnizacion importo
    ammontare pagato liquidato pagamento indennizzo risarcimento bedrag schadelast schadenlast betaald
    betaling uitkering uitgekeerd mt mnt regl belopp belop beløb beløp erstatning ersattning kwota castka
    osszeg montante
paid: paid payment payments payout settlement | zahlung zahlungen gezahlt bezahlt paye regle reglement
    reglements paiement pagado pago pagos pagato liquidato pagamento betaald betaling uitkering uitgekeerd regl
incurred: incurred ultimate | aufwand aufwendungen incurrido schadelast schadenlast
cents: cents cent ct cts pence | rappen rp centimes centimos centavos centesimi centen ore øre
total: total sum value gross net | summe gesamt wert brutto netto somme valeur brut suma valor bruto neto
    totale somma valore lordo totaal waarde netto
loss: loss losses damage damages | verlust perte pertes dommage dommages perdida dano danos perdita danno
    verlies
claim: claim claims case file | schaden schaeden fall sinistre sinistres dossier siniestro siniestros
    expediente reclamacion sinistro sinistri pratica schade sin skade skada szkody skody
event: accident occurrence occurred occ incident event acc dol ay | ereignis eintritt unfall anfall
    survenance evenement ocurrencia accidente evento accadimento avvenimento ongeval voorval surv ocorrencia
    vzniku
reserve: reserve reserves reserved rsv outstanding os provision provisions | ruckstellung rueckstellung
    reserva pendiente riserva riservato voorziening
id: id ids no nr num number ref reference key code index idx obs row rownames unnamed seq idpol uid | nummer
    kennung schlussel numero nro codigo codice identifiant kenmerk lfd vorgang akte aktenzeichen beleg
policy: policy pol contract customer client account | police vertrag kunde kunden contrat poliza polizza polis
date: date dates datetime timestamp time day dt data | datum tag zeitpunkt jour fecha dia giorno dag dato
month: month period | monat mois periode mes periodo mese maand
quarter: quarter qtr | quartal trimestre kwartaal
half: half halfyear semester | halbjahr semestre halfjaar
year: year years yr ay uwy | jahr annee an exercice ano anio ejercicio anno esercizio jaar
report: report reported reporting notification notified received advised entry entered created opened open
    registered registration lodged fnol rpt rptd recd rcvd | melde meldung
    gemeldet anzeige eingang declaration ouverture declaracion aviso notificacion apertura denuncia
    melding meld gemeld anlage erfassung decl ouv anmeldelse anmalning zgloszenia zgłoszenia hlaseni
    participacao
late: close closed closing settled end last trans transaction booking posting updated modified underwriting
    uw uwy | abschluss buchung zeichnung ende cloture fin souscription cierre chiusura einde afsluit
start: start begin | beginn debut inicio inizio ingang aanvang
unrelated: birth dob inception expiry expiration effective renewal export extract built construction model
    vehicle | geburt bau ablauf naissance effet nacimiento nascita decorrenza geboorte bouw
valuation: valuation valued evaluation evaluated asof snapshot development dev | stich stand abwicklung bewertung arrete
    inventaire developpement valoracion desarrollo valutazione sviluppo peil
cumulative: cumulative cumulated cum | kumuliert kum cumul cumule acumulado cumulato cumulatief
vague: expense expenses size | kosten
address: zip postcode postal phone | plz
recovery: recovery recoveries recovered salvage subrogation subro refund | regress recours recobro rivalsa
    verhaal
movement: transaction transactions trans txn trx tran movement posting booking | buchung bewegung mouvement
    operation ecriture movimiento movimento mutatie boeking
status: status state | statut estado stato
handling: alae ulae fee fees
deductible: deductible deduct ded excess retention | selbstbehalt selbstbeteiligung sb franchise franquicia
    deducible franchigia eigen sjalvrisk selvrisiko egenandel franquia
limit: limit limits | limite plafond massimale limiet
censored: censored censor cens capped | zensiert censure censurado censurato gecensureerd
count: count frequency freq nb n | anzahl nombre cantidad aantal
currency: currency ccy curr cur | wahrung waehrung wahrg whg wkz devise monnaie moneda divisa valuta munt
label: type cause description desc status name location place category class kind comment remarks notes
    peril line version flag address city region state country | art ursache beschreibung ort sparte nature
    statut tipo causa estado oorzaak soort
other: premium exposure age deaths injuries ratio rate percent pct share weight duration days lag delay
    week hour latitude longitude lat lon | pramie praemie beitrag alter quote prime taux prima edad
    premio premie leeftijd
insured: insured | versicherung versichert versicherter deckung assure assuree asegurado asegurada
    assicurato assicurata verzekerd verzekerde seguro segurado
filler: of the in to at per and | der des de du d la le l del di dell van
"""
_ENTRIES = [entry.replace(":", "|").split("|") for entry in re.split(r"\n(?=\w)", _GLOSSARY.strip())]
_CONTINENTAL = {word for entry in _ENTRIES for word in "".join(entry[2:]).split()}
_IMPLIED = {"address": ["id", "policy"]} | {sense: ["other"] for sense in ("recovery", "handling", "quarter")}
_SENSES: dict[str, set[str]] = {}
for _sense, *_languages in _ENTRIES:
    for _word in "".join(_languages).split():
        _SENSES.setdefault(_word, set()).update([_sense, *_IMPLIED.get(_sense, ())])
# Short words are found inside longer ones by chance, all but these.
_SHORT_PARTS = "id nr no num amt tag art ort bau net dag sin ouv"
_PARTS = {word for word in _SENSES if len(word) >= 4 or word in _SHORT_PARTS.split()}
_ENDINGS = {word for word in _PARTS if len(word) >= 5} - {"count", "total"} | {"jahr", "jaar", "code", "nr"}
# A day is better than a year, unless only the year is known to be that of the loss.
_DATE_RANKS = """
    loss-date claim-date plain-date loss-month loss-year claim-month claim-year
    unknown-date plain-month plain-year unknown-month unknown-year
    report-date report-month report-year start-date start-month start-year late-date late-month late-year
"""
#: Of the columns that draw no doubt as the date of loss.
LAST_SURE_RANK = _DATE_RANKS.split().index("unknown-year")

Kind = Literal[
    "amount", "maybe amount", "reserve", "claim", "claim id", "id", "date", "deductible", "limit", "censored",
    "count", "currency", "label", "other", "unknown",
]  # fmt: skip


@dataclass(frozen=True)
class Meaning:
    """What a name says. `complete` is true if every word of it is known."""

    kind: Kind
    senses: frozenset[str]
    complete: bool
    continental: bool


def _split_compound(word: str) -> list[str]:
    """Split "schadenbetrag" or "claimamount" into known words. An unknown first part is kept as it is."""
    if word in _SENSES or len(word) > 40:
        return [word]
    for cut in range(1, len(word) - 1):
        head, tail = word[:cut], word[cut:]
        if tail in _PARTS:
            for stem in (head, head.removesuffix("s"), head.removesuffix("e")):
                parts = _split_compound(stem)
                if all(part in _PARTS for part in parts):
                    return [*parts, tail]
    for cut in range(3, len(word) - 1):
        tail = word[cut:]
        if tail in _ENDINGS:
            return [*_split_compound(word[:cut].removesuffix("s")), tail]
    return [word]


@lru_cache(maxsize=4096)
def _unshortened(word: str) -> str:
    """The known word that "repor" or "occur" begins, if all that begin so have one sense."""
    longer = [known for known in _SENSES if len(word) >= 3 and word not in _SENSES and known.startswith(word)]
    return longer[0] if len({frozenset(_SENSES[known]) for known in longer}) == 1 else word


def _date_words(word: str) -> list[str]:
    """Split "repordate" and "dtoccur", which no two known words make up."""
    for rest in (re.sub(r"(date|dt)$", "", word), re.sub(r"^(date|dt)", "", word)):
        if word not in _SENSES and rest != word and _unshortened(rest) in _SENSES:
            return [rest, "date"]
    return [word]


def _words(name: str) -> list[str]:
    name = re.sub(r"[nN]\.?\s?[°º]|#|№", " no ", name)
    name = re.sub(r"(?i)(?<![a-z])o[/.]s(?![a-z])", " os ", name)
    # "Incurred 100%" is the whole claim, before any insurer's share.
    name = re.sub(r"100\s?%", " ", name).replace("%", " percent ")
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{3})", " ", name)
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<![a-z])as[ _-](of|at)(?![a-z])", "asof", plain(name)))
    parts = [
        part for word in words if word in _SENSES or not currencies(word) for part in _split_compound(word)
    ]
    parts = [each for part in parts for each in _date_words(part)]
    # Short words begin many others by chance, so they are completed only to tell one date from another.
    dated = any(_SENSES.get(part, set()) & {"date", "month", "year"} for part in parts)
    return [_unshortened(part) for part in parts] if dated else parts


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning:
    """Judge a column by its name alone.

    >>> [meaning(name).kind for name in ("Schadenhöhe", "N° sinistre", "Date of loss", "Sum insured", "Dam")]
    ['amount', 'claim id', 'date', 'other', 'unknown']
    """
    words = _words(name[:200])
    senses = frozenset(sense for word in words for sense in _SENSES.get(word, ()))
    complete = all(word in _SENSES for word in words)
    return Meaning(_kind(words, senses), senses, complete, any(word in _CONTINENTAL for word in words))


def _telling_senses(text: str, senses: frozenset[str]) -> frozenset[str]:
    """Drop the senses that only qualify another word, as in "Paid to date" and "Loss net of deductible"."""
    if re.search(r"\bto date\b", text):
        senses -= {"date"}
    if re.search(r"\b(days|years|age|lag|delay)\b", text):
        senses = senses - {"date", "month", "year"} | {"other"}
    if senses & {"amount", "loss"}:
        senses -= {"censored"}
        if re.search(r"\b(net|gross|after|before|less|plus|and|(in|ex)[ck]l\w*|nach|vor|apres|hors)\b", text):
            senses -= {"deductible", "limit", "other"}
    # An insured loss is a claim, but an insured sum is not.
    if "insured" in senses and not senses & {"loss", "claim"}:
        senses |= {"other"}
    return senses


def _kind(words: list[str], senses: frozenset[str]) -> Kind:
    text = " ".join(words)
    senses = _telling_senses(text, senses)
    if re.search(r"\b(number|no|num|numero) (of|de|di) .*[si]$", text):
        return "count"
    if "id" in senses or re.fullmatch(r"n (de )?(sinistre|sinistro|siniestro|dossier)", text):
        about_claims = senses & {"claim", "loss"} or set(words) <= {"id", "ref", "reference"}
        return "claim id" if about_claims and not senses & {"policy", "label", "amount"} else "id"
    if senses & {"date", "month", "year"}:
        return "date"
    kinds: tuple[Kind, ...] = ("deductible", "limit", "censored", "count", "other", "reserve")
    for kind in kinds:
        if kind in senses:
            return kind
    if "currency" in senses and "amount" not in senses:
        return "currency"
    if "label" in senses and ("amount" not in senses or "label" in _SENSES.get(words[-1], ())):
        return "label"
    if senses & {"amount", "loss"}:
        return "amount"
    if "total" in senses:
        return "maybe amount"
    return "id" if "policy" in senses else "claim" if "claim" in senses else "unknown"


def date_rank(name: str) -> tuple[int, str] | None:
    """Rank a column of dates as the date of loss, lowest first, with a doubt if it is something else.

    None for dates that have nothing to do with the loss, such as a date of birth.
    """
    found = meaning(name)
    senses = found.senses
    unit = next((unit for unit in ("date", "month", "year") if unit in senses), "date")
    of_the_policy = "policy" in senses and unit == "date"
    if senses & {"unrelated", "valuation"} or of_the_policy:
        return None
    if "report" in senses:
        subject, doubt = "report", "the date of report"
    elif senses & {"late", "amount", "policy"} or re.search(r"\b(to|bis)\W*$", plain(name)):
        subject, doubt = "late", "a date of payment, closing or underwriting"
    elif senses & {"event", "loss", "claim"}:
        subject, doubt = "loss" if senses & {"event", "loss"} else "claim", ""
    elif "start" in senses:
        subject, doubt = "start", "the start of an event, or else of a policy"
    else:
        subject, doubt = "plain" if found.complete and senses else "unknown", ""
    return _DATE_RANKS.split().index(f"{subject}-{unit}"), doubt

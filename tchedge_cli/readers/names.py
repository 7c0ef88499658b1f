"""What a column's heading says that it holds."""

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache


def plain(text: str) -> str:
    """Return text without case or accents."""
    if text.isascii():
        return text.lower()
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))


@lru_cache(maxsize=20_000)
def words(heading: str) -> frozenset[str]:
    """Return the plain words of a heading.

    >>> sorted(words("adjClose (USD)"))
    ['adj', 'close', 'usd']
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return frozenset(re.findall(r"[^\W\d_]+|%", plain(spaced)))


@lru_cache(maxsize=20_000)
def letters(name: str) -> str:
    """Return only the letters and digits of a name, in lower case."""
    return re.sub(r"[\W_]", "", plain(name))


def listed(names: Iterable[str]) -> str:
    """Spell the first few distinct names, for a message."""
    distinct = [name[:40] for name in dict.fromkeys(names)]
    return ", ".join(distinct[:8]) + (", ..." if len(distinct) > 8 else "")


class Kind(IntEnum):
    """What a column of figures holds, in order of preference."""

    ADJUSTED_CLOSE = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    UNKNOWN = 4
    NOT_A_CLOSE = 5


_SPELT_ABROAD: set[str] = set()


def _vocabulary(text: str) -> frozenset[str]:
    """Return these words in plain form, and keep any beyond ASCII for `has_a_foreign_heading`."""
    _SPELT_ABROAD.update(word for word in text.split() if not word.isascii())
    return words(text)


CRSP_PRICE = _vocabulary("prc altprc dlyprc mthprc")
_KINDS = {
    Kind.NOT_A_CLOSE: _vocabulary(
        "open opening high low volume vol pre prev previous prior change chg return returns ret % "
        "bid ask spread factor dividend dividends split splits average avg turnover quantity size "
        "traded strike erster eröffnung hoch tief volumen umsatz vortag ouverture haut bas "
        "apertura máximo mínimo massimo abertura anterior otwarcie wolumen открытия объем"
    ),
    Kind.ADJUSTED_CLOSE: _vocabulary(
        "adj adjusted adjclose adjustedclose bereinigt bereinigter ajusté ajustée ajustado "
        "ajustada ajus aggiustata aggiustato rettificata aangepaste 調整後終値"
    ),
    Kind.CLOSE: _vocabulary(
        "close closing closeprice prccd schluss schlusskurs clôture fermeture cierre chiusura "
        "fechamento slot slotkoers zamknięcie slutkurs sluttkurs stängning kapanış закрытие "
        "закрытия 收盘 收盘价 收盤 收盤價 終値 종가"
    ),
    Kind.LAST: _vocabulary(
        "last latest settle settlement zuletzt letzter dernier último laatste ostatnio şimdi"
    ),
    Kind.PRICE: CRSP_PRICE
    | _vocabulary(
        "price prices value nav mid kurs preis cours prix precio prezzo preço koers cena цена"
    ),
}
_FILLERS = _vocabulary("px dly mth daily official de di du usd eur gbp chf jpy inr cad aud")
_OTHER_VALUES = _vocabulary("book market time par face notional enterprise intrinsic")
_KNOWN = _FILLERS.union(*_KINDS.values())
DATE = _vocabulary(
    "date dates datetime time timestamp day datum fecha data dato tarih дата 日期 日付 날짜 "
    "caldt dt datadate unix epoch"
)
OTHER_DATES = _vocabulary(
    "ex expiry expiration maturity last record pay payment dividend earnings settlement close "
    "end updated"
)
IMPLIED = _vocabulary("implied iv ivol impvol vix")
CLOCK = _vocabulary("time zeit uhrzeit heure hora ora tijd время 时间 時刻")
YEAR = _vocabulary("year yr yyyy jahr année año anno ano jaar 年")
MONTH = _vocabulary("month mon mm monat mois mes mese maand 月")
DAY = _vocabulary("day date dd tag jour día giorno dag 日")
CODE = _vocabulary("ticker symbol tic code id isin wkn ric cusip permno permco gvkey")
LABEL = CODE | _vocabulary("name instrument security stock asset")


def _parts(heading: str) -> tuple[frozenset[str], frozenset[str]]:
    """Return a ticker that stands before a dot, as in LOW.Close, and the other words."""
    ticker = re.match(r"[A-Z]{1,5}\.(?=[A-Z][a-z])", heading)
    if not ticker:
        return frozenset(), words(heading)
    return words(ticker[0]), words(heading[ticker.end() :])


def kind_of(heading: str) -> Kind:
    """Return what a heading says that its column holds."""
    said = _parts(heading)[1]
    if re.match(r"last\W*close", plain(heading)) or ("value" in said and said & _OTHER_VALUES):
        return Kind.NOT_A_CLOSE
    if said - _KNOWN:
        said -= {"mid"}  # a mid cap
    return next((kind for kind, known in _KINDS.items() if said & known), Kind.UNKNOWN)


def subject_of(heading: str) -> frozenset[str]:
    """Return the words that say whose price it is, or which: none for an exact 'Close'."""
    ticker, said = _parts(heading)
    if said == {"adj"}:  # a bare Adj may be an adjustment factor
        return said
    return ticker | (said - _KNOWN)


def names_a_price(heading: str) -> bool:
    """Tell whether a heading is that of a close or another price to use."""
    return kind_of(heading) < Kind.UNKNOWN


def is_only(heading: str, vocabulary: frozenset[str]) -> bool:
    """Tell whether a heading has words, and all of them are in the vocabulary."""
    return frozenset() < words(heading) <= vocabulary


def has_a_foreign_heading(text: str) -> bool:
    """Tell whether the text holds a known heading with letters beyond ASCII, spelt right."""
    return any(word in text.lower() for word in _SPELT_ABROAD if len(word) > 1)

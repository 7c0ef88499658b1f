"""What a column's heading says that it holds."""

import re
import unicodedata
from enum import IntEnum


def plain(text: str) -> str:
    """Without case or accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(each for each in letters if not unicodedata.combining(each))


def words(heading: str) -> set[str]:
    """
    >>> sorted(words("adjClose (USD)"))
    ['adj', 'close', 'usd']
    """
    return set(re.findall(r"[^\W\d_]+|%", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))))


class Kind(IntEnum):
    """In order of preference."""

    ADJUSTED_CLOSE = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    UNKNOWN = 4
    NOT_A_CLOSE = 5


_SPELT_ABROAD: set[str] = set()


def _vocabulary(text: str) -> set[str]:
    _SPELT_ABROAD.update(word for word in text.split() if not word.isascii())
    return words(text)


_ADJUSTED = _vocabulary(
    "adj adjusted adjclose adjustedclose bereinigt bereinigter ajusté ajustée ajustado ajustada "
    "ajus aggiustata aggiustato rettificata aangepaste 調整後終値"
)
_CLOSE = _vocabulary(
    "close closing closeprice schluss schlusskurs clôture fermeture cierre chiusura fechamento "
    "slot slotkoers zamknięcie slutkurs sluttkurs stängning kapanış закрытие закрытия "
    "收盘 收盘价 收盤 收盤價 終値 종가"
)
_LAST = _vocabulary("last settle settlement zuletzt letzter dernier último laatste ostatnio şimdi")
_PRICE = _vocabulary(
    "price prices value nav kurs preis cours prix precio prezzo preço koers cena цена"
)
_NOT_A_CLOSE = _vocabulary(
    "open opening high low volume vol prev previous change chg return returns % bid ask factor "
    "dividend dividends split splits average avg turnover quantity traded "
    "erster eröffnung hoch tief volumen umsatz vortag ouverture haut bas apertura máximo mínimo "
    "massimo abertura anterior otwarcie wolumen открытия объем"
)
_DATE = _vocabulary(
    "date dates datetime time timestamp day datum fecha data dato tarih дата 日期 日付 날짜"
)
_TICKER = _vocabulary(
    "ticker symbol tic name code isin wkn ric permno instrument security stock asset"
)


def kind_of(heading: str) -> Kind:
    said = words(heading)
    for kind, vocabulary in (
        (Kind.NOT_A_CLOSE, _NOT_A_CLOSE),
        (Kind.ADJUSTED_CLOSE, _ADJUSTED),
        (Kind.CLOSE, _CLOSE),
        (Kind.LAST, _LAST),
        (Kind.PRICE, _PRICE),
    ):
        if said & vocabulary:
            return kind
    return Kind.UNKNOWN


def names_a_price(heading: str) -> bool:
    return kind_of(heading) < Kind.UNKNOWN


def names_a_date(heading: str) -> bool:
    return bool(words(heading) & _DATE)


def names_a_ticker(heading: str) -> bool:
    return bool(words(heading) & _TICKER) and not names_a_price(heading)


def has_a_foreign_heading(text: str) -> bool:
    """Whether a known word with letters beyond ASCII stands in it, spelt right."""
    return any(word in text.lower() for word in _SPELT_ABROAD)

"""A quote in volatility points: what added to every leg's volatility gives it."""

from dataclasses import replace

from tchedge_cli.marks.american import with_early_exercise
from tchedge_cli.marks.implied import HIGHEST
from tchedge_cli.marks.quoted import QuotedMarks
from tchedge_cli.model.book import Book
from tchedge_cli.model.market import Market

_MOST_ROUNDS = 30
_FIRST_STEP = 0.005
_TOLERANCE = 1e-7  # in volatility


def _value_with(book: Book, market: Market, shift: float) -> float:
    market = replace(market, volatility=market.volatility.map(lambda each: max(each + shift, 0.0)))
    legs = [
        leg if leg.volatility is None else replace(leg, volatility=leg.volatility + shift)
        for leg in book.legs
    ]
    european = [leg for leg in legs if not leg.early_exercise]
    american = with_early_exercise([leg for leg in legs if leg.early_exercise], market)
    return QuotedMarks(Book((*european, *american)), market).today()


def shift_to(price: float, book: Book, market: Market) -> float | None:
    """Return the shift that gives the book that price, by the secant method from no shift.

    There is none if the book has no vega, or if its value turns back before it gets there.
    """
    levels = market.volatility.levels(book.last_expiry)
    floor = -min(min(levels) if leg.volatility is None else leg.volatility for leg in book.legs)
    last, last_miss = 0.0, QuotedMarks(book, market).today() - price
    if abs(last_miss) <= 1e-12 * abs(price):
        return 0.0
    shift = _FIRST_STEP
    for _ in range(_MOST_ROUNDS):
        miss = _value_with(book, market, shift) - price
        if abs(miss - last_miss) <= 1e-12 * abs(price):
            return None
        step = miss * (shift - last) / (last_miss - miss)
        if abs(step) < _TOLERANCE:
            return shift + step
        # A far option's value is so convex that a whole step would overshoot.
        longest = max(abs(shift), -floor, _FIRST_STEP)
        following = max(shift + min(step, longest), (shift + floor) / 2)
        last, last_miss, shift = shift, miss, min(following, HIGHEST)
    return None

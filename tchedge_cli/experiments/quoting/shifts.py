"""A quote in volatility points: the shift of every leg's volatility that gives that price."""

from tchedge_cli.marks.base import Marks
from tchedge_cli.marks.day_count import shifted, shown
from tchedge_cli.marks.implied import HIGHEST

_MOST_ROUNDS = 30
_FIRST_STEP = 0.005
_TOLERANCE = 1e-7  # in volatility


def shifted_marks(marks: Marks, shift: float) -> Marks:
    """Return the marks with `shift` added to the volatility that is shown for every leg."""
    return marks.of(marks.book.map(lambda leg: shifted(leg, marks.market, shift)))


def shift_to(price: float, marks: Marks) -> float | None:
    """Return the shift that gives the book that price, by the secant method from no shift.

    There is none if the book has no vega, or if its value turns back before it gets there. A
    book's value need not rise with volatility, so the root has no bracket as one option's has.
    """
    book = marks.book
    market = marks.market
    floor = -min(min(shown(leg, market).levels(book.last_expiry)) for leg in book.legs)
    last = 0.0
    last_miss = marks.today() - price
    if abs(last_miss) <= 1e-12 * abs(price):
        return 0.0
    shift = _FIRST_STEP
    for _ in range(_MOST_ROUNDS):
        miss = shifted_marks(marks, shift).today() - price
        if abs(miss - last_miss) <= 1e-12 * abs(price):
            return None
        step = miss * (shift - last) / (last_miss - miss)
        if abs(step) < _TOLERANCE:
            return shift + step
        # A far option's value is so convex that a whole step would overshoot.
        longest = max(abs(shift), -floor, _FIRST_STEP)
        following = max(shift + min(step, longest), (shift + floor) / 2)
        last = shift
        last_miss = miss
        shift = min(following, HIGHEST)
    return None

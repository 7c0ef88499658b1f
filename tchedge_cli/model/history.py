"""A price history, oldest first, with one row a period."""

import math
from dataclasses import dataclass
from datetime import datetime, time

import numpy as np

from tchedge_cli.model.arrays import Array


@dataclass(frozen=True, repr=False)
class History:
    """A price history as it was read, oldest first. `read_prices` makes one.

    Attributes
    ----------
    source, column : str
        Where the prices came from.
    prices : numpy.ndarray
    dates : tuple of datetime, or None
    periods_per_year : float
        The rows in a year.
    dropped : int
        How many rows of the file held no price.

    Examples
    --------
    >>> len(tchedge.read_prices("sample").prices)
    2521
    """

    source: str
    column: str
    prices: Array
    dates: tuple[datetime, ...] | None
    periods_per_year: float
    dropped: int = 0
    is_adjusted: bool = False  # dividends are folded into the prices
    was_percent: bool = False  # the figures had percent signs, and are now fractions

    def __repr__(self) -> str:
        span = f" from {self.label(0)} to {self.label(-1)}" if self.dates else ""
        return f"<History of {self.column!r} in {self.source!r}: {len(self.prices):,} prices{span}>"

    @property
    def period(self) -> float:
        return 1 / self.periods_per_year

    @property
    def is_intraday(self) -> bool:
        return self.dates is not None and any(moment.time() != time() for moment in self.dates)

    @property
    def returns(self) -> Array:
        return np.diff(np.log(self.prices))

    @property
    def volatility(self) -> float | None:
        """The annualised sample standard deviation of log returns."""
        if len(self.prices) < 3:
            return None
        return float(self.returns.std(ddof=1)) * math.sqrt(self.periods_per_year)

    def payout(self, dividend_yield: float) -> float:
        """Return the dividend yield that is already folded into these prices.

        It must be taken back out of them, or the dividends would count twice.
        """
        return dividend_yield if self.is_adjusted else 0.0

    def trailing_volatility(self, rows: int) -> Array:
        """Return at each row from `rows` on the volatility of the `rows` returns up to it."""
        returns = self.returns
        running_sum = np.cumsum(np.append(0, returns))
        running_squares = np.cumsum(np.append(0, returns**2))
        # The difference of two running sums that are `rows` apart is the sum over that window.
        total = running_sum[rows:] - running_sum[:-rows]
        squares = running_squares[rows:] - running_squares[:-rows]
        variance = (squares - total * total / rows) / (rows - 1)
        return np.sqrt(np.maximum(variance, 0) * self.periods_per_year)

    def label(self, row: int) -> str | int:
        """Return a row's date, or its position from 1 where there are no dates."""
        return int(row) + 1 if self.dates is None else spell_date(self.dates[row])


def spell_date(moment: datetime) -> str:
    """Spell a date, with its time of day if it has one."""
    return moment.isoformat(" ").removesuffix(" 00:00:00")

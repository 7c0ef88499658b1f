"""The concave envelope of a payoff: the cheapest static hedge that never falls short."""

import numpy as np

from tchedge_cli.model.arrays import Array, Mask
from tchedge_cli.model.book import Book
from tchedge_cli.model.market import Market
from tchedge_cli.model.payoff import Payoff


class Envelope:
    """The least concave function that lies on or above a payoff."""

    def __init__(self, payoff: Payoff) -> None:
        self.payoff = payoff
        self.last_slope = float(payoff.slopes[-1])
        prices = np.append(0.0, payoff.strikes)
        values = payoff.upper_value(prices)
        # Wrap from zero, always to the steepest point ahead, until none beats the last slope.
        hull = [0]
        while hull[-1] + 1 < len(prices):
            last = hull[-1]
            ahead = last + 1
            slopes = (values[ahead:] - values[last]) / (prices[ahead:] - prices[last])
            if slopes.max() <= self.last_slope:
                break
            hull.append(ahead + int(slopes.argmax()))
        self.prices = prices[hull]
        self.values = values[hull]
        self.rounding = 1e-10 * (np.abs(values).max() + np.abs(payoff.slopes).max() * prices[-1])

    def value(self, price: Array) -> Array:
        beyond = np.maximum(price - self.prices[-1], 0.0)
        return np.interp(price, self.prices, self.values) + self.last_slope * beyond

    def slope_from_below(self, price: Array) -> Array:
        slopes = np.append(np.diff(self.values) / np.diff(self.prices), self.last_slope)
        return slopes[np.searchsorted(self.prices[1:], price, side="left")]

    def touches(self, price: Array) -> Mask:
        """Tell whether some static hedge worth the payoff at `price` covers it everywhere."""
        return self.payoff.upper_value(price) >= self.value(price) - self.rounding

    def is_highest(self, price: Array) -> Mask:
        """Tell whether cash equal to the payoff at `price` covers it everywhere."""
        bounded = self.last_slope * self.payoff.strikes[-1] <= self.rounding
        return bounded & (self.payoff.upper_value(price) >= self.values.max() - self.rounding)


def static_bounds(book: Book, market: Market) -> tuple[float, float]:
    """Return what the dearest static hedge below the book costs, and the cheapest above it."""

    def cheapest_cover(owed: Book) -> float:
        return sum(
            market.discount(payoff.expiry)
            * Envelope(payoff).value(np.array([market.forward(payoff.expiry)]))[0]
            for payoff in owed.payoffs
        )

    return -cheapest_cover(-book), cheapest_cover(book)

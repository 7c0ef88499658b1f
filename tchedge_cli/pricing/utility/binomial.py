"""One step back on a binomial lattice: a move in price, and the best trade before it.

This is the inner loop of the exact quote. Arrays are price x holding.
"""

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.pricing.utility.trades import ProportionalTrades, TradeCosts, after_best_trade

# While x² stays below this, three terms of the series give ln cosh x to 1e-5 of itself. Beyond it
# they stay convex and too high, which is harmless at a holding from which the hedger trades away.
_GENTLE = 0.1
_CHECK_EVERY = 16  # steps; going back from an expiry, the band only narrows
_TINY = 1e-8  # a squared gap that the exact form would round away


class BinomialStep:
    """The steps of one lattice, on one grid of holdings.

    If `is_quick`, it uses single precision and a series, which together move a cost by about 1e-5
    of itself. That is too much only where the costs of two large books will be subtracted.
    """

    def __init__(self, holdings: Array, is_quick: bool) -> None:
        self.holdings = holdings
        self.is_quick = is_quick
        self.proportional = ProportionalTrades(holdings.astype(np.float32 if is_quick else float))
        self.is_gentle = False  # when last checked, every gap inside the band was small
        self.steps_done = 0

    def move(self, costs: Array, per_forward: Array, of_book: Array) -> Array:
        """Return ln E exp over an up and a down move: their mean plus ln cosh of half their gap.

        An up move gains `per_forward` for each forward held, and loses `of_book`. Both are times γ.
        """
        self.steps_done += 1
        costs = costs.astype(self.proportional.holdings.dtype, copy=False)
        mean = costs[1:] + costs[:-1]
        mean *= 0.5
        gap = self.proportional.lines(per_forward, -of_book)
        gap += mean
        gap -= costs[1:]
        squares = gap * gap
        self.squares = squares
        series_limit = _GENTLE if self.is_quick else _TINY
        if self.is_gentle or squares.max() < series_limit:
            # ln cosh x is about x²/2 − x⁴/12 + x⁶/45, summed in place by Horner's rule.
            np.multiply(squares, 1 / 45, out=gap)
            for coefficient in (-1 / 12, 1 / 2):
                gap += coefficient
                gap *= squares
            return np.add(mean, gap, out=mean)
        # ln cosh x = |x| + ln((1 + exp(−2|x|)) / 2), which cannot overflow.
        mean += np.abs(gap, out=gap)
        gap *= -2
        np.maximum(gap, -40, out=gap)  # underflow is slow
        np.exp(gap, out=gap)
        gap += 1
        gap *= 0.5
        mean += np.log(gap, out=gap)
        return mean

    def trade(self, costs: Array, tariff: TradeCosts) -> Array:
        """Return the better of trading and waiting. Overwrites `costs`."""
        if tariff.fee:
            return after_best_trade(costs, self.holdings, tariff)
        # Trades are then tiny, so impact costs nothing.
        _, edges = self.proportional.apply(costs, tariff)
        if self.is_quick and self.steps_done % _CHECK_EVERY == 1:
            self.is_gentle = self.squares[np.arange(len(costs)), edges].max() < _GENTLE
        return costs

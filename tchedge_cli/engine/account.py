"""One strategy's shares and cash on a block of paths, in present value."""

import numpy as np

from tchedge_cli.marks.base import Marks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.base import AnyStrategy


class Account:
    """The shares, the cash and the costs of one strategy, on each path of a block."""

    def __init__(self, strategy: AnyStrategy, problem: Problem, paths: int) -> None:
        self.strategy = strategy
        self.hedger = strategy.hedger()
        self.tariff = problem.costs
        self.dust = problem.dust
        self.holding = np.zeros(paths)
        self.cash = np.zeros(paths)  # from shares and payoffs; costs are kept apart
        self.costs = np.zeros(paths)
        self.mark: Array | None = None  # paid for what is left at a horizon
        # Trades are counted in bytes, which is several times faster, and carried before they wrap.
        self._carried = np.zeros(paths)
        self._recent = np.zeros(paths, np.uint8)
        self._dates = 0

    @property
    def trades(self) -> Array:
        return self._carried + self._recent

    def collect(self, tick: Tick, discount: float, cash: float, stock: float) -> None:
        """Collect the dividends of one step.

        `cash` is paid for each share, in present value. Reinvesting the yield would turn one share
        into `stock` shares.
        """
        if self.tariff.lot:  # a part of a lot cannot be held
            self.cash += self.holding * (cash + discount * (stock - 1) * tick.spot)
            return
        if cash:
            self.cash += cash * self.holding
        self.holding = self.holding * stock

    def rebalance(self, tick: Tick, discount: float) -> None:
        """Trade to the holding that the rule wants, and count the trade."""
        free = tick.time == 0 and not self.tariff.entry
        target = self.hedger.enter_free(tick) if free else self.hedger.rebalance(tick, self.holding)
        size = self._move(tick, discount, self.tariff.in_lots(target), charged=not free)
        self._recent += (size > self.dust).view(np.uint8)
        self._dates += 1
        if not self._dates % 255:
            self._carried = self.trades
            self._recent = np.zeros_like(self._recent)

    def close(self, tick: Tick, discount: float, marks: Marks, at_market: bool) -> None:
        """Unwind, and pay for what is left at the market's `marks` or else at the rule's own."""
        self._move(tick, discount, np.zeros_like(self.holding), charged=self.tariff.exit)
        if marks.book.alive(tick.time):
            if at_market:
                self.mark = marks.value(tick)
            else:
                self.mark = self._own_mark(tick, marks)
            self.cash -= discount * self.mark

    def _own_mark(self, tick: Tick, marks: Marks) -> Array:
        """Return the rule's own value of what is left, moved by any repricing in the market.

        A value at a fixed volatility cannot ignore that the market has repriced the book.
        """
        own = self.hedger.mark(tick)
        if own is not None:
            return own
        strategy = self.strategy
        return strategy.mark(tick) + (0.0 if strategy.follows_world else marks.repricing(tick))

    def _move(self, tick: Tick, discount: float, target: Array, charged: bool) -> Array:
        """Trade to `target`, and return the size of the trade."""
        shares = target - self.holding
        self.holding = target
        self.cash -= _discounted(shares * tick.spot, discount)
        if charged and self.tariff.asymmetry:
            self.costs += _discounted(self.tariff.bill(shares, tick.spot, self.dust), discount)
        np.abs(shares, out=shares)
        if charged and not self.tariff.asymmetry:  # which spares the inner loop an array
            self.costs += _discounted(self.tariff.charge(shares, tick.spot, self.dust), discount)
        return shares


def _discounted(money: Array, discount: float) -> Array:
    """Return `money` in present value, overwriting the array."""
    if discount != 1:
        money *= discount
    return money

"""P&L split by full revaluation, into parts that add up exactly on each path."""

from collections.abc import Sequence

from tchedge_cli.engine.account import Account
from tchedge_cli.marks.base import Marks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick

PARTS = ("opening_mark", "pnl_gamma_theta", "pnl_vega", "pnl_delta")


class Explainer:
    """Splits each account's P&L into `PARTS`, as the ledger calls it after each date.

    Money is in present value.
    """

    def __init__(self, marks: Marks) -> None:
        self.marks = marks
        self.market = marks.market
        self.before: Tick | None = None

    def __call__(self, tick: Tick, accounts: Sequence[Account]) -> None:
        discount = self.market.discount(tick.time)
        mark = discount * self.marks.value(tick)
        if self.before is None:
            self.opening_mark = mark
            self.gamma_theta = 0 * mark
            self.vega = 0 * mark
            self.off_delta = [0 * mark for _ in accounts]
        else:
            self._step(self.before, tick, mark)
        self.before = tick
        self.mark = mark
        self.delta = self.marks.delta(tick)
        self.holdings = [account.holding for account in accounts]
        # At a horizon a rule may mark to a value of its own, which takes back some of its edge.
        self.rest = [0.0 if each.mark is None else mark - discount * each.mark for each in accounts]

    def _step(self, before: Tick, tick: Tick, mark: Array) -> None:
        """Add the P&L between two dates to each part. `mark` is the book's value at the later."""
        market = self.market
        discount = self.market.discount(tick.time)
        cash, stock = market.payout(before.time, tick.time)
        gain = discount * stock * tick.spot + cash - market.discount(before.time) * before.spot
        stale = self.marks.as_of(before)
        unchanged = mark if stale is self.marks else discount * stale.value(tick)
        paid = discount * self.marks.book.paid(tick.time, tick.spot)
        self.vega = self.vega + unchanged - mark
        self.gamma_theta = self.gamma_theta + self.delta * gain - (unchanged + paid - self.mark)
        pairs = zip(self.off_delta, self.holdings, strict=True)
        self.off_delta = [total + (held - self.delta) * gain for total, held in pairs]

    def parts(self, account: int) -> dict[str, Array]:
        """Return one account's parts of P&L, from the start to the latest date."""
        parts = (
            self.opening_mark - self.rest[account],
            self.gamma_theta,
            self.vega,
            self.off_delta[account],
        )
        return dict(zip(PARTS, parts, strict=True))

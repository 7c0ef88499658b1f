"""Following a solved policy between the nodes of its grid."""

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.utility.decisions import Decision
from tchedge_cli.pricing.utility.induction import Policy
from tchedge_cli.pricing.utility.trades import aimed
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.hedgers import Band, Hedger


class PolicyHedger(Hedger):
    """A rule that reads its band from a solved policy."""

    def __init__(self, policy: Policy, problem: Problem) -> None:
        self.policy, self.market, self.end = policy, problem.market, problem.end
        self.remote = problem.marks.of(policy.remote)
        self.near = problem.marks.of(problem.liability + -policy.remote)

    def enter_free(self, tick: Tick) -> Array:
        shares = self.market.shares_per_forward(self.end, tick.time)
        return self.policy.free_entry * shares + self._remote_delta(tick)

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return self.advise(tick, held).apply(held)

    def _remote_delta(self, tick: Tick) -> Array:
        """Return the delta of the options that the programme left out.

        Options out of reach are hedged at delta once a price comes their way after all.
        """
        delta = self.remote.delta(tick)
        if self.policy.remote.legs:
            delta[np.abs(delta) < 1e-6 * self.policy.remote.size] = 0.0
        return delta

    def advise(self, tick: Tick, held: Array) -> Band:
        date = int(np.abs(self.policy.dates - tick.time).argmin())
        decision, nodes = self.policy.decisions[date], self.policy.nodes[date]
        log_growth = np.log(self.market.growth(self.end, tick.time))
        shares = self.market.shares_per_forward(self.end, tick.time)
        place, shift = (
            nodes.place(tick.log_spot + log_growth, tick.state),
            self._remote_delta(tick),
        )
        if (beyond := place.beyond).any():
            # Past the grid, the band keeps its distance from delta.
            spots = tick.spot[beyond], np.exp(place.edge - log_growth)
            here, there = (self.near.delta(Tick.at(tick.time, spot)) for spot in spots)
            shift[beyond] += here - there
        lines = place.read(decision.band * shares)
        lines += shift
        band = Band(*lines)
        if decision.aims is not None:
            for target, is_due in (
                (band.buy_to, held < band.lower),
                (band.sell_to, held > band.upper),
            ):
                due = np.flatnonzero(is_due)
                aims = place.read(decision.aims * shares, due)
                target[due] = aimed(held[due] - shift[due], aims) + shift[due]
        if decision.flat is not None:
            nearest = np.take_along_axis(place.nodes, place.weights.argmax(axis=0)[None], axis=0)[0]
            *ranges, kept = decision.flat.take(nearest, axis=1)
            forwards, stays = held / shares, (kept > 0) & (shift == 0)
            for target, (low, high) in ((band.buy_to, ranges[:2]), (band.sell_to, ranges[2:])):
                target[(low <= forwards) & (forwards <= high) & (shift == 0)] = 0.0
            lines[:, stays & (held == 0) & ((band.lower > 0) | (band.upper < 0))] = 0.0
        return band


class DifferenceHedger(Hedger):
    """What the book adds to an investor's band: Whalley and Wilmott (1999), after eq. (59).

    A band that the book narrows is closed at its middle.
    """

    def __init__(self, with_book: Policy, without: Policy, problem: Problem) -> None:
        self.with_book, self.without = (
            PolicyHedger(
                policy._replace(
                    decisions=[Decision(each.band, None, None) for each in policy.decisions]
                ),
                posed,
            )
            for policy, posed in ((with_book, problem), (without, problem.without_book()))
        )

    def enter_free(self, tick: Tick) -> Array:
        return self.with_book.enter_free(tick) - self.without.enter_free(tick)

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return self.advise(tick, held).apply(held)

    def difference(self, tick: Tick) -> Band:
        """Return the difference of the two bands, whose edges may have crossed."""
        ours, alone = (each.advise(tick, tick.spot) for each in (self.with_book, self.without))
        return Band(*np.subtract(ours, alone))

    def advise(self, tick: Tick, held: Array) -> Band:
        lower, buy_to, sell_to, upper = self.difference(tick)
        middle = (lower + upper) / 2
        lower, upper = np.minimum(lower, middle), np.maximum(upper, middle)
        return Band(lower, buy_to.clip(lower, upper), sell_to.clip(lower, upper), upper)

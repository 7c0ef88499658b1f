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
        self.policy = policy
        self.market = problem.market
        self.end = problem.end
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
        decision = self.policy.decisions[date]
        nodes = self.policy.nodes[date]
        log_growth = np.log(self.market.growth(self.end, tick.time))
        shares = self.market.shares_per_forward(self.end, tick.time)
        place = nodes.place(tick.log_spot + log_growth, tick.state)
        shift = self._remote_delta(tick)
        beyond = place.beyond
        if beyond.any():
            # Past the grid, the band keeps its distance from delta.
            edge_spot = np.exp(place.edge - log_growth)
            here = self.near.delta(Tick.at(tick.time, tick.spot[beyond]))
            at_edge = self.near.delta(Tick.at(tick.time, edge_spot))
            shift[beyond] += here - at_edge
        lines = place.read(decision.band * shares)
        lines += shift
        band = Band(*lines)
        if decision.aims is not None:
            # Where a trade ends depends on the holding from which it starts.
            for target, is_due in (
                (band.buy_to, held < band.lower),
                (band.sell_to, held > band.upper),
            ):
                due = np.flatnonzero(is_due)
                aims = place.read(decision.aims * shares, due)
                target[due] = aimed(held[due] - shift[due], aims) + shift[due]
        if decision.flat is not None:
            # Holding exactly nothing does not interpolate, so the nearest node decides it.
            nearest = np.take_along_axis(place.nodes, place.weights.argmax(axis=0)[None], axis=0)[0]
            buy_low, buy_high, sell_low, sell_high, kept = decision.flat.take(nearest, axis=1)
            forwards = held / shares
            is_unshifted = shift == 0
            band.buy_to[(buy_low <= forwards) & (forwards <= buy_high) & is_unshifted] = 0.0
            band.sell_to[(sell_low <= forwards) & (forwards <= sell_high) & is_unshifted] = 0.0
            stays_flat = (kept > 0) & is_unshifted & (held == 0)
            excludes_zero = (band.lower > 0) | (band.upper < 0)
            lines[:, stays_flat & excludes_zero] = 0.0
        return band


def _bands_only(policy: Policy) -> Policy:
    """Return the policy with each date's decision reduced to its band."""
    decisions = [Decision(each.band, aims=None, flat=None) for each in policy.decisions]
    return policy._replace(decisions=decisions)


class DifferenceHedger(Hedger):
    """What the book adds to an investor's band: Whalley and Wilmott (1999), after eq. (59).

    A band that the book narrows is closed at its middle.
    """

    def __init__(self, with_book: Policy, without: Policy, problem: Problem) -> None:
        self.with_book = PolicyHedger(_bands_only(with_book), problem)
        self.without = PolicyHedger(_bands_only(without), problem.without_book())

    def enter_free(self, tick: Tick) -> Array:
        return self.with_book.enter_free(tick) - self.without.enter_free(tick)

    def rebalance(self, tick: Tick, held: Array) -> Array:
        return self.advise(tick, held).apply(held)

    def difference(self, tick: Tick) -> Band:
        """Return the difference of the two bands, whose edges may have crossed."""
        ours = self.with_book.advise(tick, tick.spot)
        alone = self.without.advise(tick, tick.spot)
        return Band(*np.subtract(ours, alone))

    def advise(self, tick: Tick, held: Array) -> Band:
        lower, buy_to, sell_to, upper = self.difference(tick)
        middle = (lower + upper) / 2
        lower = np.minimum(lower, middle)
        upper = np.maximum(upper, middle)
        return Band(lower, buy_to.clip(lower, upper), sell_to.clip(lower, upper), upper)

"""The exact indifference price under continuous trading.

This is the problem of Hodges and Neuberger and of Davis, Panas and Zariphopoulou, stated in
section 2 of Whalley and Wilmott (1999). A binomial step keeps the market complete, so the book is
its own delta, and what is left to price is the cost of tracking that delta. The errors of the
lattice and of the holding grid both fall as 1/steps, and are extrapolated away.

A drift μ other than r only adds Merton's holding to the target, since changing the measure is the
same as owing (μ − r)/(γσ²) times the log of the price.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import INSTANT
from tchedge_cli.model.market import Tick
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.numerics.black_scholes import expected_payoff
from tchedge_cli.numerics.interpolation import cubic
from tchedge_cli.pricing.forward_marks import ForwardMarks
from tchedge_cli.pricing.outlook import expiries_that_matter, price_samples, time_value_legs
from tchedge_cli.pricing.surface import richardson
from tchedge_cli.pricing.utility.binomial import BinomialStep
from tchedge_cli.pricing.utility.holdings import Hedges, HoldingGrid, on_lots
from tchedge_cli.pricing.utility.trades import TradeCosts, best_holding, between_nodes
from tchedge_cli.problem import Problem
from tchedge_cli.threads import checkpoint

STEPS = (40, 80, 160, 320, 640, 1280, 2560)  # of each lattice, from the coarsest to the finest
_LEAST_REACH = 2.6  # in sd, to which the steps add: 3.9 on the coarsest lattice, 5.4 on the finest
_SAME_EXPIRY = 1 / 400  # of the variance so far; a shorter stage would need too many prices


class Tracking(NamedTuple):
    """What it costs to follow a book's delta, and the slope of the quote."""

    cost: float  # today's money beyond Black-Scholes, without the first trade and the unwind
    delta: float  # of the whole quote


class LatticeStage(NamedTuple):
    """The time between two expiries, in variance since today, with a lattice of its own."""

    start: float
    end: float
    share: float  # of the steps
    grid: HoldingGrid
    opens: float  # the time at which it starts
    closes: float  # the time at which it ends
    line: float  # the holding that hedges what the options leave, which shifts the lots


class Layer(NamedTuple):
    """The solution at one time."""

    forwards: Array
    holdings: Array
    line: float  # as in `LatticeStage`
    fair: Array  # the lattice's own value of the options, without costs
    costs: Array  # γ times the certainty equivalent of tracking them, by price and holding


class Lattice:
    """The cost of hedging with free ends, or if `is_all_in` with the ends that `costs` charge."""

    def __init__(self, problem: Problem, is_all_in: bool = False) -> None:
        self.is_all_in = is_all_in
        self._solved: dict[int, Tracking] = {}
        self.problem = problem
        market = problem.market
        options = time_value_legs(problem.marks).near
        self.forward = market.forward(problem.end)
        # Where marks differ from the lattice's own values, the hedger tracks the marks.
        self.marks: ForwardMarks | None = None
        if problem.is_skewed:
            self.marks = ForwardMarks(problem.marks.of(options), problem.end)
        is_slow = problem.costs.fee and not problem.costs.is_affine
        self.steps = STEPS[:-2] if is_slow else STEPS
        self.payoffs = [
            (market.variance.integral(0, payoff.expiry), payoff)
            for payoff in options.in_forward_terms(market, problem.end)
        ]

    def approximations(self) -> Iterator[Tracking]:
        """Yield ever finer solutions.

        Each is extrapolated from a lattice and from one with a quarter of its steps.
        """
        costs = []
        for steps in self.steps:
            cost, delta = self.solved(steps)
            costs.append(cost)
            if len(costs) > 2:
                yield Tracking(richardson(costs[-3], cost), delta)

    def rough_cost(self) -> float:
        """Return the cost from two coarse lattices, which is quick enough to repeat."""
        return richardson(self.solved(80).cost, self.solved(320).cost)

    def solved(self, steps: int) -> Tracking:
        """Return the solution on a lattice of that many steps."""
        if steps not in self._solved:
            self._solved[steps] = self._solve(steps)
        return self._solved[steps]

    def _solve(self, steps: int) -> Tracking:
        """Roll back through every stage, and read the cost and the delta at today's price."""
        problem = self.problem
        market = self.problem.market
        delta = problem.marks.delta(problem.now)[0]
        layer = None
        for stage in reversed(self.stages):
            layer = self._rolled_back(stage, steps, layer)
        if layer is None or not (self.payoffs or self.is_all_in or problem.invests):
            return Tracking(0.0, delta)
        costs = self._after_entry(layer) / problem.aversion
        slope = (costs[-1] - costs[0]) / (layer.forwards[-1] - layer.forwards[0])
        cost = market.discount(problem.end) * costs[len(costs) // 2]
        return Tracking(cost, delta + market.shares_per_forward(problem.end) * slope)

    def _after_entry(self, layer: Layer) -> Array:
        """Return the cost at each of today's prices, from the best first holding."""
        costs = self.problem.costs
        holdings = layer.holdings
        line = layer.line
        if not (self.is_all_in and costs.entry):
            best = costs.in_lots(best_holding(layer.costs, holdings) + line) - line
            return np.diag(cubic(holdings, layer.costs.T, best))
        tariff = TradeCosts(self.problem, 0.0, layer.forwards, 0.0)
        flat = int(np.abs(holdings + line).argmin())
        entered = layer.costs + tariff.charge(holdings + line)
        best = costs.in_lots(best_holding(entered, holdings, flat) + line) - line
        entering = between_nodes(entered, holdings, best[:, None])[:, 0]
        return np.minimum(entering, layer.costs[:, flat])

    @cached_property
    def stages(self) -> list[LatticeStage]:
        """The stages of the life, earliest first, each with its holdings and share of the steps."""
        problem = self.problem
        market = self.problem.market
        books = [time_value_legs(problem.marks.of(book)).near for book in problem.books]
        times: list[float] = []
        expiries = {leg.expiry for book in books for leg in book.legs}
        if self.is_all_in:  # shares are dropped even where there was no gamma to hedge
            expiries |= {each for each in expiries_that_matter(problem.marks) if each > INSTANT}
        if self.is_all_in or problem.invests:
            expiries.add(problem.end)
        for expiry in sorted(expiries, reverse=True):
            if not times or self._are_apart(expiry, times[0]):
                times.insert(0, expiry)
        rest = problem.liability + -time_value_legs(problem.marks).near
        lines = [
            sum(
                each.mean_slope(np.array([self.forward]))[0]
                for each in rest.in_forward_terms(market, problem.end)
                if each.expiry >= time
            )
            for time in times
        ]
        grids = []
        needs = []
        for start, end, line in zip([0.0, *times], times, lines, strict=False):
            seen = [(book, each) for each in price_samples(market, [start, end]) for book in books]
            hedges = (Hedges.of(problem, book, sample) for book, sample in seen)
            reaching = -line if self.is_all_in else None
            grids.append(HoldingGrid(problem, hedges, reaching=reaching))
            # A stage's error is its variance times its mean squared gamma, over its steps.
            length = market.variance.integral(start, end)
            errors = (
                weights @ (problem.marks.of(book).gamma(tick) * tick.spot**2) ** 2
                for book, (tick, weights) in seen
            )
            needs.append((math.sqrt(length * sum(errors)) + 1e-300, math.sqrt(length)))
        if not grids:
            return []
        shares = (needs / np.sum(needs, axis=0)).mean(axis=1)
        ends = [market.variance.integral(0, time) for time in times]
        starts = [0.0, *ends]
        opens = [0.0, *times]
        return [
            LatticeStage(
                start=starts[n],
                end=ends[n],
                share=shares[n],
                grid=grids[n],
                opens=opens[n],
                closes=times[n],
                line=lines[n],
            )
            for n in range(len(times))
        ]

    def _are_apart(self, earlier: float, later: float) -> bool:
        """Tell whether enough variance lies between two expiries for a stage of its own."""
        variance = self.problem.market.variance
        return variance.integral(earlier, later) > _SAME_EXPIRY * variance.integral(0, later)

    def _rolled_back(self, stage: LatticeStage, steps: int, later: Layer | None) -> Layer:
        """Return the solution at a stage's start, from that at the start of the next stage."""
        problem = self.problem
        variance = self.problem.market.variance
        aversion = problem.aversion
        total = variance.integral(0, problem.end)
        coarsest_count = max(1, round(stage.share * self.steps[0]))
        count = max(1, round(coarsest_count * steps / self.steps[0]))
        holdings = stage.grid.at(math.sqrt(steps / 1600))
        if self.is_all_in:  # holding nothing must be a choice
            holdings[np.abs(holdings + stage.line).argmin()] = -stage.line
        holdings = on_lots(holdings, problem.costs.lot, stage.line)
        step_variance = (stage.end - stage.start) / count
        jump = math.sqrt(step_variance)
        # The reach grows with the steps, so the error estimate also sees a tail that was cut off.
        sds = _LEAST_REACH + math.log(steps, 16)
        cone = sds * np.sqrt(stage.start / step_variance + np.arange(count + 1)) + 4
        reaches = [2 * math.ceil(cone[0] / 2)]
        for limit in cone[1:]:
            reaches.append(reaches[-1] + (1 if reaches[-1] < limit else -1))

        widest = max(reaches)
        nodes = self.forward * np.exp(jump * np.arange(-widest, widest + 1) - stage.start / 2)

        def forwards(step: int) -> Array:
            reach = reaches[step]
            return nodes[widest - reach : widest + reach + 1 : 2] * math.cosh(jump) ** -step

        at_expiry = self._at_expiry(stage, forwards(count), holdings, jump, later)
        forward = at_expiry.forwards
        fair = at_expiry.fair
        costs = at_expiry.costs
        span = float(np.ptp(stage.grid.nodes))
        ratio = math.exp(2 * jump)
        is_quick = len(problem.books) == 1 and not problem.costs.fee
        step_back = BinomialStep(holdings, is_quick)
        for step in reversed(range(count)):
            checkpoint()
            forward = forwards(step)
            if len(fair) <= len(forward):  # beyond the reach there is no gamma
                below = (fair[0] - fair[1]) / ratio
                above = (fair[-1] - fair[-2]) * ratio
                fair = np.concatenate([[fair[0] + below], fair, [fair[-1] + above]])
                costs = np.concatenate([costs[:1], costs, costs[-1:]])
            half_rise = (fair[1:] - fair[:-1]) / 2
            left = total - stage.start - step * step_variance
            time = problem.end - variance.time_before(problem.end, left)
            tracked = aversion * half_rise
            if problem.invests:
                tracked += jump * (problem.market.drift - problem.market.rate) / variance.at(time)
            costs = step_back.move(costs, aversion * math.tanh(jump) * forward, tracked)
            if self.marks:
                fair = self.marks.value(time, forward, stage.opens, smoothing=step_variance)
            else:
                fair = fair[:-1] + half_rise
            if step or stage.start:
                costs = step_back.trade(costs, TradeCosts(problem, time, forward, span))
        return Layer(
            forwards=forward,
            holdings=holdings,
            line=stage.line,
            fair=fair,
            costs=costs.astype(float),
        )

    def _at_expiry(
        self, stage: LatticeStage, forward: Array, holdings: Array, jump: float, later: Layer | None
    ) -> Layer:
        """Return the solution at a stage's end, from the next stage's."""
        due = [payoff for variance, payoff in self.payoffs if stage.start < variance <= stage.end]
        # One more step's variance smooths the kinks.
        paid = sum((expected_payoff(each, forward, jump) for each in due), np.zeros_like(forward))
        tariff = TradeCosts(self.problem, stage.closes, forward, 0.0)
        whole = holdings + stage.line
        if later is None:
            is_charged = self.is_all_in and self.problem.costs.exit
            costs = tariff.charge(-whole) * (is_charged & (np.abs(whole) > self.problem.dust))
            return Layer(
                forwards=forward, holdings=holdings, line=stage.line, fair=paid, costs=costs
            )
        kept = cubic(later.forwards, later.fair, forward)
        if self.is_all_in:
            carried = np.tile(whole - later.line, (len(forward), 1))
        else:
            carried = self._after_free_unwind(stage, forward, holdings, kept, paid)
        inside = forward.clip(later.forwards[0], later.forwards[-1])
        ahead = cubic(later.forwards, later.costs, inside)
        rows = zip(carried, ahead, strict=True)
        costs = np.array([np.interp(held, later.holdings, row) for held, row in rows])
        # A holding beyond the next stage's grid pays for the trade to that grid's nearest end.
        beyond = carried.clip(later.holdings[0], later.holdings[-1]) - carried
        to_buy, to_sell = tariff.per_forward
        costs += np.where(beyond > 0, to_buy, -to_sell) * beyond
        return Layer(
            forwards=forward, holdings=holdings, line=stage.line, fair=kept + paid, costs=costs
        )

    def _after_free_unwind(
        self, stage: LatticeStage, forward: Array, holdings: Array, kept: Array, paid: Array
    ) -> Array:
        """Return what is left of each holding once the expiring options' shares go at no cost.

        Those shares are their delta, and their part of the holding's distance from its target.
        `kept` and `paid` are the values of the options that stay and that go.
        """
        problem = self.problem
        time = stage.closes

        def in_play(low: float, high: float) -> Array:
            """Sum `_in_play` over the payoffs that fall due between two variances since today."""
            total = sum(
                self._in_play(payoff, forward, stage.end, variance)
                for variance, payoff in self.payoffs
                if low < variance <= high and payoff.corners
            )
            return total + np.full_like(forward, 1e-300)

        going = in_play(stage.start, stage.end)
        staying = in_play(stage.end, math.inf)
        target = np.gradient(kept, forward)[:, None]
        dropped = np.gradient(paid, forward)[:, None]
        now = Tick.at(time, forward / problem.market.growth(problem.end, time))
        shares = problem.market.shares_per_forward(problem.end, time)
        target += problem.merton_holding(now)[:, None] / shares
        return target + (staying / (staying + going))[:, None] * (holdings - target - dropped)

    def _in_play(self, payoff: Payoff, forward: Array, elapsed: float, variance: float) -> Array:
        """Sum the squared bends, weighted by the chance that each strike has been or is near."""
        strikes, bends, _ = np.transpose(payoff.corners)
        then = np.log(strikes / self.forward)
        now = np.log(strikes / forward[:, None])
        remote = np.maximum(2 * then * now / elapsed, 0.0)  # of a Brownian bridge
        if variance > elapsed:
            remote = np.minimum(remote, now * now / (2 * (variance - elapsed)))
        return np.exp(-2 * remote) @ np.square(bends)

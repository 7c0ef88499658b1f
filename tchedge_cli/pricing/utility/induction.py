"""The utility-maximising trades on given dates, by backward induction.

One loop serves every kind of dynamics, which supplies the grid of prices and each step on it.
Steps are cut at 5.5 standard deviations. Some cut is needed: with unbounded moves, any short
exposure has infinite exponential disutility.

Where legs are marked apart from how prices move, each step's loss is that of the marked value less
its mean. The carry that the difference of volatilities earns is then no reason to leave delta.

A drift other than the rate acts as a payoff in the log of the price, as in `lattice.py`.

Money is that of the last expiry, times the risk aversion γ, and holdings are forward contracts.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tchedge_cli.dynamics.grid import GridStep, PriceGrid, TooSteep
from tchedge_cli.dynamics.lognormal import LognormalStep
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.dates import SAME_TIME, distinct_times
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.numerics.expectation import lines
from tchedge_cli.numerics.interpolation import cubic
from tchedge_cli.pricing.aversion import lower_aversion
from tchedge_cli.pricing.forward_marks import ForwardMarks
from tchedge_cli.pricing.utility.choices import Choices, unwinding_beyond
from tchedge_cli.pricing.utility.decisions import Decision, decide, exit_corner
from tchedge_cli.pricing.utility.tails import Tails
from tchedge_cli.pricing.utility.trades import TradeCosts, best_holding, between_nodes
from tchedge_cli.problem import Problem
from tchedge_cli.threads import checkpoint, report_progress

STEP_REACH = 5.5  # the standard deviations at which a step is cut


class Policy(NamedTuple):
    """The best trades at each date, price and holding."""

    dates: Array
    grid: PriceGrid
    decisions: list[Decision]
    nodes: list[PriceGrid]  # for each date, the part of the grid that its decision covers
    free_entry: float  # the best first holding, if it costs nothing
    cost: float  # today's money beyond the value without costs, from that holding
    cost_all_in: float  # the same from the problem's own holding, if the entry is charged
    # The same at each of the grid's times, on the nodes then in reach, in money at the end.
    costs_ahead: list[Array]
    remote: Book  # options out of reach, and legs that expire now, which the decisions leave out
    rests_on_rare_steps: bool  # these two are known only for lognormal prices
    rests_on_rare_prices: bool

    @property
    def bands(self) -> Array:
        return np.array([decision.band for decision in self.decisions])


class Induction:
    """The programme's state at one time, which `solve` takes from the last expiry to today."""

    def __init__(self, problem: Problem, dates: Array, fineness: float, cut: float) -> None:
        market = problem.market
        end = problem.end
        self.problem = problem
        self.dates = dates
        self.choices = Choices(problem, fineness)
        near = problem.liability + -self.choices.remote
        self.unpaid = [each for each in near.in_forward_terms(market, end) if each]
        self.owed: list[Payoff] = []
        self.marks = ForwardMarks(problem.marks.of(near), end) if problem.is_skewed else None
        times = distinct_times(np.array([*dates, *(each.expiry for each in self.unpaid), end]))
        self.grid = problem.dynamics.grid(market.forward(end), times, fineness, cut)
        self.nodes = self.grid.at(-1)
        self.tails = Tails(self.grid)
        self.forward = self.nodes.forwards()
        self.steps: dict[tuple[float, float], GridStep] = {}
        # By row and price, the book's value without costs. It is rolled back on the same grid, so
        # that the grid's error cancels from `excess`: what hedging adds to it, for each holding.
        self.fair = np.zeros_like(self.forward)
        self.excess = self.choices.unwinding(self.forward.ravel()).reshape(*self.forward.shape, -1)

    def solve(self) -> Policy:
        """Roll back to today, deciding on each date."""
        problem = self.problem
        dates = self.dates
        times = self.grid.times
        decisions: list[Decision] = []
        nodes: list[PriceGrid] = []
        ahead = [np.zeros(self.forward.size)]
        for done, (later, time) in enumerate(pairwise(times[::-1])):
            checkpoint()
            if problem.world:
                report_progress(done, len(times))
            holdings = self.choices.at(time)
            self._pay(later)
            self._step_back(time, later, self.grid.at(-2 - done), holdings)
            ahead.append(self.excess.min(axis=2).ravel() / problem.aversion)
            if not time:
                today = self.nodes.today(self.excess).copy()
            if abs(dates[-1 - len(decisions)] - time) <= SAME_TIME:
                tariff = TradeCosts(problem, time, self.forward.ravel(), self.choices.span)
                decision, excess = decide(self.excess.reshape(-1, len(holdings)), holdings, tariff)
                self.excess = excess.reshape(self.excess.shape)
                decisions.append(decision)
                nodes.append(self.nodes)
        best = best_holding(today[None], holdings, exit_corner(holdings, tariff))
        cost = cubic(holdings, today, problem.costs.in_lots(best))[0] / problem.aversion
        held = np.array([[problem.holding / tariff.shares]])
        nearest = held.clip(holdings[0], holdings[-1])
        decided = self.nodes.today(self.excess)
        all_in = between_nodes(decided[None], holdings, nearest).item() / problem.aversion
        discount = problem.market.discount(problem.end)
        # A holding beyond the grid also pays for the trade to the grid's nearest end.
        way_there = np.abs(held - nearest)[0]
        all_in = discount * all_in + (way_there * problem.costs.per_unit(problem.now.spot)).item()
        rare_steps, rare_prices = self.tails.are_harmful(stake=today.min())
        return Policy(
            dates=dates,
            grid=self.grid,
            decisions=decisions[::-1],
            nodes=nodes[::-1],
            free_entry=best[0],
            cost=discount * cost,
            cost_all_in=all_in if problem.costs.entry else discount * cost,
            costs_ahead=ahead[::-1],
            remote=self.choices.remote,
            rests_on_rare_steps=rare_steps,
            rests_on_rare_prices=rare_prices,
        )

    def _pay(self, time: float) -> None:
        """Add the payoffs that fall due at `time`."""
        while self.unpaid and self.unpaid[-1].expiry > time - SAME_TIME:
            self.owed.append(self.unpaid.pop())
            self.fair += self.problem.aversion * self.owed[-1].value(self.forward)
            if not self.problem.world:
                self.tails.expire(self.problem.market.variance.integral(0, time))

    def _step_back(self, time: float, later: float, nodes: PriceGrid, holdings: Array) -> None:
        """Take the certainty equivalent over one move of the price, with each holding kept."""
        problem = self.problem
        aversion = self.problem.aversion
        dynamics = problem.dynamics
        variance = problem.dynamics.diffusion(time, later)
        key = (round(later - time, 12), round(variance, 14))
        if key not in self.steps or dynamics.is_local:  # its law in forward prices moves with time
            self.steps[key] = dynamics.grid_step(self.grid, time, later)
        step = self.steps[key].from_rows(len(nodes.volatilities))

        # Past the ends of the grid, the value follows the payoffs and their unwind.
        rows, places = self.forward.shape
        widened = self.grid.widened(nodes, step)
        wide = widened.forwards()
        first = round((widened.axis[0] - self.nodes.axis[0]) / nodes.spacing)
        nearest = (first + np.arange(len(widened.axis))).clip(0, places - 1)
        nearest = nearest + places * np.arange(len(wide)).clip(max=rows - 1)[:, None]
        edges = self.forward.take(nearest)
        fair = self.fair.take(nearest)
        if self.marks:
            fair = aversion * self.marks.value(later, wide, after=time)
        else:
            for payoff in self.owed:
                fair += aversion * (payoff.value(wide) - payoff.value(edges))
        loss = self.excess.reshape(rows * places, -1).take(nearest, axis=0)
        unwinding = aversion * unwinding_beyond(problem, wide, edges, self.owed)
        excess_return = problem.market.drift - problem.market.rate if problem.invests else 0.0
        invested = excess_return / (problem.market.variance.at(time) or 1.0) * np.log(wide)
        loss += lines(-aversion * wide, fair + invested + unwinding, holdings)
        try:
            self.excess = step.log_mean_exp(loss)
        except TooSteep:
            raise NotCovered(
                "at this risk_aversion its disutility rests wholly on the far tails; use "
                f"{lower_aversion(problem)}, or rank other rules by sd or expected shortfall"
            ) from None
        self.nodes = nodes
        self.forward = nodes.forwards()
        means = step.expected(np.stack([fair, invested], axis=-1))
        self.fair = means[..., 0]
        invested = means[..., 1]
        self.excess += lines(aversion * self.forward, -self.fair - invested, holdings)
        if isinstance(step, LognormalStep):
            self.tails.step_back(loss[0], self.excess[0].argmin(axis=1), step.weights, variance)


def optimal_policy(
    problem: Problem, dates: Array, fineness: float = 1.0, cut: float = STEP_REACH
) -> Policy:
    """Solve for the best trades on `dates`, the first of which is today."""
    return Induction(problem, dates, fineness, cut).solve()

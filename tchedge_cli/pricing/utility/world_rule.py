"""The utility-maximising trades on given dates under Heston, jumps or both, at μ = r.

It is the programme of `rule.py`, with the variance as a second state. Expectations are taken of
exponentiated values, shifted for each holding so that nothing overflows.
"""

import math
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import chndtrix, ndtri

from tchedge_cli import limits
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import SAME_TIME, distinct_times
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.model.problem import Problem
from tchedge_cli.model.world import World
from tchedge_cli.pricing.interpolation import cubic
from tchedge_cli.pricing.utility.choices import Choices, padding, remote_legs
from tchedge_cli.pricing.utility.decisions import Decision, decide, exit_corner
from tchedge_cli.pricing.utility.rule import STEP_REACH, Policy, Tails
from tchedge_cli.pricing.utility.trades import Tariff, best_holding
from tchedge_cli.pricing.utility.world_steps import Stepper
from tchedge_cli.threads import checkpoint, report_progress

_LONGEST_STEP = 1 / 48
_WIDEST_EXPONENT = 1200


class WorldPolicy(NamedTuple):
    """The nodes of `policy` run through `policy.log_forwards` for each variance in turn."""

    policy: Policy
    roots: Array  # of the variances, evenly spaced
    tilt: float  # each node's log forward is its own plus this times the variance
    cost: float  # today's money beyond the world's value, without the first trade


def _quantile(chance: float, degrees: float, centrality: Array) -> Array:
    """Of the noncentral chi-square, which scipy cannot invert where it is all but normal."""
    if degrees + centrality.min() < 1e4:
        return chndtrix(chance, degrees, centrality)
    return degrees + centrality + ndtri(chance) * np.sqrt(2 * degrees + 4 * centrality)


class Grid(NamedTuple):
    roots: Array
    axis: Array
    tilt: float

    @classmethod
    def of(cls, problem: Problem, world: World, step: float, fineness: float, cut: float) -> "Grid":
        market, end = problem.market, problem.end
        years, today = market.years(end), world.variance_today(market)
        total = world.diffusion(market, 0.0, end)
        roots, tilt, reach = np.sqrt([today]), 0.0, (cut + 0.5) * math.sqrt(total) + total / 2
        if heston := world.heston:
            kappa, theta, xi, rho = heston
            faded = -np.expm1(-kappa * years * np.linspace(0.1, 1, 10))
            scale, chance = (
                xi * xi * faded / (4 * kappa),
                math.erfc((cut - 0.75) / math.sqrt(2)) / 2,
            )
            law = 4 * kappa * theta / xi**2, today * (1 - faded) / scale
            low, high = (
                np.sqrt(np.append(scale * _quantile(p, *law), today)) for p in (chance, 1 - chance)
            )
            spacing = xi / 2 * math.sqrt(step / fineness)
            lowest = low.min() - spacing if low.min() > 3 * spacing else 0.0
            if not (count := (high.max() - lowest) / spacing + 3) < limits.WORLD_VARIANCES:
                raise NotCovered(
                    f"its grid would need over {limits.WORLD_VARIANCES} volatilities; use a longer "
                    "interval or a larger world.heston.vol_of_vol, or minimum-variance"
                )
            roots, tilt = lowest + spacing * np.arange(max(int(count), 4)), rho / xi
            stormy = (total + 0.4 * high.max() ** 2 * years) / 2
            reach = max(reach / 2, cut * math.sqrt((1 - rho * rho) * stormy))
            stray = max(abs(stormy - theta * years), abs(total - theta * years))
            furthest = max(abs(high.max() ** 2 - theta), abs(low.min() ** 2 - theta))
            reach += abs(kappa * tilt - 0.5) * min(stray, furthest * years)
        if world.jumps:
            reach = math.hypot(reach, 0.7 * world.jumps.reach(years, cut - 1))
        spacing = min(0.7 * math.sqrt(total / years * step), math.sqrt(total) / 10) / fineness
        half = math.ceil(reach / spacing)
        if 2 * half * len(roots) * years / step > limits.WORLD_NODES:
            raise NotCovered(
                f"its grid is past the limit of {limits.WORLD_NODES:,} prices x volatilities x "
                "dates; use a longer interval, or minimum-variance"
            )
        return cls(
            roots,
            math.log(market.forward(end)) - tilt * today + spacing * np.arange(-half, half + 1),
            tilt,
        )

    def forwards(self, extra: int = 0) -> Array:
        axis = self.axis[0] + (self.axis[1] - self.axis[0]) * np.arange(
            -extra, len(self.axis) + extra
        )
        return np.exp(axis + self.tilt * self.roots[:, None] ** 2)


def _outlook(problem: Problem, world: World) -> Problem:
    """A lognormal problem whose prices reach as far, to lay the holdings for."""
    first = min(leg.expiry for book in problem.frame for leg in book.legs if leg.fixing is None)
    volatility = math.sqrt(world.diffusion(problem.market, 0.0, problem.end) / problem.end)
    volatility *= 1.5 if world.heston else 1.0
    if world.jumps:
        volatility = max(
            volatility, world.jumps.reach(problem.market.years(first), 4) / (6 * math.sqrt(first))
        )
    return problem.at_volatility(Curve((volatility,)))


def world_policy(
    problem: Problem, dates: Array, fineness: float = 1.0, cut: float = STEP_REACH
) -> WorldPolicy:
    world = problem.world
    assert world is not None
    market, end, aversion = problem.market, problem.end, problem.required_risk_aversion()
    outlook = _outlook(problem, world)
    choices, remote = (
        Choices(outlook, 0.8 * fineness, reach=0.3, cells=4),
        remote_legs(problem.liability, outlook),
    )
    unpaid = [each for each in (problem.liability + -remote).in_forward_terms(market, end) if each]
    times = distinct_times(np.array([*dates, *(payoff.expiry for payoff in unpaid), end]))
    if world.heston:
        counts = (math.ceil(market.years(b, a) / _LONGEST_STEP) for a, b in pairwise(times))
        times = distinct_times(
            np.concatenate(
                [np.linspace(*each, n + 1) for each, n in zip(pairwise(times), counts, strict=True)]
            )
        )
    typical = float(np.median([market.years(b, a) for a, b in pairwise(times)]))
    grid = Grid.of(problem, world, max(typical, market.years(end) / len(times)), fineness, cut)
    stepper = cache(
        Stepper(grid.roots**2, grid.axis[1] - grid.axis[0], world.heston, world.jumps, cut).step
    )
    forward, prices = grid.forwards(), len(grid.axis)

    # The last column is the book's value without costs, whose error on this grid then cancels.
    values = np.pad(choices.unwinding(forward.ravel()), [(0, 0), (0, 1)]).reshape(
        *forward.shape, -1
    )
    owed: list[Payoff] = []
    decisions: list[Decision] = []
    for done, (later, time) in enumerate(pairwise(times[::-1])):
        checkpoint()
        report_progress(done, len(times))
        while unpaid and unpaid[-1].expiry > later - SAME_TIME:
            owed.append(unpaid.pop())
            values += aversion * owed[-1].value(forward)[..., None]
        diffusion = 0.0 if world.heston else world.diffusion(market, time, later)
        step, holdings = (
            stepper(round(market.years(later, time), 12), round(diffusion, 14)),
            choices.at(time),
        )
        wide = grid.forwards(step.reach)
        edges, shift = padding(problem, prices, wide, owed)
        values = values[:, edges]
        values += shift[..., None]
        wealth = values[..., :-1]
        wealth -= aversion * wide[..., None] * holdings
        top, bottom = wealth.max(axis=(0, 1)), wealth.min(axis=(0, 1))
        if (top - bottom).max() > _WIDEST_EXPONENT:
            raise NotCovered(
                "at this risk_aversion its disutility rests wholly on the far tails; use "
                f"{problem.lower_risk_aversion()}, or rank other rules by --objective sd or es"
            )
        wealth -= (centre := (top + bottom) / 2)
        np.exp(wealth, out=wealth)
        values = step.expected(values)
        wealth = np.log(values[..., :-1])
        wealth += centre + aversion * forward[..., None] * holdings
        if not time:
            today = _today(grid, world.variance_today(market), wealth - values[..., -1:])
        if len(decisions) < len(dates) and abs(dates[-1 - len(decisions)] - time) <= SAME_TIME:
            tariff = Tariff(problem, time, forward.ravel(), choices.span)
            decision, wealth = decide(wealth.reshape(forward.size, -1), holdings, tariff)
            decisions.append(decision)
        values[..., :-1] = wealth.reshape(*forward.shape, -1)
    best = best_holding(today[None], holdings, exit_corner(holdings, tariff))
    cost = market.discount(end) * cubic(holdings, today, problem.costs.in_lots(best))[0] / aversion
    policy = Policy(dates, grid.axis, decisions[::-1], best[0], remote, Tails(0.0, 0.0, 1.0))
    return WorldPolicy(policy, grid.roots, grid.tilt, cost)


def _today(grid: Grid, variance: float, values: Array) -> Array:
    at_the_price = values[:, len(grid.axis) // 2]
    return (
        at_the_price[0]
        if len(grid.roots) == 1
        else cubic(grid.roots, at_the_price, np.sqrt([variance]))[0]
    )

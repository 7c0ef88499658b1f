"""A problem as one strategy sees it: which volatility, which dynamics and which costs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from tchedge_cli.dynamics.affine import Affine
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.dynamics.lognormal import Lognormal
from tchedge_cli.errors import NotCovered
from tchedge_cli.marks.model import MinimumVarianceMarks
from tchedge_cli.marks.tabulated import TabulatedMarks
from tchedge_cli.model.costs import COMPONENTS
from tchedge_cli.model.curve import Curve
from tchedge_cli.pricing.equivalent_costs import equivalent_costs
from tchedge_cli.problem import Marking, Problem
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.strategies.local_marks import LocalMarks
from tchedge_cli.strategies.settings import DriftSettings, Settings


def believed(kind: type[AnyStrategy], settings: Settings, problem: Problem) -> Problem:
    """Return the problem that the strategy solves.

    A rule's own `volatility` replaces the market's and the legs'. A rule that knows the world
    takes the world's instead, and keeps `world` if that is not lognormal. Costs that its theory
    lacks become an equivalent proportional rate.
    """
    own = None if settings.volatility is None else Curve((settings.volatility,))
    if settings.knows_world:
        world = problem.dynamics
        if own is not None:
            world = world.with_volatility(own)
        marked = problem.marked_as_moving(world.volatility)
        problem = replace(marked, world=_as_model(world, problem))
    else:
        if own is not None:
            problem = problem.at_volatility(own)
        if not settings.sees_world:
            problem = replace(problem, world=None)
    if isinstance(settings, DriftSettings) and settings.use_drift:
        if problem.world:
            raise NotCovered("use_drift does not go with 'model: world'; turn it off")
        if 0 in problem.market.volatility.levels(problem.end):
            raise NotCovered("use_drift needs a positive market.volatility; turn it off")
        problem = replace(problem, invests=problem.market.drift != problem.market.rate)
    if _takes_mean(kind, problem):
        problem = replace(problem, costs=replace(problem.costs, asymmetry=None))
    if _lacking(kind, problem):
        interval = settings.given_interval(problem.end) or problem.market.day
        problem = replace(problem, costs=equivalent_costs(problem, interval, kind.covered_costs))
    return problem


def _as_model(world: Dynamics, problem: Problem) -> Dynamics | None:
    """Return the world by which a rule hedges, or refuse one that it cannot use.

    A lognormal world gives None, since the market's volatility already describes it.
    """
    if isinstance(world, Lognormal):
        return None
    world.check_model(problem.end)
    if problem.liability.has_jumps and not world.is_local:
        raise NotCovered(
            "in this world it covers only continuous payoffs; for a digital use leland"
        )
    return world


def _takes_mean(kind: type[AnyStrategy], problem: Problem) -> bool:
    """Tell whether a rule takes the mean of unequal costs to buy and to sell.

    A theory that lacks some kind of cost also has only one rate for buying and selling.
    """
    return bool(problem.costs.asymmetry) and kind.covered_costs != COMPONENTS


def _lacking(kind: type[AnyStrategy], problem: Problem) -> list[str]:
    """Return the names of the problem's costs that the strategy's theory does not cover."""
    return [name for name in problem.costs.components if name not in kind.covered_costs]


def build(
    kind: type[AnyStrategy], settings: Settings, problem: Problem, marking: Marking = TabulatedMarks
) -> AnyStrategy:
    """Return the strategy on that problem, with the hedger's marks."""
    problem = believed(kind, settings, problem)
    if settings.knows_world and isinstance(problem.world, Affine):
        marking = partial(MinimumVarianceMarks, world=problem.world)
    elif settings.knows_world and problem.world:
        marking = partial(LocalMarks, world=problem.world)
    return kind(settings, problem, problem.marked_by(marking))


def cost_notes(strategy: AnyStrategy, problem: Problem) -> Iterator[str]:
    """Say at what rate the strategy takes those of the problem's costs that its theory lacks."""
    if _takes_mean(type(strategy), problem):
        yield "it takes the mean of the costs to buy and to sell; the true costs are charged"
    if lacking := _lacking(type(strategy), problem):
        yield (
            f"it has no theory for costs.{', costs.'.join(lacking)}, so it quotes and trades at "
            f"an equivalent one-way rate of {10_000 * strategy.problem.costs.one_way:.3g}bp; the "
            "true costs are charged"
        )

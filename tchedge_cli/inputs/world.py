"""The world that an experiment describes."""

import math
from dataclasses import replace

import numpy as np

from tchedge_cli.dynamics.affine import Affine
from tchedge_cli.dynamics.base import Dynamics
from tchedge_cli.dynamics.elasticity import Elastic
from tchedge_cli.dynamics.jumps import Jumps
from tchedge_cli.dynamics.lognormal import Lognormal
from tchedge_cli.dynamics.resample import Resampled
from tchedge_cli.errors import InputError, NotCovered, log, spelt_by
from tchedge_cli.inputs.blocks import ResampleBlock, WorldBlock
from tchedge_cli.inputs.on_rows import row_length
from tchedge_cli.inputs.valuation import Valuation
from tchedge_cli.marks.base import Marks
from tchedge_cli.marks.model import ModelMarks
from tchedge_cli.marks.moving import MovingMarks
from tchedge_cli.model.book import Book
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.dates import INSTANT, spell_time
from tchedge_cli.model.strips import through
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.local_marks import LocalMarks
from tchedge_cli.syntax.fields import BadKey

_INNER_STRIP = 0.8  # of a strip's reach in log price
_LARGEST_TAIL = 1e-4  # the share of its value that the rest of it may add
_LEAST_ELASTICITY = 1e-5  # a smaller one changes no price, and would be lost to rounding


def world_of(block: WorldBlock, valuation: Valuation) -> Dynamics:
    """Build the dynamics that a `world` block describes."""
    market = valuation.market
    if block.resample:
        return _resample(block.resample, valuation)
    volatility = market.volatility if block.volatility is None else Curve((block.volatility,))
    if abs(block.elasticity or 0.0) > _LEAST_ELASTICITY:
        return _elastic(volatility, block.elasticity or 0.0, valuation)
    world: Affine = Lognormal(volatility)
    if block.heston:
        if len(volatility.levels(math.inf)) > 1:
            raise BadKey(
                "world.volatility", "missing; Heston starts from one, and the market's has steps"
            )
        world = block.heston.build(Curve((volatility.at(0.0),)))
    if block.jumps and (jumps := Jumps(world, **block.jumps.model_dump())).return_variance > 0:
        world = jumps
    return world


def market_marks(problem: Problem) -> Marks:
    """Return how the market values the liability along simulated paths.

    Legs just keep their volatilities in a world that has no smile, or no values after today.
    """
    world = problem.world
    if world is None or isinstance(world, Lognormal):
        return problem.marks
    try:
        world.check_model(problem.end)
    except NotCovered:
        return problem.marks
    market = replace(problem.market, volatility=world.volatility)
    if isinstance(world, Affine):
        return MovingMarks(problem.marks, ModelMarks(Book(), market, world=world))
    return MovingMarks(problem.marks, LocalMarks(Book(), market, world=world))


def _elastic(volatility: Curve, elasticity: float, valuation: Valuation) -> Elastic:
    world = Elastic.in_market(volatility, elasticity, valuation.market, valuation.end)
    try:
        world.check_is_fair(valuation.end)
    except NotCovered as refusal:
        raise BadKey("world.elasticity", refusal.reason) from None
    return world


def _resample(block: ResampleBlock, valuation: Valuation) -> Resampled:
    from tchedge_cli.readers.prices.reader import Reading, load_history  # most runs need no reader

    try:
        with spelt_by(_as_key_of_resample):
            reading = Reading(**block.model_dump(exclude={"prices", "block"}))
            history = load_history(block.prices, reading)
    except InputError as refusal:
        raise BadKey("world.resample.prices", str(refusal)) from None
    if not 1 <= (rows := round(block.block / history.period)) <= len(history.returns) / 4:
        raise BadKey(
            "world.resample.block",
            f"is {rows:,} rows of {len(history.returns):,}; make it at least one, and at most a "
            "quarter",
        )
    period = row_length(valuation, history)
    for expiry in {each.leg.expiry for each in valuation.held} - {INSTANT}:
        if (count := round(expiry / period)) < 1:
            raise BadKey(
                "world.resample.prices",
                f"a row is longer than the expiry of {spell_time(expiry, valuation.day)}; use "
                "finer prices",
            )
        if abs(count * period / expiry - 1) > 0.01:
            log.warning(
                "world.resample: the %s to an expiry hold %d rows",
                spell_time(expiry, valuation.day),
                count,
            )
    return Resampled(valuation.market.volatility, history.returns, period, rows)


def _as_key_of_resample(name: str, value: str) -> str:
    return f"world.resample.{name}: {value}" if value else f"world.resample.{name}"


def check_strips(valuation: Valuation, world: Dynamics) -> None:
    """Refuse a smooth payoff whose value in that world depends on where its strip ends."""
    for key, _, leg in valuation.held:
        if leg.type in ("power", "log") and leg.shape:
            whole = replace(leg.shape, expiry=leg.expiry)
            forward = valuation.market.forward(leg.expiry)
            distances = np.abs(np.log(whole.strikes / forward))
            inner = whole.strikes[distances < _INNER_STRIP * distances.max()]
            cut = replace(through(inner, whole.value(inner)), expiry=leg.expiry)
            value, other = (world.expected_payoff(each, forward) for each in (whole, cut))
            if abs(value - other) > _LARGEST_TAIL * max(abs(value), leg.strike):
                raise BadKey(
                    key,
                    "in this world, or at a rule's own volatility, too much of its value lies at "
                    "extreme prices; use a curve, or a shorter expiry",
                )

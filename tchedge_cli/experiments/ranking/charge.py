"""What the best rule's score comes to: the book's value, and what hedging adds to it."""

from dataclasses import replace
from typing import NamedTuple

from tchedge_cli.engine import statistics
from tchedge_cli.errors import log
from tchedge_cli.experiments.simulation.control import expected_payout
from tchedge_cli.experiments.summary import Result
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.book import Book
from tchedge_cli.problem import Problem

VALUE_COLUMNS = ("market_value", "world_value", "hedging_cost")
_SAME_VOLATILITY = 0.02  # of itself, which is within a bid-ask spread
_DRIVING_SHARE = 0.25  # of what hedging adds, from which another effect is said to drive the result


class Values(NamedTuple):
    """What the liability is worth without costs."""

    market: float  # at its marks
    world: float | None  # as prices move; a history has no such value
    early_exercise: float = 0.0  # what it adds to the first; paths hold every leg to its expiry

    @property
    def base(self) -> float:
        """The value to which the cost of hedging is added."""
        return self.market - self.early_exercise if self.world is None else self.world

    def columns(self, sign: int, charge: float | None) -> Row:
        """Return `VALUE_COLUMNS`. The values have the book's sign, and the cost is the hedger's."""
        return {
            "market_value": sign * self.market,
            "world_value": None if self.world is None else sign * self.world,
            "hedging_cost": None if charge is None else charge - self.base,
        }


def below_intrinsic(problem: Problem) -> float:
    """Return what lifts each American leg's value in the world to what exercise pays at once.

    Early exercise is valued at the leg's own volatility, which may be far above the world's.
    """
    lift = 0.0
    for leg in problem.liability.legs:
        if leg.is_american and leg.quantity and (intrinsic := leg.intrinsic(problem.market.spot)):
            alone = replace(problem, liability=Book((leg.european,)))
            early = problem.marks.of_leg(leg).early_exercise("value", problem.now)[0]
            in_world = (expected_payout(alone) + early) / leg.quantity
            lift += leg.quantity * max(intrinsic - in_world, 0.0)
    return lift


def warn_of_drivers(scenario: Scenario, best: Result, values: Values, charge: float) -> None:
    """Warn if a drift or a stale volatility, and not the hedging, makes the result."""
    if values.world is None:
        return
    market = best.problem.market
    added = charge - values.world
    if market.drift != market.rate:
        gain = statistics.mean(best.outcome.gain + best.outcome.costs + values.world)
        is_real = abs(gain.value) > 2 * (gain.standard_error() or 0.0)
        if is_real and abs(gain.value) > _DRIVING_SHARE * abs(added + gain.value):
            log.warning(
                "market.drift %s %s's score by about %.3g, which is a bet on the direction and no "
                "hedge; leave it out to price the hedging alone",
                "lowers" if gain.value > 0 else "raises",
                best.name,
                abs(gain.value),
            )
    valuation = scenario.valuation
    moves_at_the_markets = not scenario.world or not (
        scenario.world.volatility or scenario.world.resample
    )
    level = valuation.at_the_money
    is_given = scenario.market.volatility is not None and level is not None
    gap = values.world + values.early_exercise - values.market
    if (
        moves_at_the_markets
        and is_given
        and abs(gap) > max(_DRIVING_SHARE * abs(added), best.rounding)
    ):
        moving = market.volatility.at(0.0)
        if level and abs(moving / (level + valuation.shift) - 1) > _SAME_VOLATILITY:
            log.warning(
                "prices move at market.volatility, %.1f%%, and the marks imply %.1f%%, which moves "
                "the score by %+.3g; if it is stale, leave it out",
                100 * moving,
                100 * (level + valuation.shift),
                gap,
            )

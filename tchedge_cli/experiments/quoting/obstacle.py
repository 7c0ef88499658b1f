"""`obstacle`: the value function at large costs, and its kinks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tchedge_cli.errors import InputError, NotCovered, log, option_name
from tchedge_cli.experiments.lineup import Entry, entries, held_to_expiry
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario, strategy_settings
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.obstacle import critical_variances, kink_strikes
from tchedge_cli.strategies.leland import Leland

KINK_COLUMNS = ("strike", "until_time_to_expiry")


class ValueCurve(NamedTuple):
    """One labelled curve of values against the spot."""

    label: str
    spots: Array
    values: Array


def obstacle_strategy(scenario: Scenario) -> Leland:
    """Return the first leland strategy with A >= 1, or daily hedging if none is listed."""
    lineup = entries(scenario) if scenario.strategies else []
    listed = [entry for entry in lineup if entry.settings.type == "leland"]
    if not listed:
        log.info("no leland strategy is listed, so the interval is 1d")
    problem = held_to_expiry(scenario)
    numbers = []
    for entry in listed or [Entry("leland", "strategies", strategy_settings("leland"))]:
        strategy = entry.on(problem)
        assert isinstance(strategy, Leland)
        if strategy.is_obstacle_problem:
            return strategy
        numbers.append(strategy.smallest_leland_number)
    if max(numbers) >= 1:
        raise NotCovered("book: the obstacle problem covers one expiry; use 'tchedge price'")
    raise NotCovered(
        f"the Leland number is {max(numbers):.3g}, below 1, so the obstacle problem does not "
        "apply; use 'tchedge price', or raise costs.round_trip or shorten the interval"
    )


def spot_range(strategy: Leland, sds: float) -> tuple[float, float]:
    """Return the prices from `sds` standard deviations below the strikes to as many above."""
    problem = strategy.problem
    strikes = [leg.strike or problem.market.spot for leg in problem.liability.legs]
    sd = strategy.variances.high.integral(0, problem.end) ** 0.5
    reach = math.exp(min(sds * sd, 1.0))
    return min(strikes) / reach, max(strikes) * reach


def _round_spots(low: float, high: float) -> Array:
    """Return up to about twenty evenly spaced round prices from `low` to `high`."""
    rough = (high - low) / 20
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(factor for factor in (1, 2, 2.5, 5, 10) if factor * power >= rough)
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    return np.array([float(f"{step * multiple:.12g}") for multiple in multiples])


def obstacle_rows(scenario: Scenario, spots: Sequence[float] = ()) -> list[Row]:
    """Return the value, the delta and the obstacle at each spot.

    For a buyer the value is the bid, which lies at or below the obstacle.
    """
    if bad := [spot for spot in spots if not 1e-9 <= spot <= 1e12]:
        raise InputError(
            f"{option_name('spots')}: {bad[0]:g} is not a price; give a positive number"
        )
    strategy = obstacle_strategy(scenario)
    market = strategy.problem.market
    (payoff,) = strategy.problem.liability.payoffs
    now = Tick.at(0.0, spots if len(spots) else _round_spots(*spot_range(strategy, 2)))
    floor = payoff.upper_value(strategy.simplified.tick(now).spot * market.growth(payoff.expiry))
    columns = strategy.mark(now), strategy.delta(now), floor * market.discount(payoff.expiry)
    if strategy.closed_form:
        errors = np.zeros_like(floor)
    else:
        errors = strategy.surface.error(strategy.simplified.tick(now))
    return [
        {"spot": spot, "value": value, "delta": delta, "obstacle": below, "error_estimate": error}
        for spot, (value, delta, below), error in zip(
            now.spot, scenario.sign * np.transpose(columns), errors, strict=True
        )
    ]


def kink_rows(scenario: Scenario) -> list[Row]:
    """Return each kink's strike, and the time to expiry below which it exists.

    A time beyond the book's own life assumes today's volatility for the time before it.
    """
    strategy = obstacle_strategy(scenario)
    (payoff,) = strategy.problem.liability.payoffs
    strikes = kink_strikes(payoff)
    if not len(strikes):
        log.info("the payoff is convex, so its value function has no kinks")
        return []
    times = (
        strategy.variances.high.time_before(payoff.expiry, variance)
        for variance in critical_variances(payoff)
    )
    return [dict(zip(KINK_COLUMNS, row, strict=True)) for row in zip(strikes, times, strict=True)]


def value_curves(scenario: Scenario) -> list[ValueCurve]:
    """Return the value function at a few times to expiry, and last the payoff."""
    strategy = obstacle_strategy(scenario)
    end = strategy.problem.end
    spots = np.linspace(*spot_range(strategy, 2.5), 801)
    curves = [
        ValueCurve(
            f"{share * end:.4g} years to expiry",
            spots,
            scenario.sign * strategy.mark(Tick.at((1 - share) * end, spots)),
        )
        for share in (1, 0.5, 0.1)
    ]
    payoff = strategy.problem.liability.payoffs[0].value(spots)
    return [*curves, ValueCurve("payoff", spots, scenario.sign * payoff)]

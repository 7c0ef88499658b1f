"""What early exercise adds to `utility`'s holding, beyond its delta today.

`utility` hedges the marks that its later dates will find, but its programme knows only the European
twins. So the best holding without costs is worked out for the real legs and for the twins, and the
band moves by their difference.
"""

from collections.abc import Callable

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.utility.frictionless import Frictionless
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.simplified import Simplified

# A call's last chance before a dividend is followed date by date if it is within this many. Further
# off, the call's later risk is taken to be its twin's.
_MOST_DATES = 10


def exercise_decay(
    simplified: Simplified, dates: Array, cost_ahead: Callable[[Tick], Array]
) -> Callable[[Tick], Array] | None:
    """Return the shares to add at each of today's prices, or None if there are none.

    `cost_ahead` gives what hedging the twins will cost from a later time on.
    """
    whole = simplified.whole
    simple = simplified.problem
    times = _times(whole, dates)
    if len(times) < 2 or not whole.dynamics.diffusion(0.0, times[1]):
        return None

    def real_owed(tick: Tick) -> Array:
        return simplified.real("value", tick) + whole.liability.paid(tick.time, tick.spot)

    def twins_owed(tick: Tick) -> Array:
        risky = simplified.tick(tick)
        return simple.marks.value(risky) + simple.liability.paid(tick.time, risky.spot)

    programme = Frictionless(whole, times)
    last = programme.prices(times[-1])
    twins_cost = cost_ahead(simplified.tick(last))
    real_cost = twins_cost * (1 - _share_exercised(simplified, last))
    gap = programme.first_holdings(real_owed, real_cost)
    gap -= programme.first_holdings(twins_owed, twins_cost)
    today = programme.prices(0.0)
    decay = (gap - simplified.gap("delta", today))[programme.inner]
    log_spots = today.log_spot[programme.inner]
    return lambda tick: np.interp(tick.log_spot, log_spots, decay, left=0.0, right=0.0)


def _times(problem: Problem, dates: Array) -> list[float]:
    """Return the dates until a call's last chance, if that is near, or else until the next look."""
    american = [leg for leg in problem.liability.legs if leg.is_american]
    if not american:
        return []
    market = problem.market
    times = [*dates.tolist(), problem.end]
    last_call = max((leg.expiry for leg in american if leg.type == "call"), default=0.0)
    dividends = market.due(0.0, last_call)
    if dividends:
        chance = market.last_chance(dividends[0])
        before = [time for time in times if time < chance - SAME_TIME]
        if len(before) <= _MOST_DATES:
            return [*before, chance]
    return times[:2]


def _share_exercised(simplified: Simplified, tick: Tick) -> Array | float:
    """Return the share of the options still alive that are exercised, and so need no more hedge."""
    legs = simplified.whole.liability.legs
    sizes = [abs(leg.quantity) * (leg.expiry > tick.time + SAME_TIME) for leg in legs]
    total = sum(size for leg, size in zip(legs, sizes, strict=True) if leg.type != "forward")
    is_due = simplified.marks.exercised(tick)
    exercised = sum(size * is_due.get(leg, False) for leg, size in zip(legs, sizes, strict=True))
    return exercised / total if total else 0.0

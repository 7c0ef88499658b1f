"""When a band trades again today: at which prices, and at what time if the price stays put."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from tchedge_cli.experiments.hedging.holdings import HedgeHoldings
from tchedge_cli.experiments.lineup import Entry
from tchedge_cli.model.market import Tick
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.strategies.hedgers import Band

_SCAN_POINTS = 300
_SCAN_SDS = 5  # how far prices are scanned, in sds of the move until the last expiry
# The least drift of delta for which a time is given, as a fraction of the band's width. A smaller
# drift is lost in the price's own noise, and would put a time on every holding at an edge.
_LEAST_DECAY = 0.1


def next_prices(strategy: AnyStrategy, holdings: HedgeHoldings, held: float) -> list[float | None]:
    """Return the nearest price on each side at which the rule would trade again today."""
    market = holdings.problem.market
    sd = market.variance.integral(0, holdings.problem.end) ** 0.5
    reach = min(_SCAN_SDS * sd + 0.01, 1.5)  # the largest move of the log price that is tried
    found: list[float | None] = []
    for direction in (-1, 1):
        moves = direction * reach * np.linspace(0, 1, _SCAN_POINTS) ** 2
        # Each round scans again between the last move that does not trade and the first that does.
        for _ in range(3):
            tick = Tick.at(0.0, market.spot * np.exp(moves))
            band = holdings.band(strategy, tick, held)
            targets = holdings.target(band, held)
            is_due = targets[1:] != held  # the first move is only the start of the scan
            first = int(is_due.argmax())
            moves = np.linspace(moves[first], moves[first + 1], _SCAN_POINTS)
            if not is_due.any():
                break
        found.append(market.spot * math.exp(moves[-1]) if is_due.any() else None)
    return found


def decay_time(entry: Entry, band: Band, holdings: HedgeHoldings, held: float) -> str | None:
    """Return the time of day by which decay alone makes a trade due, if it does before the close.

    `band` is the rule's band at present. The rule is solved again, at an unchanged price, at a few
    of the half hours that are left in the session.
    """
    problem = holdings.problem
    timeline = holdings.scenario.valuation.timeline
    spot = problem.market.spot
    first_expiry = problem.liability.payoffs[0].expiry
    if not timeline:
        return None
    looks = [(moment, time) for moment, time in timeline.looks() if time < first_expiry]
    if not looks:
        return None
    moments, times = zip(*looks, strict=True)
    drift = problem.marks.delta(Tick.at(times[-1], spot)) - problem.marks.delta(problem.now)
    width = band.upper - band.lower
    if abs(drift[0]) <= _LEAST_DECAY * width[0] + problem.dust:
        return None

    def is_due(look: int) -> bool:
        later = replace(problem.seen_from(times[look], spot), holding=held + holdings.fixed)
        later_band = holdings.band(entry.on(later), later.now, held)
        return holdings.target(later_band, held)[0] != held

    # A band can widen again just before an expiry, so the last look alone does not tell.
    start = 0
    for probe in sorted({0, len(times) // 2, len(times) - 1}):
        if is_due(probe):
            first_due = bisect_left(range(probe), True, lo=start, key=is_due)
            return f"{moments[first_due]:%H:%M}"
        start = probe + 1
    return None

"""A proportional rate that stands in for the costs which a theory lacks."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from tchedge_cli.model.book import Book
from tchedge_cli.model.costs import Costs
from tchedge_cli.pricing.outlook import over_life, time_value_legs
from tchedge_cli.problem import Problem

_MOVES = ndtri(0.5 + (np.arange(8) + 0.5) / 16)[:, None]  # equally likely sizes, in sd
_HIGHEST_RATE = 0.5  # the cap on the equivalent round-trip rate


def equivalent_costs(problem: Problem, interval: float, covered: Collection[str]) -> Costs:
    """Return costs of only the `covered` kinds that charge a delta hedge as much as the true ones.

    A cost for each share becomes a rate at today's price. The other costs that are not covered
    become a rate too, by being spread over the expected turnover of a delta hedge.
    """
    costs = problem.costs
    bare = problem.without_dividends()
    one_way = costs.per_unit(problem.now.spot)[0] / problem.market.spot
    fee = costs.per_trade if "per_trade" in covered else 0.0
    excess = turnover = 0.0
    has_other_costs = costs.fee > fee or costs.impact
    books = bare.books if has_other_costs else ()
    for book in books:
        # An option out of reach must move neither the times that are sampled nor what is dust.
        options = (leg for leg in book.legs if leg.type != "forward" and leg.fixing is None)
        far = {(leg.strike, leg.expiry) for leg in time_value_legs(bare.marks.of(book)).far.legs}
        in_reach = (leg for leg in options if leg.shape or (leg.strike, leg.expiry) not in far)
        near = Book(tuple(in_reach))
        dust = replace(bare, liability=near).dust if near.legs else 0.0
        marks = bare.marks.of(near)
        for tick, weights in over_life(near, bare.market):
            sd = math.sqrt(bare.market.variance.at(tick.time) * interval)
            shares = _MOVES * sd * tick.spot * np.abs(marks.gamma(tick))
            is_traded = shares > max(dust, costs.lot / 2)
            beyond = costs.charge(shares, tick.spot) - costs.per_unit(tick.spot) * shares - fee
            excess += ((is_traded * beyond) @ weights).sum()
            turnover += (shares @ (weights * tick.spot)).sum()
    if turnover:
        one_way += excess / turnover
    plain = Costs(min(2 * one_way, _HIGHEST_RATE), per_trade=fee)
    return replace(plain, entry=costs.entry, exit=costs.exit, lot=costs.lot)

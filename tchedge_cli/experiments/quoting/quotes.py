"""`price`: each strategy's bid and ask."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import NotCovered, log
from tchedge_cli.experiments.lineup import Entry, answers, entries, rows_or_reasons
from tchedge_cli.experiments.quoting.shifts import shift_to
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.book import Book
from tchedge_cli.model.costs import Costs
from tchedge_cli.pricing.unwinding import expected_unwind
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.base import AnyStrategy, first_holding
from tchedge_cli.strategies.beliefs import believed
from tchedge_cli.strategies.quote import Quote, Refinement, negligible
from tchedge_cli.threads import map_on_threads, one_thread_a_product

_LARGEST_GAP = 1e-3  # of the value; less is within the error of a world's own parameters
_CROSSED = (
    "its bid is above its ask, as can happen where one side saves fees or the method has left its "
    "range; do not quote both, and compare with another strategy"
)


class Opening(NamedTuple):
    """A strategy's first holding, and the band around it, in shares."""

    holding: float = 0.0
    half_width: float = 0.0
    rebalance_to: float = 0.0

    @classmethod
    def of(cls, strategy: AnyStrategy, costs: Costs) -> "Opening":
        if not strategy.hedger().trades_today:
            return cls()
        now = strategy.problem.now
        flat = np.zeros(1)
        band = strategy.hedger().advise(now, flat)
        first = first_holding(strategy, costs)
        if strategy.has_band and not costs.is_affine:  # where it trades to from its edges
            band = strategy.hedger().advise(now, (band.lower + band.upper) / 2)
        return cls(
            holding=first[0],
            half_width=(band.upper - band.lower)[0] / 2,
            rebalance_to=(band.sell_to - band.buy_to)[0] / 2,
        )


def price_rows(scenario: Scenario, executor: Executor) -> list[Row]:
    """Return each strategy's row of `price`."""

    def row_of(entry: Entry) -> Row:
        return executor.call(partial(_price_row, scenario, entry, executor.workers))

    return rows_or_reasons(entries(scenario), row_of)


def check_price(scenario: Scenario) -> None:
    """Refuse a scenario that no strategy can quote."""
    answers(entries(scenario), lambda entry: entry.on(scenario.problem()))


def _sides(scenario: Scenario, entry: Entry) -> tuple[dict[int, AnyStrategy], str | None]:
    """Return the strategy for each side of the trade, and a note if it cannot quote one.

    The keys are 1 for selling the book and -1 for buying it. Beside an existing book there is
    also 0, for doing neither.
    """
    own = scenario.sign
    note = None
    signs = (own, 0) if scenario.existing_book else (own,)
    strategies = {sign: entry.on(scenario.problem(sign)) for sign in signs}
    try:
        strategies[-own] = entry.on(scenario.problem(-own))
    except NotCovered as refusal:
        note = f"no {'bid' if own == 1 else 'ask'}: {refusal.reason}"
    if scenario.existing_book:
        peers = tuple(scenario.problem(sign).liability for sign in sorted(strategies))
        for sign in strategies:
            strategies[sign] = entry.on(scenario.problem(sign).among(peers))
    return strategies, note


def _quotes(
    strategies: dict[int, AnyStrategy], owed: dict[int, Book], threads: int
) -> dict[int, Quote]:
    """Return the quote of each side, by its sign.

    Beside an existing book, a quote is the difference between the costs with and without the new
    legs. Both are refined until that difference settles, even if they themselves have not.
    """
    if 0 not in strategies:
        # The rule of the user's own side is needed next, and takes the longest.
        jobs: list[Callable[[], Any]] = [next(iter(strategies.values())).hedger]
        jobs += [each.quote for each in strategies.values()]
        _, *solved = map_on_threads(lambda job: job(), jobs, threads)
        return dict(zip(strategies, solved, strict=True))
    marks = strategies[0].marks
    refinements = {sign: Refinement(marks.of(owed[sign])) for sign in strategies if sign}
    sequences = [strategies[sign].approximations() for sign in (0, *refinements)]
    while True:
        before, *after = map_on_threads(lambda each: next(each, None), sequences, threads)
        settled = [
            not (before and quote) or refinement.is_settled_by(quote.minus(before))
            for refinement, quote in zip(refinements.values(), after, strict=True)
        ]
        if all(settled):
            return {sign: refinement.quote for sign, refinement in refinements.items()}


def _uncrossed(quotes: dict[int, Quote], entry: Entry, slack: float) -> dict[int, float]:
    """Return the ask (1) and the bid (-1). If they cross within their errors, both are the mid."""
    prices = {sign: sign * quote.value for sign, quote in quotes.items()}
    if len(prices) == 1 or prices[-1] <= prices[1]:
        return prices
    if prices[-1] - prices[1] <= slack + sum(quote.error or 0.0 for quote in quotes.values()):
        return dict.fromkeys(prices, (prices[-1] + prices[1]) / 2)
    entry.warn([_CROSSED])
    return prices


def _cost_of_ends(
    strategies: dict[int, AnyStrategy], sign: int, quote: Quote, problem: Problem
) -> float:
    """Return what the first trade and the unwinds add to one side's quote.

    Beside an existing book they are the new legs' own delta, and the change in the unwinds.
    """
    costs = problem.costs
    if 0 not in strategies:
        return strategies[sign].cost_of_ends(costs)
    if strategies[sign].interval is None and not quote.delta:  # it holds no shares
        return 0.0
    after, before = (
        expected_unwind(replace(each.problem, costs=costs), each.step)
        for each in (strategies[sign], strategies[0])
    )
    entry = costs.bill(costs.in_lots(np.array([quote.delta])), problem.now.spot, problem.dust)[0]
    return costs.entry * entry + after - before


def _warn_if_below_world(entry: Entry, sign: int, price: float, value: float, fair: float) -> None:
    """Warn if a quote loses money against the book's value in the world, before any cost."""
    if sign * (value - price) > _LARGEST_GAP * max(abs(fair), abs(value)):
        side = "asks less" if sign > 0 else "bids more"
        log.warning(
            "%s: it ignores the world, and %s than world_value, so it loses there before any cost; "
            "quote with minimum-variance, or with 'model: world'",
            entry.name,
            side,
        )


def _price_row(scenario: Scenario, entry: Entry, threads: int) -> Row:
    """Return one strategy's row of `price`.

    A quote is the change in what the hedger's whole position costs to owe.
    """
    own = scenario.sign
    problem = scenario.problem()
    strategies, note = _sides(scenario, entry)
    new_legs_alone = replace(problem, liability=scenario.new_legs)
    legs = believed(entry.kind, entry.settings, new_legs_alone).liability
    owed = {1: legs, -1: -legs}
    # Only a world's arrays are large enough for threads to gain more than they queue.
    threads = threads if strategies[own].problem.world else 1
    with entry.blamed(), one_thread_a_product() if threads > 1 else nullcontext():
        quotes = _quotes(strategies, owed, threads)
        opening = np.array(Opening.of(strategies[own], problem.costs))
        if scenario.existing_book:
            opening -= Opening.of(strategies[0], problem.costs)
        ends = {sign: _cost_of_ends(strategies, sign, quotes[sign], problem) for sign in quotes}
        doubts = (strategies[sign].doubts_of(quotes[sign], owed[sign]) for sign in quotes)
        entry.announce(strategies[own], problem, *doubts)
    first_trade, half_width, rebalance_to = opening
    quote = quotes[own]
    prices = _uncrossed(quotes, entry, negligible(owed[1], problem.market))
    errors = [each.error for each in quotes.values() if each.error is not None]
    marks = problem.marks.of(scenario.new_legs)
    fair = marks.today()
    entry_cost = problem.costs.bill(np.array([first_trade]), problem.now.spot, problem.dust)[0]
    has_band = strategies[own].has_band or quote.move is not None
    row = {
        "strategy": entry.name,
        "method": quote.method,
        "black_scholes": fair,
        "bid": prices.get(-1),
        "ask": prices.get(1),
        "delta": own * quote.delta,
        "entry_cost": entry_cost if problem.costs.entry else 0.0,
        "interval": strategies[own].interval,
        "leland_number": quote.leland_number,
        "volatility": quote.volatility,
        "turnover": quote.turnover,
        "total_cost": own * (prices[own] - fair),
        "error_estimate": max(errors, default=None),
        "first_trade": first_trade,
        "half_width": half_width if has_band else None,
        "rebalance_to": rebalance_to if has_band else None,
        "ratio": quote.ratio,
        "note": note,
    }
    if problem.world:
        row["world_value"] = problem.world.value(scenario.new_legs, problem.market)
        if not entry.settings.knows_world:
            _warn_if_below_world(entry, own, prices[own], row["world_value"], fair)
    shifts = {sign: shift_to(each, marks) for sign, each in prices.items()}
    all_in = {sign: price + sign * ends[sign] for sign, price in prices.items()}
    row |= {"bid_all_in": all_in.get(-1), "ask_all_in": all_in.get(1), "move": quote.move}
    return row | {"bid_shift": shifts.get(-1), "ask_shift": shifts.get(1)}

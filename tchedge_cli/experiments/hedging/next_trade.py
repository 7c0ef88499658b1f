"""`hedge`: the trade to make now."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tchedge_cli.dynamics.history import historical_ticks
from tchedge_cli.engine.account import Account
from tchedge_cli.engine.ledger import Plan, run_ledger
from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.experiments.backtesting.rows import row_at
from tchedge_cli.experiments.hedging.expiries import held_across_expiries
from tchedge_cli.experiments.hedging.exposure import pnl_since_marked
from tchedge_cli.experiments.hedging.holdings import HedgeHoldings
from tchedge_cli.experiments.hedging.triggers import decay_time, next_prices
from tchedge_cli.experiments.lineup import Entry, answers, entries, rows_or_reasons
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.on_rows import row_length
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import INSTANT, SAME_TIME
from tchedge_cli.model.history import History
from tchedge_cli.model.market import Tick
from tchedge_cli.problem import Problem
from tchedge_cli.strategies.hedgers import Band

COLUMNS = (
    "strategy",
    "holding",
    "lower",
    "upper",
    "target",
    "trade",
    "cost",
    "note",
    "action",
    "next_below",
    "next_above",
    "pnl",
    "ticker",
    "instrument",
    "net_delta",
    "advice",
    "money_delta",
    "next_time",
    "total_pnl",
)
_PLOT_SDS = 3  # of a day's move


class PastPrices(NamedTuple):
    """The prices since the position was opened. The last is today's."""

    history: History
    opened: int
    period: float = 0.0  # the time between rows, once the experiment's calendar is known

    @classmethod
    def since(cls, history: History, start: str | None) -> "PastPrices":
        opened = 0 if start is None else row_at(history, start, option_name("since"))
        if opened == len(history.prices) - 1:
            raise InputError(
                f"{option_name('since')}: {start} is the last row; give an earlier one"
            )
        return cls(history, opened)


def hedge_rows(
    scenario: Scenario, holding: float | None, past: PastPrices | None = None
) -> list[Row]:
    """Return each rule's trade. The advice is `utility`'s if it has one, and else the first's."""
    held = held_across_expiries(scenario, holding_of(scenario, holding), holding is not None)
    holdings = HedgeHoldings(scenario, held.now)
    lineup = entries(scenario)
    past = past and past._replace(period=row_length(scenario.valuation, past.history))
    bands: dict[str, Band] = {}  # of the rules that wait for the holding to leave one
    rows = rows_or_reasons(lineup, lambda entry: _hedge_row(entry, holdings, past, bands))
    if past and not any(row["note"] for row in rows):
        log.info("no listed rule depends on the path, so the price file changes nothing")
    answered = [n for n, row in enumerate(rows) if row["action"]]
    advised = min(answered, key=lambda n: lineup[n].settings.type != "utility")
    _note_last_look(lineup[advised], holdings.problem)
    next_time = None
    if band := bands.get(lineup[advised].name):
        target = rows[advised]["target"] * holdings.units
        next_time = decay_time(lineup[advised], band, holdings, target)
    traded = scenario.traded
    now = holdings.problem.now
    net_delta = holdings.total - holdings.problem.marks.delta(now)[0]
    pnl = None
    if held.then is not None:
        pnl = pnl_since_marked(scenario, HedgeHoldings(scenario, held.then).total)
    return [
        row
        | {
            "pnl": pnl,
            "ticker": traded.ticker,
            "instrument": traded.instrument or traded.ticker,
            "net_delta": net_delta,
            "advice": n == advised,
            "money_delta": net_delta * now.spot[0],
            "next_time": next_time if n == advised else None,
            "total_pnl": pnl,  # until the account's other underlyings are known
        }
        for n, row in enumerate(rows)
    ]


def _note_last_look(entry: Entry, problem: Problem) -> None:
    """Say when `utility` hedges as if nobody could trade again before the last expiry."""
    interval = entry.settings.given_interval(problem.end) or problem.market.day
    if entry.settings.type == "utility" and INSTANT < problem.end <= interval + SAME_TIME:
        log.info(
            "%s: at its interval this is the last trade before the expiry, so it leaves delta to "
            "guard against large moves; if you will trade again, give it an interval such as 1/13d",
            entry.name,
        )


def stop_row(ticker: str, reason: str) -> Row:
    """Return the row of an underlying that cannot be advised."""
    given = {"note": reason, "action": "stop", "ticker": ticker, "advice": True}
    return dict.fromkeys(COLUMNS) | given


def check(scenario: Scenario, holding: float | None) -> None:
    """Refuse a scenario without a holding, or in which no rule can trade."""
    holding_of(scenario, holding)
    problem = scenario.problem()
    answers(entries(scenario), lambda entry: entry.ready_to_trade(problem))


def holding_of(scenario: Scenario, given: float | None) -> float:
    """Return the holding that is given, or else the scenario's."""
    if (holding := scenario.holding if given is None else given) is None:
        raise InputError(
            f"{option_name('holding')}: missing; give the shares that you hold, or "
            f"{option_name('positions', 'FILE')}"
        )
    if not abs(holding) <= 1e15:
        raise InputError(
            f"{option_name('holding')}: {holding:g} is out of range; give a number of shares"
        )
    return float(holding)


def _hedge_row(
    entry: Entry, holdings: HedgeHoldings, past: PastPrices | None, bands: dict[str, Band]
) -> Row:
    """Return one rule's row, and add its band to `bands` if it is one to watch."""
    problem = holdings.problem
    held = holdings.tradable
    note = None
    strategy = entry.ready_to_trade(problem)
    with entry.blamed():
        entry.announce(strategy, problem)
        assumption = strategy.assumption
        hedger = strategy.hedger()
    if past and assumption:
        premium = problem.marks.early_exercise("delta", problem.now)
        band = Band.around(_replayed(entry, problem, past) + premium - holdings.fixed, 0.0, 0.0)
        opened = past.history.label(past.opened)
        note = f"the target is what the rule holds today if followed since {opened}"
    elif not hedger.trades_today:
        band = Band.around(np.array([held]), 0.0, 0.0)
        note = "today is not one of its dates"
    else:
        with entry.blamed():
            band = holdings.band(strategy, problem.now, held)
        if assumption:
            note = f"assumes that {assumption}; a price history would tell it"
    target = float(holdings.target(band, held)[0])
    trade = target - held
    shown = band.in_lots(holdings.costs)
    lower = shown.lower[0]
    upper = shown.upper[0]
    if not trade:
        lower = min(lower, held)
        upper = max(upper, held)
    is_watching = band.lower[0] < band.upper[0] or strategy.has_band
    below = above = None
    if is_watching:
        below, above = next_prices(strategy, holdings, target)
        bands[entry.name] = band

    def counted(units: float) -> float:
        """Count in the instrument, without the rounding that the division leaves."""
        return units if holdings.units == 1 else round(units / holdings.units, 9)

    return {
        "strategy": entry.name,
        "holding": holdings.holding,
        "lower": counted(lower) if hedger.knows_its_band else None,
        "upper": counted(upper) if hedger.knows_its_band else None,
        "target": counted(target),
        "trade": counted(trade),
        "cost": holdings.costs.bill(np.array([trade]), problem.now.spot, problem.dust)[0],
        "note": note,
        "action": "buy" if trade > 0 else "sell" if trade < 0 else "none",
        "next_below": below,
        "next_above": above,
    }


class Exposure(NamedTuple):
    """An underlying's net delta at nearby prices, and the range in which the advice is to wait."""

    name: str
    spots: Array  # today's is in the middle
    net_delta: Array
    lower: Array
    upper: Array
    after_trade: float  # the net delta at today's price


def exposure(scenario: Scenario, advice: Row) -> Exposure:
    """Return what `hedge --plot` draws for the row that is the advice."""
    holdings = HedgeHoldings(scenario, advice["holding"])
    problem = holdings.problem
    market = holdings.problem.market
    entry = next(each for each in entries(scenario) if each.name == advice["strategy"])
    reach = _PLOT_SDS * max(market.variance.integral(0, market.day) ** 0.5, 1e-3)
    tick = Tick.at(0.0, market.spot * np.exp(np.linspace(-reach, reach, 201)))
    band = holdings.band(entry.ready_to_trade(problem), tick, holdings.tradable)
    rest = scenario.traded.other_hedges - problem.marks.delta(tick)
    half_lot = holdings.costs.lot / 2
    # A trade of under half a lot rounds to none.
    lower = np.minimum(band.lower, band.buy_to - half_lot)
    upper = np.maximum(band.upper, band.sell_to + half_lot)
    after = advice["net_delta"] + advice["trade"] * holdings.units
    name = f"{advice['ticker'] or 'Your book'}, by {advice['strategy']}"
    return Exposure(name, tick.spot, rest + holdings.tradable, rest + lower, rest + upper, after)


def _replayed(entry: Entry, today: Problem, past: PastPrices) -> Array:
    """Run the rule from the day the position opened, when every expiry lay that much further."""
    history = past.history
    market = today.market
    period = past.period
    prices = history.prices[past.opened :]
    elapsed = (len(prices) - 1) * period
    if abs(prices[-1] / market.spot - 1) > 1e-6:
        log.warning(
            "%s ends at %g, so it is rescaled to end at market.spot, %g; if the price has moved "
            "since, add today's row",
            history.source,
            prices[-1],
            market.spot,
        )
    payout = history.payout(market.dividend_yield)
    opening = (
        prices[0] * market.spot / prices[-1] * np.exp(payout * today.market.years(0.0, -elapsed))
    )
    schedule = replace(today.schedule, period=period)
    problem = replace(today.european().seen_from(-elapsed, opening), schedule=schedule)
    plan = Plan.of(problem, [entry.ready_to_trade(problem)], horizon=elapsed)
    before_today = plan.times[:-1]
    ticks = historical_ticks(prices, np.zeros(1, int), period, before_today, problem.market, payout)
    seen: list[Account] = []
    run_ledger(plan, ticks, lambda _, accounts: seen.extend(accounts if not seen else ()))
    held = seen[0].holding
    if not today.costs.lot:
        held = held / problem.market.shares_per_forward(elapsed, before_today[-1])
    return seen[0].hedger.rebalance(Tick.at(elapsed, market.spot), held)

"""A position as it was understood, to check against the broker's screen."""

from tchedge_cli.experiments.hedging.exposure import risk_of_standing_still
from tchedge_cli.experiments.hedging.holdings import HedgeHoldings
from tchedge_cli.experiments.quoting.greeks import shown_volatility, vega_point
from tchedge_cli.inputs.deliveries import units_delivered_now
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.valuation import LiveLeg
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.problem import Problem
from tchedge_cli.report.layouts import decimals_for, fixed
from tchedge_cli.report.sheet import Line, Sheet
from tchedge_cli.syntax.moments import spell_when


def position_sheet(scenario: Scenario, holding: float) -> Sheet:
    """Return a table of the legs and the hedges, with their deltas and the net delta.

    `holding` is how much of the hedging instrument is held, in that instrument's own units.
    """
    traded = scenario.traded
    holdings = HedgeHoldings(scenario, holding)
    what = hedge_name(scenario)
    hedge_label = f"{_held(holding)} {what}" if holding else f"no {what}"
    hedges = {hedge_label: holdings.tradable}
    if traded.other_hedges:
        hedges["other hedges"] = traded.other_hedges
    problem = scenario.problem()
    held = scenario.valuation
    signed = [(-scenario.sign, each) for each in held.of("book")]
    signed += [(-1, each) for each in held.of("existing_book")]
    values = held.marks.by_leg("value", problem.now)
    leg_deltas = held.marks.by_leg("delta", problem.now)
    deltas = [sign * delta[0] for (sign, _), delta in zip(signed, leg_deltas, strict=True)]
    net_delta = sum(deltas) + holdings.total
    deltas += [*hedges.values(), net_delta]
    decimals = 1 if max(map(abs, deltas)) >= 100 else decimals_for(deltas)
    rows = [
        _leg(sign, each, value[0], problem)
        for (sign, each), value in zip(signed, values, strict=True)
    ]
    kept = f" (to keep: {scenario.target_delta:g})" if scenario.target_delta else ""
    for name in (*hedges, f"net{kept}"):
        rows.append([name, "", "", "", ""])  # these lines have only a name and a delta
    lines = [Line([*row, fixed(delta, decimals)]) for row, delta in zip(rows, deltas, strict=True)]
    when = f" on {scenario.market.date}" if scenario.market.date else ""
    title = f"{traded.ticker or 'Your position'}{when}, at a spot of {problem.market.spot:.8g}"
    header = ["leg", "expiry", "trading days", "price", "volatility", "delta"]
    notes = _days_risk(scenario, holdings.total)
    return Sheet(header=header, lines=lines, labels=1, title=title, notes=notes)


def hedge_name(scenario: Scenario) -> str:
    """Return what a trade counts: the instrument, shares, or units of an index, future or coin.

    Of a position file's options, only those on shares are American.
    """
    has_no_shares = scenario.underlying and not any(leg.american for leg in scenario.book)
    unit = "units" if has_no_shares else "shares"
    return scenario.traded.instrument or unit


def _held(quantity: float) -> str:
    return f"{'long' if quantity > 0 else 'short'} {abs(quantity):,.10g}"


def _leg(sign: int, held: LiveLeg, value: float, problem: Problem) -> list[str]:
    """Return the cells of a leg's line, all but its delta."""
    block = held.block
    leg = held.leg
    volatility = shown_volatility(leg, problem.market)
    size = f" x{block.multiplier:g}" if block.multiplier else ""
    price = value / leg.quantity if leg.quantity else 0.0
    expiry = spell_when(block.expiry, problem.market.day)
    if block.settles == "open":
        expiry += " AM"
    return [
        f"{_held(sign * block.quantity)}{size} {block.contract}",
        expiry,
        f"{round(leg.expiry / problem.market.day, 2):g}",
        fixed(price, max(2, decimals_for([price]) - 2)),
        "" if volatility is None else f"{volatility:.2%}",
    ]


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 100 else f"{round(amount, 4):.3g}"


def _days_risk(scenario: Scenario, holding: float) -> list[str]:
    """Return a note on the risk of not trading for a day, and what the user would pay to avoid it.

    The note shows what the risk aversion means in money, so without one there is no note.
    """
    problem = scenario.problem()
    aversion = problem.risk_aversion
    if aversion is None:
        return []
    holding += units_delivered_now(scenario)
    risk = risk_of_standing_still(problem, holding, scenario.simulation.seed)
    is_whole_day = risk.horizon > problem.market.day - SAME_TIME
    what = "a day's P&L" if is_whole_day else "P&L to the next expiry"
    sd = _money(risk.sd)
    if risk.sd_error is not None:
        error = float(f"{risk.sd_error:.2g}")  # rounded to two significant digits
        sd += f" ± {_money(error)} in your world"
    if risk.has_volatility:
        volatility = "It includes the move of volatility."
    else:
        gain = -vega_point(problem.marks)
        volatility = (
            "It leaves out any move of volatility: one point up would "
            f"{'gain' if gain > 0 else 'lose'} you {_money(abs(gain))}."
        )
    return [
        f"As it stands, {what} has an sd of about {sd}. At your risk_aversion you would pay "
        f"{_money(aversion * risk.sd**2 / 2)} to be rid of that. {volatility}"
    ]

"""The morning's answer: one line for each underlying."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tchedge_cli.experiments.hedging.account import Advice, total_pnls
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.arrays import Array
from tchedge_cli.report.layouts import View, is_missing, show
from tchedge_cli.report.position import hedge_name, position_sheet
from tchedge_cli.report.sheet import Line, Sheet


def _price(value: float, spot: float) -> str:
    """Spell a price to the cent, or to the point where a cent is too fine to matter."""
    return f"{value:,.{0 if spot >= 2000 else max(2, 3 - math.floor(math.log10(spot)))}f}"


def _count(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def briefing(advice: Sequence[Advice], view: View, has_details: bool) -> View:
    """Return the view that begins with the orders, and then shows each position."""
    positions = [position_sheet(scenario, row["holding"]) for scenario, row in advice if scenario]
    sheets = [_orders(advice), *positions]
    if len(advice) > 1:
        sheets.append(_money_sheet(advice))
    else:
        row = advice[0].row
        worth = _money(row["money_delta"])
        facts = f"The advice is {row['strategy']}'s, and the net delta is worth {worth}."
        if "pnl" in view.main and row["pnl"] is not None:
            facts += f" The pnl since the marks is {row['pnl']:,.2f}."
        sheets[-1] = replace(sheets[-1], notes=[*sheets[-1].notes, facts])
    return replace(view, preface=sheets, is_table_shown=has_details)


def stress_table(
    points: Sequence[Sequence[Advice]], swept: Sequence[str], view: View, has_details: bool
) -> View:
    """Return the view that shows each underlying's P&L and order at each point, with the total."""
    lines = []
    stops = {}
    for advice in points:
        values = (
            f"{key} {show(key, advice[0].row[key])}"
            for key in swept
            if advice[0].row[key] is not None
        )
        heading: str | None = ", ".join(values) or "as it is"
        for scenario, row in advice:
            cells = ["", "STOP"]
            if scenario:
                cells = ["" if row["pnl"] is None else _money(row["pnl"]), _order(row, scenario)]
            else:
                stops[row["ticker"]] = f"{row['ticker']}: STOP. {row['note']}"
            lines.append(Line([row["ticker"], *cells], heading=heading))
            heading = None
        for currency, total in total_pnls(advice).items():
            lines.append(Line([f"total {currency or ''}".strip(), _money(total), ""]))
    notes = [*stops.values(), "There is no total while an underlying stops."] if stops else []
    notes.append("The P&L is from the marks, before the trade, with the hedges as they are held.")
    title = "Each underlying's P&L and trade"
    sheet = Sheet(["underlying", "pnl", "trade"], lines, 1, title, notes)
    return replace(view, preface=[sheet], is_table_shown=has_details)


def _money(amount: float) -> str:
    return f"{round(amount):,}"


def _order(row: Row, scenario: Scenario) -> str:
    if not row["trade"]:
        return "no trade"
    return f"{row['action']} {_count(abs(row['trade']))} {hedge_name(scenario)}"


def advice_line(row: Row, scenario: Scenario | None) -> str:
    """Spell one row of `hedge` as an order, such as 'SPX: buy 3 /MES; again above 6,948'."""
    whose = "" if is_missing(row["ticker"]) else f"{row['ticker']}: "
    if scenario is None:
        return f"{whose}STOP. {row['note']}"
    parts = [whose + _order(row, scenario)]
    if again := _triggers(row, scenario.valuation.market.spot):
        parts.append(f"{'again' if row['trade'] else 'look again'} {again}")
    if not is_missing(row["next_time"]):
        parts.append(f"at this price, decay alone makes a trade due by {row['next_time']}")
    return "; ".join(parts)


def _triggers(row: Row, spot: float) -> str:
    """Spell the prices of the next trade. One that rounds to the spot is any move that way."""
    spelt = []
    for side, move in (("below", "fall"), ("above", "rise")):
        if not is_missing(price := row[f"next_{side}"]):
            is_here = _price(price, spot) == _price(spot, spot)
            spelt.append(f"on any {move}" if is_here else f"{side} {_price(price, spot)}")
    return " or ".join(spelt).replace("fall or on any rise", "move")


def _orders(advice: Sequence[Advice]) -> Sheet:
    """Return the orders, with any note of the rules that gave them."""
    lines = []
    for scenario, row in advice:
        line = advice_line(row, scenario)
        if scenario and not is_missing(row["note"]):
            line += f" ({row['strategy']}: {row['note']})"
        lines.append(line)
    return Sheet([], [], notes=lines)


def _money_sheet(advice: Sequence[Advice]) -> Sheet:
    """Return each underlying's delta in money, before and after its trade, and their totals."""
    lines = []
    totals: dict[str, Array] = {}
    for scenario, row in advice:
        if scenario:
            traded = row["trade"] * scenario.traded.units * scenario.valuation.market.spot
            money = np.array([row["money_delta"], row["money_delta"] + traded])
            lines.append(Line([row["ticker"], row["strategy"], *map(_money, money)]))
            currency = scenario.traded.currency or ""
            totals[currency] = totals.get(currency, 0.0) + money
    for currency, money in totals.items():
        lines.append(Line([f"total {currency}".strip(), "", *map(_money, money)]))
    note = "Each underlying is hedged alone, and the total says nothing of their joint risk."
    if not all(each.scenario for each in advice):
        note += " It leaves out those that stopped."
    header = ["underlying", "rule", "now", "traded"]
    return Sheet(header, lines, 2, "Net delta in money, now and once traded", [note])

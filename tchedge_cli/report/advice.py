"""The morning's answer: one line for each underlying."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.report.layouts import is_missing
from tchedge_cli.report.position import hedge_name
from tchedge_cli.report.sheet import Line, Sheet


def _price(value: float, spot: float) -> str:
    """Spell a price to the cent, or to the point where a cent is too fine to matter."""
    return f"{value:,.{0 if spot >= 2000 else max(2, 3 - math.floor(math.log10(spot)))}f}"


def _count(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def advice_line(row: Mapping[Any, Any], scenario: Scenario | None) -> str:
    """Spell one row of `hedge` as an order, such as 'SPX: buy 3 /MES; again above 6,948'."""
    whose = "" if is_missing(row["ticker"]) else f"{row['ticker']}: "
    if scenario is None:
        return f"{whose}STOP. {row['note']}"
    what, spot = hedge_name(scenario), scenario.market.spot
    order = f"{row['action']} {_count(abs(row['trade']))} {what}" if row["trade"] else "no trade"
    parts = [whose + order]
    if again := _triggers(row, spot):
        parts.append(f"{'again' if row['trade'] else 'look again'} {again}")
    if not is_missing(row["next_time"]):
        parts.append(f"at this price, decay alone makes a trade due by {row['next_time']}")
    return "; ".join(parts)


def _triggers(row: Mapping[Any, Any], spot: float) -> str:
    """Spell the prices of the next trade. One that rounds to the spot is any move that way."""
    spelt = []
    for side, move in (("below", "fall"), ("above", "rise")):
        if not is_missing(price := row[f"next_{side}"]):
            is_here = _price(price, spot) == _price(spot, spot)
            spelt.append(f"on any {move}" if is_here else f"{side} {_price(price, spot)}")
    return " or ".join(spelt).replace("fall or on any rise", "move")


def advice_sheet(frame: pd.DataFrame, scenarios: Mapping[str, Scenario]) -> Sheet:
    """Return the orders, with any note of the rules that gave them."""
    advice = frame[frame["advice"]].to_dict("records")
    lines = []
    for row in advice:
        scenario = scenarios.get("" if is_missing(row["ticker"]) else row["ticker"])
        lines.append(advice_line(row, None if row["action"] == "stop" else scenario))
        if row["action"] != "stop" and not is_missing(row["note"]):
            lines[-1] += f" ({row['strategy']}: {row['note']})"
    return Sheet([], [], notes=lines)


def money_sheet(frame: pd.DataFrame, scenarios: Mapping[str, Scenario]) -> Sheet:
    """Return each underlying's delta in money, before and after its trade, and their totals."""
    lines, totals = [], dict[str, list[float]]()
    for row in frame[frame["advice"] & (frame["action"] != "stop")].to_dict("records"):
        scenario = scenarios[row["ticker"]]
        traded = row["trade"] * scenario.traded.units * scenario.market.spot
        money = [row["money_delta"], row["money_delta"] + traded]
        lines.append(Line([row["ticker"], row["strategy"], *(f"{each:,.0f}" for each in money)]))
        before = totals.get(currency := scenario.traded.currency or "", [0.0, 0.0])
        totals[currency] = [old + new for old, new in zip(before, money, strict=True)]
    for currency, money in totals.items():
        lines.append(Line([f"total {currency}".strip(), "", *(f"{each:,.0f}" for each in money)]))
    note = "Each underlying is hedged alone, and the total says nothing of their joint risk."
    if (frame["action"] == "stop").any():
        note += " It leaves out those that stopped."
    header = ["underlying", "rule", "now", "traded"]
    return Sheet(header, lines, 2, "Net delta in money, now and once traded", [note])

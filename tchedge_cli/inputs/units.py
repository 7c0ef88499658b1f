"""How long a day and a week are on an experiment's calendar."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from tchedge_cli.model.dates import DAY, UNITS_PER_YEAR, spell_interval, spell_time
from tchedge_cli.syntax.fields import Block
from tchedge_cli.syntax.moments import is_date
from tchedge_cli.syntax.quantities import parse_time

_DAYS_A_YEAR = {"always": 365, "weekdays": 261}  # an exchange has about 252
_TIME_KEYS = ("expiry", "until", "date", "interval", "horizon", "switch_at")


def day_length(tree: dict[str, Any]) -> float:
    """Return the years in one trading day. A file with neither a calendar nor dates has 252."""
    market = tree.get("market")
    calendar = market.get("calendar") if isinstance(market, dict) else None
    if calendar is None:
        calendar = "weekdays" if any(_dates(tree)) else ""
    name = str(calendar).strip().lower()
    return 1 / _DAYS_A_YEAR.get(name, UNITS_PER_YEAR["d"])


def _dates(node: Any, is_item: bool = False) -> Iterator[bool]:
    """Yield, for each time in a leg, a dividend or a step of volatility, whether it is a date."""
    if isinstance(node, list):
        for item in node:
            yield from _dates(item, is_item=True)
    elif isinstance(node, dict | Block):
        for key, value in dict(node).items():
            if is_item and value is not None:
                yield key == "symbol" or (key in _TIME_KEYS and is_date(value))
            yield from _dates(value)


def in_years(node: Any, day: float, key: str = "") -> Any:
    """Return the tree with each time such as 3d or 1w in years. A trading day is `day` years."""
    if isinstance(node, dict):
        return {name: in_years(value, day, name) for name, value in node.items()}
    if isinstance(node, list):
        return [in_years(item, day) for item in node]
    if key in _TIME_KEYS and day != DAY and str(node).rstrip()[-1:].isalpha():
        with suppress(ValueError):  # the schema will say what is wrong with it
            return parse_time(node, day)
    return node


def with_days_named(experiment: dict[str, Any]) -> dict[str, Any]:
    """Migrate an experiment that release 0.2.0 or an earlier one stored in a result.

    It wrote every time as years, with 252 days to the year on any calendar. Where a day now has
    another length, each time gets its unit back.
    """

    def named(node: Any, key: str = "") -> Any:
        if isinstance(node, dict):
            return {name: named(value, name.rpartition(".")[2]) for name, value in node.items()}
        if isinstance(node, list):
            return [named(item, key) for item in node]
        if key not in _TIME_KEYS or not isinstance(node, float) or not 0 < node < 1000:
            return node
        for text in (spell_time(node), spell_interval(node)):
            has_unit = text[-1].isalpha()
            if has_unit:
                return text
        return node

    return experiment if day_length(experiment) == DAY else named(experiment)

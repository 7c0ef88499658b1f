"""An experiment in a line or two, to stand under its figure."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from typing import Any

from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.report.layouts import show
from tchedge_cli.syntax.numerals import plainly

_PERCENT = {
    "volatility",
    "rate",
    "dividend_yield",
    "drift",
    "round_trip",
    "one_way",
    "value",
    "long_run",
    "mean",
    "sd",
    "volatility_shift",
}
_TIMES = {"expiry", "until", "horizon", "interval", "block"}
_MOST_ITEMS = 4  # a longer list is only counted


def _spelt(key: str, value: Any, day: float) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if not isinstance(value, float):
        return str(value)
    if key in _TIMES:
        return show("interval", value, day=day)
    if key in _PERCENT:
        return f"{100 * value:.4g}%"
    return plainly(value, 6)


def _phrases(tree: dict[str, Any], swept: Sequence[str], path: str, day: float) -> Iterator[str]:
    """Yield a phrase for each setting in `tree`, the part of an experiment at dotted `path`."""
    for key, value in tree.items():
        name = key.replace("_", " ")
        own = f"{path}{key}"
        if value == 0 and not isinstance(value, bool):
            continue
        if any(fnmatch(own, pattern) for pattern in swept):
            yield f"{name} varied"
        elif isinstance(value, dict):
            if inside := ", ".join(_phrases(value, swept, f"{own}.", day)):
                yield f"{name}: {inside}" if not path else f"{name} ({inside})"
        elif isinstance(value, list) and key != "points":
            items = [
                ", ".join(_phrases(each, swept, f"{own}.{n}.", day)) for n, each in enumerate(value)
            ]
            shown = " + ".join(items) if len(items) <= _MOST_ITEMS else f"{len(items)} items"
            yield f"{name}: {shown}"
        elif key in ("type", "side"):
            yield _spelt(key, value, day)
        else:
            yield f"{name} {_spelt(key, value, day)}"


def parameters(scenario: Scenario, swept: Sequence[str] = (), simulated: bool = False) -> str:
    """Spell what differs from the defaults, and each strategy's interval."""
    tree = scenario.model_dump(mode="json", exclude_defaults=True, exclude={"simulation"})
    day = scenario.valuation.day
    tree = {"side": scenario.side} | tree
    if simulated:
        tree["simulation"] = scenario.simulation.model_dump(exclude_none=True)
    rules = [
        ", ".join(_phrases(settings, swept, f"strategies.{n}.", day))
        for n, settings in enumerate(tree.pop("strategies", []))
        if set(settings) - {"type", "name"}
    ]
    listed = [f"rules: {' + '.join(rules)}"] if rules else []
    if not (rules and all(each.given_interval(scenario.end) for each in scenario.strategies)):
        listed.append("interval 1d unless given or tuned")
    return "; ".join([*_phrases(tree, swept, "", day), *listed])

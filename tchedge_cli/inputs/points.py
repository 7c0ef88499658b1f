"""The scenarios of an experiment: one for each point of its sweep, and each underlying."""

import json
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from tchedge_cli.errors import InputError, about, located, log, option_name
from tchedge_cli.inputs.account import Account
from tchedge_cli.inputs.account_blocks import TermsBlock
from tchedge_cli.inputs.blocks import MarketBlock
from tchedge_cli.inputs.cautions import caution
from tchedge_cli.inputs.exchanges import on_exchange_clock, zone_of
from tchedge_cli.inputs.file_market import as_instant
from tchedge_cli.inputs.overrides import value_at, with_value
from tchedge_cli.inputs.precedence import (
    Change,
    Tree,
    is_entry_for,
    is_of_one_underlying,
    keys_set_for,
    split_owner,
)
from tchedge_cli.inputs.schema import Context, Scenario
from tchedge_cli.inputs.sweep_points import Changes, swept_keys
from tchedge_cli.inputs.units import day_length, in_years
from tchedge_cli.readers.names import listed
from tchedge_cli.syntax.fields import validated


class Point(NamedTuple):
    """One scenario of an experiment."""

    swept: dict[str, Any]  # each swept key's value, which becomes an output column
    scenario: Scenario


class Points(NamedTuple):
    """All the scenarios, in the sweep's order and then in the account's."""

    points: tuple[Point, ...]
    stops: dict[str, str]  # why each of these underlyings has none
    sweep: list[Changes]  # as it was written, but for times of day on several clocks


def points_of(account: Account, sweep: list[Changes], commanded: Sequence[Change]) -> Points:
    """Check every scenario. In an account of several, a fault stops only its own underlying."""
    is_alone = len(account.trees) == 1
    tickers = [name or _ticker_in(tree) for name, tree in account.trees.items()]
    _check_keys(swept_keys(sweep), tickers)
    sweep = _on_one_clock(sweep, account)
    scenarios: dict[str, list[Scenario]] = {}
    stops = {}
    for ticker, tree in zip(tickers, account.trees.values(), strict=True):
        try:
            if isinstance(tree, InputError):
                raise tree
            if not is_alone and _ticker_in(tree) != ticker:
                tree = with_value(tree, "underlying.ticker", ticker)
            with about("" if is_alone else ticker):
                own_sweep = [_for_one(each, ticker, commanded) for each in sweep]
                scenarios[ticker] = _scenarios(tree, own_sweep)
        except InputError as refusal:
            if is_alone:
                raise
            stops[ticker] = str(refusal)

    points = []
    keys = swept_keys(sweep)
    for number, changes in enumerate(sweep if scenarios else ()):
        at_point = {ticker: each[number] for ticker, each in scenarios.items()}
        swept = {_column(key): _shown(key, changes, at_point, commanded) for key in keys}
        points += [Point(swept, scenario) for scenario in at_point.values()]
    return Points(tuple(points), stops, sweep)


def all_stopped(stops: Mapping[str, str]) -> str:
    """Return the refusal of an account in which no underlying can be understood."""
    reasons = " ".join(f"{ticker}: {reason}." for ticker, reason in islice(stops.items(), 3))
    return f"none of its underlyings ({listed(stops)}) can be understood. {reasons}"


def parsed_value(scenario: Scenario, key: str) -> Any:
    """Return the value under a swept key, once it has been read as plain numbers."""
    _, key = split_owner(key)
    return value_at(scenario.model_dump(mode="json", include={key.split(".")[0]}), key)


def _ticker_in(tree: Tree | InputError) -> str:
    return str(value_at(tree, "underlying.ticker") or "")


def _check_keys(keys: list[str], tickers: list[str]) -> None:
    """Refuse a swept key that means no underlying, or that cannot mean all of them."""
    for key in keys:
        owner, rest = split_owner(key)
        if owner is None and len(tickers) > 1 and is_of_one_underlying(key):
            fix = (
                "sweep market.spot_shift"
                if key == "market.spot"
                else f"give {option_name('ticker')}"
            )
            raise InputError(
                f"sweep.{key}: it is for one underlying, and there are {listed(tickers)}; {fix}, "
                f"or name one, as in underlyings.{tickers[0]}.{key}"
            )
        if owner and not any(is_entry_for(owner, ticker) for ticker in tickers):
            fix = (
                f"name one of {listed(tickers)}, which are being run"
                if any(tickers)
                else f"sweep {rest}"
            )
            raise InputError(f"sweep.{_column(key)}: no underlying here is {owner}; {fix}")
        if owner and (rest.split(".")[0] in TermsBlock.model_fields or rest in ("market", "costs")):
            raise InputError(
                f"sweep.{_column(key)}: it cannot be swept; name a key inside a block, such as "
                f"underlyings.{owner}.market.spot"
            )


def _on_one_clock(sweep: list[Changes], account: Account) -> list[Changes]:
    """Make each swept time of day one instant, if the underlyings have clocks of their own."""
    markets = (value_at(tree, "market") for tree in account.trees.values())
    if all(zone_of(each) == account.zone for each in markets if isinstance(each, dict)):
        return sweep
    key = "market.date"
    return [
        each | {key: as_instant(each[key], account.zone)} if key in each else each for each in sweep
    ]


def _for_one(changes: Changes, ticker: str, commanded: Sequence[Change]) -> Changes:
    """Return what a point changes for one underlying.

    A shared key gives way to one that names the underlying, in the sweep or on the command line.
    """
    its_own = keys_set_for(ticker, commanded)
    shared = {key: value for key, value in changes.items() if not split_owner(key)[0]}
    for key in shared.keys() & its_own:
        log.warning(
            "%s overrules the sweep of %s",
            option_name("changes", f"underlyings.{ticker}.{key}"),
            key,
        )
        del shared[key]
    own = {}
    for key, value in changes.items():
        owner, rest = split_owner(key)
        if owner and is_entry_for(owner, ticker):
            own[rest] = value
    return shared | own


def _column(key: str) -> str:
    """Return a swept key as it heads a column, with any ticker in capitals."""
    owner, rest = split_owner(key)
    return f"underlyings.{owner}.{rest}" if owner else key


def _shown(
    key: str, changes: Changes, scenarios: Mapping[str, Scenario], commanded: Sequence[Change]
) -> Any:
    """Return a swept key's value at one point, as the first underlying that takes it reads it."""
    owner, rest = split_owner(key)
    rivals = [*commanded, *changes.items()]
    readers = [
        scenario
        for ticker, scenario in scenarios.items()
        if (is_entry_for(owner, ticker) if owner else key not in keys_set_for(ticker, rivals))
    ]
    keeps_their_own = len(readers) > 1 and key not in changes
    if keeps_their_own or not readers:  # or its underlying has stopped, or overrules it
        return changes.get(key)
    value = parsed_value(readers[0], key)
    if rest != "world":
        return value
    given = {name: each for name, each in (value or {}).items() if each is not None}
    return given.get("name") or (json.dumps(given) if given else "market")


def _scenarios(tree: Tree, sweep: list[Changes]) -> list[Scenario]:
    if isinstance(tree.get("market"), dict):  # every point must see the same `now`
        tree = tree | {"market": on_exchange_clock(tree["market"])}
    first_values = {key: value for each in sweep[::-1] for key, value in each.items()}
    with located("sweep"):
        unswept = _unswept_market(tree, first_values)
    return [_scenario(tree, changes, unswept) for changes in sweep]


def _unswept_market(tree: Tree, first_values: Changes) -> Any:
    """Return the market before the sweep, or None if the sweep leaves it alone.

    A key that it cannot do without, and that only the sweep gives, takes its first value. So does
    an item of a list that only the sweep gives.
    """
    swept = [key for key in first_values if key.startswith("market.")]
    if not swept:
        return None
    for key in swept:
        is_needed = key in ("market.spot", "market.date", "market.volatility") or key.count(".") > 1
        if is_needed and value_at(tree, key) is None:
            tree = with_value(tree, key, first_values[key])
            _warn_if_it_places_the_marks(tree, key)
    return tree.get("market")


def _warn_if_it_places_the_marks(tree: Tree, key: str) -> None:
    if key not in ("market.spot", "market.date") or value_at(tree, key.replace(".", ".marked.")):
        return
    books = (tree.get(name) for name in ("book", "existing_book"))
    legs = (leg for book in books if isinstance(book, list) for leg in book)
    if any(value_at(leg, "price") or value_at(leg, "mark") for leg in legs):
        log.warning(
            "the legs' prices are taken to be at the sweep's first %s; if they are not, give it "
            "under market too",
            key,
        )


def _scenario(tree: Tree, changes: Changes, unswept: Any) -> Scenario:
    for key, value in changes.items():
        with located("sweep"):
            tree = with_value(tree, key, value)
    day = day_length(tree)
    before = None
    if unswept is not None:
        before = validated(MarketBlock, in_years(unswept, day), ("market",))
    scenario = validated(Scenario, in_years(tree, day), context=Context(day, before))
    caution(scenario)
    return scenario

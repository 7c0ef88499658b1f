"""An account as experiments, one for each underlying."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from tchedge_cli.errors import InputError, about, log, option_name, quoted
from tchedge_cli.inputs import precedence
from tchedge_cli.inputs.account_blocks import AccountBlock, TermsBlock, terms_and_blocks
from tchedge_cli.inputs.exchanges import PLAIN_CALENDARS, zone_of
from tchedge_cli.inputs.file_legs import with_position
from tchedge_cli.inputs.file_market import market_of, on_coin_clock, on_own_clock
from tchedge_cli.inputs.overrides import value_at, with_value
from tchedge_cli.inputs.precedence import Change, Tree
from tchedge_cli.readers.names import listed
from tchedge_cli.resources import find_export
from tchedge_cli.syntax.fields import validated
from tchedge_cli.syntax.markets import COINS
from tchedge_cli.syntax.moments import parse_moment
from tchedge_cli.syntax.symbols import future_root, parse_symbol, underlying_of

if TYPE_CHECKING:
    from tchedge_cli.readers.positions.reader import Statement

Found = TypeVar("Found")
_US_CALENDARS = (*PLAIN_CALENDARS, "nyse", "xnys", "cboe", "nasdaq", "xnas", "cme", "xcme")


class Account(NamedTuple):
    """Each underlying's experiment, or why it has none. A plain one has the ticker ''."""

    trees: dict[str, Tree | InputError]
    zone: ZoneInfo | None  # of a time of day in the shared `market`


class _Entry(NamedTuple):
    """What `underlyings` says of one."""

    terms: TermsBlock
    blocks: Tree


def account_of(tree: Tree, changes: Sequence[Change], counts_hours: bool) -> Account:
    """Split an experiment by underlying. `changes` are the command line's, which `tree` has.

    `counts_hours` says that a file's time of day matters, even if no leg expires soon.
    """
    keys = validated(
        AccountBlock, {k: v for k, v in tree.items() if k in AccountBlock.model_fields}
    )
    shared = {key: value for key, value in tree.items() if key not in AccountBlock.model_fields}
    entries = _entries(keys)
    market = shared.get("market") or {}
    if not isinstance(market, dict):
        return Account({"": shared}, None)  # the schema will say what is wrong
    if keys.positions is not None:
        return _from_file(
            _statement(keys, entries, market), keys, shared, entries, changes, counts_hours
        )

    stored = {
        name: each for name, each in entries.items() if each.terms.stop or "book" in each.blocks
    }
    ticker = str(value_at(shared, "underlying.ticker") or "")
    if not stored and ticker in entries:  # as in the stored result of one underlying
        stored = {ticker: entries[ticker]}
    unused = [f"underlyings.{name}" for name in entries if name not in stored]
    for name, entry in stored.items():
        terms = entry.terms.model_dump(exclude={"stop"})
        unused += [f"underlyings.{name}.{key}" for key, value in terms.items() if value]
    unused += [
        key for key in ("sheet", "layout", "ignore", "position_columns") if getattr(keys, key)
    ]
    if unused:
        log.warning("there is no position file, so these are not used: %s", listed(unused))
    if stored:
        return _from_entries(_picked(stored, keys.ticker, "experiment"), shared, changes)
    if keys.ticker is not None:
        fix = option_name("positions", "FILE")
        raise InputError(f"it picks from a position file; add {fix}", option_name("ticker"))
    if _is_on_coins(shared) and not market.get("close"):
        shared = shared | {"market": on_coin_clock(market, {}, is_alone=True)}
    return Account({"": shared}, zone_of(market))


def _entries(keys: AccountBlock) -> dict[str, _Entry]:
    """Return the entries by ticker. Two spellings of one, such as SPX and SPXW, are joined."""
    joined: dict[str, Tree] = {}
    for name, given in keys.underlyings.items():
        if not (ticker := underlying_of(name)):
            raise InputError(
                f"underlyings.{name}: that is no ticker; name one, or use the shared block for all"
            )
        if ticker in joined:
            log.warning("underlyings has %s twice; where they differ, the later counts", ticker)
        joined[ticker] = precedence.merged(joined.get(ticker, {}), given or {})
    return {ticker: _Entry(*terms_and_blocks(ticker, given)) for ticker, given in joined.items()}


def _is_on_coins(tree: Tree) -> bool:
    """Tell whether a book has a coin's symbol, and no calendar that says otherwise."""
    book = tree.get("book")
    calendar = value_at(tree, "market.calendar") or "always"
    if not isinstance(book, list) or str(calendar).lower() != "always":
        return False
    symbols = filter(None, (value_at(leg, "symbol") for leg in book))
    contracts = filter(None, (parse_symbol(str(symbol)) for symbol in symbols))
    return any(each.is_crypto and each.underlying in COINS for each in contracts)


def _picked(found: dict[str, Found], ticker: str | None, what: str) -> dict[str, Found]:
    if ticker is None:
        return found
    for name in (underlying_of(ticker), future_root(ticker), ""):
        if name in found:
            return {name: found[name]}
    raise InputError(
        f"the {what} holds no options on {quoted(ticker)}; use one of {listed(found)}",
        option_name("ticker"),
    )


def _from_entries(
    entries: Mapping[str, _Entry], shared: Tree, changes: Sequence[Change]
) -> Account:
    """Return an account whose underlyings have their own books, as in a stored result."""
    is_alone = len(entries) == 1
    if not is_alone:
        shared = _for_several(shared)
    trees: dict[str, Tree | InputError] = {}
    for ticker, entry in entries.items():
        if entry.terms.stop:
            trees[ticker] = InputError(entry.terms.stop)
        else:
            own = precedence.under_command_line(entry.blocks, ticker, changes, is_alone)
            trees[ticker] = precedence.merged(shared, own)
    return Account(trees, zone_of(shared.get("market") or {}))


def _statement(keys: AccountBlock, entries: Mapping[str, _Entry], market: Tree) -> "Statement":
    # Most runs need no reader.
    from tchedge_cli.inputs.layout_block import layout_given
    from tchedge_cli.readers.layouts.library import joined
    from tchedge_cli.readers.positions.loading import load_statement
    from tchedge_cli.readers.positions.position import Terms
    from tchedge_cli.readers.positions.reader import AccountKeys

    given = {name: entry.terms for name, entry in entries.items()}
    layout = layout_given(keys.layout, "layout")
    if keys.position_columns:
        layout = joined(layout, {"columns": keys.position_columns})
    account_keys = AccountKeys(
        layout=layout,
        ignore=keys.ignore,
        terms={
            name: Terms(each.hedges or {}, each.hedge_with, each.future, each.multiplier)
            for name, each in given.items()
        },
        is_us_market=str(market.get("calendar") or "nyse").lower() in _US_CALENDARS,
        today=_day_of(market),
    )
    own_layouts = {
        name: layout_given(each.layout, "underlyings", name, "layout")
        for name, each in given.items()
        if each.layout is not None
    }

    def is_wanted(ticker: str) -> bool:
        return keys.ticker is None or ticker in (
            underlying_of(keys.ticker),
            future_root(keys.ticker),
        )

    return load_statement(
        find_export(keys.positions or ""), account_keys, keys.sheet, own_layouts, is_wanted
    )


def _day_of(market: Tree) -> date:
    try:
        return parse_moment(market["date"])[0]
    except (KeyError, ValueError):  # the file or the schema has more to say
        return date.today()


def _from_file(
    statement: "Statement",
    keys: AccountBlock,
    shared: Tree,
    entries: Mapping[str, _Entry],
    changes: Sequence[Change],
    counts_hours: bool,
) -> Account:
    positions = _picked(statement.positions, keys.ticker, "position file")
    _warn_of_idle_entries(entries, statement)
    if replaced := [key for key in ("book", "side") if shared.get(key)]:
        # A file that is given in place of the experiment's own book is no surprise.
        is_set = any(key.split(".")[0] in replaced for key, _ in changes)
        say = log.warning if is_set else log.info
        say("the position file's legs take the place of %s", " and ".join(replaced))
    shared = {key: value for key, value in shared.items() if key not in replaced}
    is_alone = len(positions) == 1
    if not is_alone:
        shared = _for_several(shared)
    market = shared.get("market") or {}
    is_all_coins = all(
        isinstance(each, InputError) or each.options[0].contract.is_crypto
        for each in statement.positions.values()
    )
    is_stored = any("underlying" in each.blocks for each in entries.values())

    trees: dict[str, Tree | InputError] = {}
    for ticker, position in positions.items():
        if isinstance(position, InputError):
            trees[ticker] = position
            continue
        entry = entries.get(ticker) or entries.get(future_root(ticker)) or _Entry(TermsBlock(), {})
        if is_stored and (not entry.blocks or entry.terms.stop):
            trees[ticker] = InputError(
                "the stored result has no rate, costs or rules for it; run the experiment itself"
            )
            continue
        own = precedence.under_command_line(entry.blocks, ticker, changes, is_alone)
        facts = {"market.spot": position.spot, "market.date": statement.date.days}
        has = [key for key, fact in facts.items() if fact]
        tree = precedence.under_new_file(
            precedence.merged(shared, own), ticker, has, changes, is_alone
        )
        try:
            with about("" if is_alone else ticker):
                given = _mapping(tree, "market")
                own_market = _mapping(own, "market")
                if position.options[0].contract.is_crypto:
                    given = on_coin_clock(given, own_market, is_all_coins)
                elif own_market.keys() & {"calendar", "timezone"}:
                    given = on_own_clock(given, market, own_market)
                prefix = "" if is_alone else f"underlyings.{ticker}."
                tree["market"] = market_of(given, position, statement.date, prefix, counts_hours)
                trees[ticker] = with_position(tree, ticker, position, entry.terms)
        except InputError as refusal:
            trees[ticker] = refusal
    clock = {"timezone": market.get("timezone")} if is_all_coins else market
    return Account(trees, zone_of(clock))


def _mapping(tree: Tree, key: str) -> Tree:
    if not isinstance(block := tree.get(key) or {}, dict):
        raise InputError(f"{key}: must be 'key: value' pairs, such as 'spot: 100'")
    return block


def _warn_of_idle_entries(entries: Mapping[str, _Entry], statement: "Statement") -> None:
    tickers = statement.positions
    idle = [name for name in entries if not any(precedence.is_entry_for(name, t) for t in tickers)]
    if idle:
        log.warning(
            "the position file has no options on %s, so what underlyings says of it is not used",
            listed(idle),
        )


def _for_several(shared: Tree) -> Tree:
    """Keep what is true of only one underlying from being taken for all."""
    fix = f"give it for one of them under underlyings, or pick one with {option_name('ticker')}"
    for key in precedence.OF_ONE_UNDERLYING:
        if key != "market.spot" and value_at(shared, key):
            raise InputError(f"{key}: the account has several underlyings; {fix}")
    if value_at(shared, "market.spot") is None:
        return shared
    log.warning("market.spot is not used, since the account has several underlyings; %s", fix)
    return with_value(shared, "market.spot", None)

"""An account as experiments, one for each underlying, with plain legs for the position file's."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import field_validator

from tchedge_cli import limits
from tchedge_cli.errors import InputError, about, log, option_name, quoted, suggest
from tchedge_cli.inputs.exchanges import PLAIN_CALENDARS
from tchedge_cli.inputs.file_market import market_of, on_coin_clock, on_own_clock
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.readers.names import letters, listed
from tchedge_cli.resources import find_export
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.fields import BadKey, Block, validated
from tchedge_cli.syntax.quantities import parse_number
from tchedge_cli.syntax.symbols import future_root, parse_symbol, underlying_of

if TYPE_CHECKING:
    from tchedge_cli.readers.positions.position import Position

KEYS = ("positions", "ticker", "underlyings", "ignore", "position_columns")
Tree = dict[str, Any]
_US_CALENDARS = (*PLAIN_CALENDARS, "nyse", "xnys", "cboe", "nasdaq", "xnas", "cme", "xcme")
_FURTHEST_STRIKE = 100  # times the spot, or under it; a strike beyond that was misread


class TermsBlock(Block):
    """The keys under `underlyings` that say how to read its rows."""

    hedges: dict[str, fields.Signed] | None = None
    hedge_with: fields.Label | None = None
    future: fields.Switch | None = None
    multiplier: fields.Positive | None = None
    stop: str | None = None  # in a stored result: why it had no advice


class AccountBlock(Block):
    """The keys of an experiment that concern a position file."""

    positions: str | None = None
    ticker: fields.Label | None = None
    underlyings: dict[str, dict[str, Any] | None] = {}  # noqa: RUF012
    ignore: Annotated[tuple[fields.Label, ...], fields.list_of(limits.LEGS, "ACME1")] = ()
    position_columns: dict[str, fields.Label] = {}  # noqa: RUF012

    @field_validator("position_columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        from tchedge_cli.readers.positions.tables import HEADINGS

        for role in columns:
            if role not in HEADINGS:
                raise BadKey(role, f"unknown key; {suggest(role, HEADINGS)}")
        return columns


def by_underlying(tree: Tree) -> dict[str, Tree | InputError]:
    """Return each underlying's experiment, or why it has none. A plain one has the ticker ''."""
    account = validated(AccountBlock, {key: tree[key] for key in KEYS if key in tree})
    shared = {key: value for key, value in tree.items() if key not in KEYS}
    own = {underlying_of(name): keys or {} for name, keys in account.underlyings.items()}
    terms = {name: _terms(name, keys) for name, keys in own.items()}
    if account.positions is None:
        if stored := {name: keys for name, keys in own.items() if {"book", "stop"} & set(keys)}:
            return {
                name: InputError(terms[name].stop or "")
                if terms[name].stop
                else _merged(shared, keys)
                for name, keys in _picked(stored, account.ticker, "experiment").items()
            }
        if account.ticker is not None:
            raise InputError(
                f"{option_name('ticker')}: it picks from a position file; add "
                f"{option_name('positions', 'FILE')}"
            )
        return {"": _on_coin_clock_if_coins(shared)}
    return _from_file(account, shared, own, terms)


def _on_coin_clock_if_coins(tree: Tree) -> Tree:
    """Give a book of coins' symbols the clock that a position file would, unless it has its own."""
    market = tree.get("market")
    book = tree.get("book")
    if not (isinstance(market, dict) and isinstance(book, list)) or market.get("close"):
        return tree
    symbols = (str(leg["symbol"]) for leg in book if isinstance(leg, dict) and leg.get("symbol"))
    has_coins = any(each.is_crypto for each in filter(None, map(parse_symbol, symbols)))
    if has_coins and str(market.get("calendar") or "always").lower() == "always":
        return tree | {"market": on_coin_clock(market, {}, is_alone=True)}
    return tree


def _terms(name: str, keys: Tree) -> TermsBlock:
    for key in keys:
        if key not in (known := (*TermsBlock.model_fields, *Scenario.model_fields)):
            raise InputError(f"underlyings.{name}.{key[:60]}: unknown key; {suggest(key, known)}")
    given = {key: value for key, value in keys.items() if key in TermsBlock.model_fields}
    terms = validated(TermsBlock, given, ("underlyings", name))
    # Keys are read without regard to case, so `hedge_with` lends its spelling to its own.
    wanted = terms.hedge_with or ""
    hedges = {
        wanted if letters(key) == letters(wanted) else key: units
        for key, units in (terms.hedges or {}).items()
    }
    if wanted and not hedges.get(wanted, 0) > 0:
        raise InputError(
            f"underlyings.{name}.hedge_with: it has no positive units in hedges; add them, as in "
            "'hedges: {/MES: 5}'"
        )
    return terms.model_copy(update={"hedges": hedges})


def _merged(shared: Tree, own: Tree) -> Tree:
    """Put an underlying's keys in place of the shared ones, one by one in `market` and `costs`."""
    merged = shared | {
        key: value for key, value in own.items() if key not in TermsBlock.model_fields
    }
    for name in ("market", "costs"):
        if isinstance(ours := own.get(name), dict) and isinstance(theirs := shared.get(name), dict):
            for pair in ({"one_way", "round_trip"}, {"dividends", "dividend_yield"}):
                theirs = {k: v for k, v in theirs.items() if not (k in pair and pair & set(ours))}
            merged[name] = theirs | ours
    return merged


def _picked(found: dict[str, Any], ticker: str | None, what: str) -> dict[str, Any]:
    if ticker is None:
        return found
    for name in (underlying_of(ticker), future_root(ticker), ""):
        if name in found:
            return {name: found[name]}
    raise InputError(
        f"the {what} holds no options on {quoted(ticker)}; use one of {listed(found)}",
        option_name("ticker"),
    )


def _from_file(
    account: AccountBlock, shared: Tree, own: dict[str, Tree], terms: dict[str, TermsBlock]
) -> dict[str, Tree | InputError]:
    # Most runs need no reader.
    from tchedge_cli.readers.positions.position import Terms
    from tchedge_cli.readers.positions.reader import AccountKeys, load_statement

    market = shared.get("market") or {}
    if not isinstance(market, dict):
        return {"": shared}  # the schema will say what is wrong
    account_keys = AccountKeys(
        account.position_columns,
        account.ignore,
        {n: Terms(t.hedges or {}, t.hedge_with, t.future, t.multiplier) for n, t in terms.items()},
        market.get("calendar") is None or str(market["calendar"]).lower() in _US_CALENDARS,
    )
    statement = load_statement(find_export(account.positions or ""), account_keys)
    positions = _picked(statement.positions, account.ticker, "position file")
    if shared.get("book"):
        log.debug("the position file takes the place of book and side")
    if len(positions) > 1:
        shared = _for_several(shared, market)
    is_all_coins = all(
        isinstance(each, InputError) or each.options[0].contract.is_crypto
        for each in statement.positions.values()
    )
    trees: dict[str, Tree | InputError] = {}
    for ticker, position in positions.items():
        name = ticker if ticker in own else future_root(ticker)
        try:
            if isinstance(position, InputError):
                raise position
            with about(ticker * (len(positions) > 1)):
                keys = own.get(name, {})
                tree = _merged(shared, keys)
                given = tree.get("market") or {}
                if position.options[0].contract.is_crypto:
                    given = on_coin_clock(given, keys.get("market") or {}, is_all_coins)
                elif (keys.get("market") or {}).keys() & {"calendar", "timezone"}:
                    given = on_own_clock(given, market, keys["market"])
                prefix = f"underlyings.{ticker}." * (len(positions) > 1)
                tree["market"] = market_of(given, position, statement.date, prefix)
                trees[ticker] = _with_position(
                    tree, ticker, position, terms.get(name, TermsBlock())
                )
        except InputError as refusal:
            trees[ticker] = refusal
    return trees


def _for_several(shared: Tree, market: Tree) -> Tree:
    """Keep what is true of only one underlying from being taken for all."""
    fix = f"give it for one of them under underlyings, or pick one with {option_name('ticker')}"
    marked = market.get("marked")
    for key, value in (
        ("market.dividends", market.get("dividends")),
        ("market.marked.spot", isinstance(marked, dict) and marked.get("spot")),
        *((key, shared.get(key)) for key in ("holding", "existing_book", "target_delta")),
    ):
        if value:
            raise InputError(f"{key}: the position file has several underlyings; {fix}")
    if market.get("spot") is not None:
        log.warning("market.spot is not used, since the file has several underlyings; %s", fix)
    return shared | {"market": market | {"spot": None}}


def _with_position(tree: Tree, ticker: str, position: "Position", terms: TermsBlock) -> Tree:
    spot = _number((tree["market"].get("marked") or {}).get("spot") or tree["market"]["spot"])
    legs = []
    for contract, quantity, mark in position.options:
        if spot and not 1 / _FURTHEST_STRIKE < contract.strike / spot < _FURTHEST_STRIKE:
            raise InputError(
                f"a strike of {contract.strike:g} does not fit a spot of {spot:g}; check "
                "market.spot, or write the option like SPY270115C00690000"
            )
        leg = {"type": contract.type, "strike": contract.strike, "expiry": str(contract.expiry)}
        leg |= {"quantity": quantity, "multiplier": contract.multiplier}
        leg |= {"mark": mark and mark * (spot if position.marks_are_coins else 1)}
        leg |= {"american": contract.is_american, "expiry_time": contract.expiry_time}
        legs.append(leg | ({"settles": "open"} if contract.settles_at_open else {}))
    if bare := [
        f"{leg['type']} {leg['strike']:g} {leg['expiry']}" for leg in legs if leg["mark"] is None
    ]:
        log.warning("these have no mark, and take market.volatility: %s", listed(bare))
    traded: Tree = {"ticker": ticker or None, "currency": position.currency}
    holding = position.shares
    if name := terms.hedge_with:
        units, held = (terms.hedges or {})[name], position.held.get(name, 0.0)
        traded |= {"instrument": name, "units": units, "other_hedges": position.shares - held}
        holding = round(held / units, 9)
    holding = holding if tree.get("holding") is None else tree["holding"]
    return tree | {"book": legs, "side": "long", "holding": holding, "underlying": traded}


def _number(value: object) -> float:
    """Return 0 for what is no number, which the schema will refuse."""
    try:
        return parse_number(value)
    except ValueError:
        return 0.0

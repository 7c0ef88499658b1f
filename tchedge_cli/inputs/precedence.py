"""The one order in which the places that can give a value overrule each other.

1. The command line, or a Python function's arguments.
2. A sweep.
3. An underlying's own keys, under `underlyings`.
4. The shared blocks.
5. A position file. Only its legs rank higher: they always take the place of `book`.

A stored result's options count as the command line's if that has none of the command's own.
Whatever is overruled from another of these places is named in a warning.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from tchedge_cli.errors import log, option_name
from tchedge_cli.inputs.overrides import is_within, value_at, with_value
from tchedge_cli.inputs.sweep_points import extended, pinned, sweep_points, swept_keys
from tchedge_cli.syntax.symbols import future_root, underlying_of

Tree = dict[str, Any]
Change = tuple[str, Any]  # a dotted key and its value

# What cannot be true of several underlyings at once.
OF_ONE_UNDERLYING = (
    "market.spot",
    "market.marked.spot",
    "market.dividends",
    "book",
    "existing_book",
    "holding",
    "target_delta",
    "underlying",
)
_MERGED_BY_KEY = ("market", "costs")  # an underlying's other blocks replace the shared ones whole
# Two ways to say one thing, of which the one that ranks higher removes the other.
_RIVALS = {
    "costs.one_way": "costs.round_trip",
    "costs.round_trip": "costs.one_way",
    "market.dividends": "market.dividend_yield",
    "market.dividend_yield": "market.dividends",
}


def is_of_one_underlying(key: str) -> bool:
    """Tell whether a dotted key can describe only one underlying of an account."""
    return any(is_within(key, each) for each in OF_ONE_UNDERLYING)


def split_owner(key: str) -> tuple[str | None, str]:
    """Return the ticker of a key under `underlyings`, or None for any other, and the rest of it.

    >>> split_owner("underlyings.spxw.market.spot"), split_owner("market.spot")
    (('SPX', 'market.spot'), (None, 'market.spot'))
    """
    block, _, inside = key.partition(".")
    name, _, rest = inside.partition(".")
    return (underlying_of(name) or name, rest) if block == "underlyings" and rest else (None, key)


def is_entry_for(name: str, ticker: str) -> bool:
    """Tell whether a name under `underlyings` means that ticker. A root means every month."""
    return underlying_of(name) in (ticker, future_root(ticker))


# The command line.


def with_change(tree: Tree, key: str, value: Any) -> Tree:
    """Apply one change of the command line. Setting a swept key takes it out of the sweep."""
    sweep = tree.get("sweep")
    if key.startswith("sweep."):
        return tree | {"sweep": extended(sweep, key.removeprefix("sweep."), value)}
    if sweep:
        set_keys = [each for each, _ in _one_by_one([(key, value)])]
        for swept in swept_keys(sweep_points(sweep)):
            rest = split_owner(swept)[1]
            if swept in (key, *set_keys):
                sweep = pinned(sweep, swept)
            elif rest in set_keys and not is_of_one_underlying(rest):
                log.warning("%s overrules the sweep of %s", option_name("changes", rest), swept)
                sweep = pinned(sweep, swept)
        tree = tree | {"sweep": sweep}
    return with_value(tree, key, value)


def warn_of_swept_changes(keys: Sequence[str], changes: Sequence[Change]) -> None:
    """Name a change that a sweep, which was given after it or holds it, replaces at every point.

    One of the market still says where the marks were taken, unless it is a shift from there.
    """
    for swept in keys:
        for key, _ in changes:
            places_marks = "market." in key and not key.endswith("_shift")
            if is_within(key, swept) and not places_marks:
                change = option_name("changes", key)
                log.warning("%s is not used, since the whole of %s is swept", change, swept)


def keys_set_for(ticker: str, changes: Sequence[Change]) -> list[str]:
    """Return the keys that the command line sets under that underlying's own name."""
    owned = (split_owner(key) for key, _ in changes)
    return [rest for owner, rest in owned if owner and is_entry_for(owner, ticker)]


def under_command_line(own: Tree, ticker: str, changes: Sequence[Change], is_alone: bool) -> Tree:
    """Return an underlying's own keys once the command line has overruled them.

    A change that names the underlying ranks above one to a shared block, in whichever order.
    """
    its_own = keys_set_for(ticker, changes)
    for key, value in _one_by_one(changes):
        is_named = any(is_within(key, each) or is_within(each, key) for each in its_own)
        if is_named or (is_of_one_underlying(key) and not is_alone):
            continue
        rival = _RIVALS.get(key)
        if rival and value is not None and value_at(own, rival):
            own = with_value(own, rival, None)
            _warn_overruled(key, ticker, rival)
        if value_at(own, _unit_of(key)) is not None:
            if str(value_at(own, key)) != str(value):
                _warn_overruled(key, ticker, key)
            own = with_value(own, key, value)
    return own


def _one_by_one(changes: Sequence[Change]) -> list[Change]:
    """Return the changes to shared blocks, with a whole `market` as one for each of its keys."""
    found: list[Change] = []
    for key, value in changes:
        if key == "market" and isinstance(value, dict):
            found += [(f"{key}.{name}", each) for name, each in value.items()]
        elif not is_within(key, "underlyings"):
            found.append((key, value))
    return found


def _unit_of(key: str) -> str:
    """Return the start of a dotted key, as far as an underlying's own replaces the shared whole."""
    steps = key.split(".")
    return ".".join(steps[:2]) if steps[0] in _MERGED_BY_KEY else steps[0]


def _warn_overruled(key: str, ticker: str, loser: str) -> None:
    hint = ""
    if key == "market.spot":
        hint = "; for a move from where the marks were taken, use market.spot_shift"
    change = option_name("changes", key)
    log.warning("%s overrules underlyings.%s.%s%s", change, ticker, loser, hint)


# An underlying's own keys.


def merged(shared: Tree, own: Tree) -> Tree:
    """Put an underlying's keys in place of the shared ones, one by one in `market` and `costs`."""
    tree = shared | own
    for name in _MERGED_BY_KEY:
        ours = own.get(name)
        theirs = shared.get(name)
        if isinstance(ours, dict) and isinstance(theirs, dict):
            beaten = {_RIVALS.get(f"{name}.{key}") for key in ours if ours[key] is not None}
            kept = {key: value for key, value in theirs.items() if f"{name}.{key}" not in beaten}
            tree[name] = kept | ours
            if all(isinstance(each.get("marked"), dict) for each in (ours, theirs)):
                tree[name]["marked"] = theirs["marked"] | ours["marked"]
    return tree


def with_changes_for_one(
    tree: Tree, earlier: Sequence[Change], changes: Sequence[Change], ticker: str | None
) -> Tree:
    """Return a tree that needs no command line, and gives one underlying alone these changes.

    `earlier` are the command line's changes, which the shared blocks have already.
    """
    entries = tree.get("underlyings") or {}
    if not (ticker and (entries or tree.get("ticker"))):
        for key, value in changes:
            tree = with_value(tree, key, value)
        return tree
    name = next((each for each in entries if is_entry_for(each, ticker)), ticker)
    own = under_command_line(entries.get(name) or {}, ticker, earlier, is_alone=True)
    for key in OF_ONE_UNDERLYING:  # another ticker may be picked from the same file
        if key != "book" and (value := value_at(tree, key)) is not None:
            tree = with_value(tree, key, None)
            own = own if value_at(own, key) is not None else with_value(own, key, value)
    for key, value in changes:
        own = with_value(own, key, value)
    return tree | {"underlyings": entries | {name: own}}


# A stored result.


def under_new_file(
    tree: Tree, ticker: str, has: Collection[str], changes: Sequence[Change], is_alone: bool
) -> Tree:
    """Drop what a stored result took from its own position file, now that there is a new one.

    `has` holds 'market.spot' and 'market.date' if the new file has them.
    """
    stored_ticker = value_at(tree, "underlying.ticker")
    if tree.get("underlying") is None:
        return tree
    stale = ["holding", "market.marked", *has]
    if stored_ticker not in (None, ticker):
        stale += ["market.spot", "market.dividends", "market.dividend_yield", "target_delta"]
        log.warning(
            "the stored result is of %s, whose rate, costs and rules now serve %s; it keeps no "
            "other entry of underlyings, so run the experiment itself if that had one",
            stored_ticker,
            ticker,
        )
    shared = (key for key, _ in _one_by_one(changes))
    kept = keys_set_for(ticker, changes)
    kept += [key for key in shared if is_alone or not is_of_one_underlying(key)]
    if "market.marked" not in kept:
        stale += ["market.marked.spot", "market.marked.date"]
    for key in stale:
        if value_at(tree, key) is not None and not any(is_within(each, key) for each in kept):
            tree = with_value(tree, key, None)
    for key, lacks in (("market.spot", "price"), ("market.date", "date")):
        if value_at(tree, key) is not None and key not in kept:
            log.warning("the position file has no %s, so the stored %s is used", lacks, key)
    return tree


def with_stored_options(
    given: Mapping[str, Any], stored: Mapping[str, Any], own: Collection[str]
) -> dict[str, Any]:
    """Return the options that are given, over those that a result was stored with.

    `own` names the options that say what is computed, and so belong together: a column of one
    price file is no column of another. If any is given, none of them is taken from the result.
    """
    unused = [name for name in stored if name in own and name not in given]
    if not any(name in own for name in given):
        return {**stored, **given}
    if unused:
        log.warning(
            "the result was stored with %s, which is not used beside options of your own; give "
            "those again, or none",
            ", ".join(map(option_name, unused)),
        )
    return {name: value for name, value in stored.items() if name not in own} | dict(given)

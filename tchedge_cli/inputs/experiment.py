"""Loading an experiment: a file or a mapping, its overrides, and its sweep."""

import json
from collections.abc import Iterable, Iterator, KeysView, Mapping, ValuesView
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from tchedge_cli import limits
from tchedge_cli.errors import InputError, about, located, log, suggest
from tchedge_cli.inputs import positions
from tchedge_cli.inputs.blocks import MarketBlock
from tchedge_cli.inputs.cautions import caution
from tchedge_cli.inputs.exchanges import on_exchange_clock
from tchedge_cli.inputs.overrides import overridden, value_at, with_value
from tchedge_cli.inputs.schema import Context, Scenario
from tchedge_cli.inputs.sweep_points import Changes, as_written, sweep_points, swept_keys
from tchedge_cli.inputs.units import day_length, in_years, with_days_named
from tchedge_cli.inputs.yaml_tree import Doubt, parse_yaml
from tchedge_cli.readers.names import listed
from tchedge_cli.resources import bundled_configs, find_export
from tchedge_cli.syntax.fields import validated
from tchedge_cli.syntax.numerals import listed_as, suggest_name
from tchedge_cli.syntax.quantities import normal_key
from tchedge_cli.syntax.text import check_size, decode, read_bytes

RESULT_FORMAT = 1
_OUTER_KEYS = ("sweep", "paper", "plot")

Overrides = Iterable[tuple[str, Any]]


class Point(NamedTuple):
    """One scenario of an experiment."""

    swept: dict[str, Any]  # each swept key's value, which becomes an output column
    scenario: Scenario


@dataclass(frozen=True)
class Experiment:
    """A validated experiment: one scenario, or one for each point of its sweep.

    An account with several underlyings has one for each, except for those in `stops`.
    `load` makes one, and every command takes it as its `config`.

    Examples
    --------
    >>> tchedge.load("falling-costs").swept_keys
    ['costs.one_way', 'strategies.0.revisions']
    """

    source: str
    tree: dict[str, Any]
    points: tuple[Point, ...]
    tickers: tuple[str, ...] = ()  # of an account with several underlyings, in the file's order
    stops: Mapping[str, str] = field(default_factory=dict)  # why each of these has no scenario

    @property
    def is_sweep(self) -> bool:
        return len(self.points) > 1 and not self.tickers

    @property
    def scenario(self) -> Scenario:
        return self.points[0].scenario

    @property
    def swept_keys(self) -> list[str]:
        return list(self.points[0].swept)

    @property
    def positions(self) -> str | None:
        return self.tree.get("positions")

    def with_values(self, overrides: Overrides) -> "Experiment":
        with located(self.source):
            return _build(self.source, self.tree, overrides)

    def resolved(self) -> dict[str, Any]:
        """Return the experiment as plain numbers, with its defaults.

        Loading that gives the same one.
        """
        if self.tickers:
            trees = {
                each.traded.ticker: each.model_dump(mode="json", exclude_none=True)
                for _, each in self.points
            }
            stops = {ticker: {"stop": reason} for ticker, reason in self.stops.items()}
            return {"underlyings": {ticker: (trees | stops)[ticker] for ticker in self.tickers}}
        tree = self.scenario.model_dump(mode="json", exclude_none=True)
        tree["market"] = self.scenario.unswept_market.model_dump(mode="json", exclude_none=True)
        if keys := self.swept_keys:
            parsed = [{key: _parsed(each.scenario, key) for key in keys} for each in self.points]
            tree["sweep"] = as_written(self.tree["sweep"], parsed)
        return tree | {key: self.tree[key] for key in ("paper", "plot") if self.tree.get(key)}


def find_config(config: str | Path) -> Path:
    """Return the path if there is such a file, or else that of a bundled example."""
    path, bundled = Path(config), bundled_configs()
    name = str(config).lower().removeprefix("configs/").removesuffix(".yaml")
    try:
        exists = path.exists()
    except OSError:
        exists = False
    if (listed := listed_as(name, bundled)) and (not exists or path.is_dir()):
        return bundled[listed]
    if not exists:
        hint = suggest_name(name, bundled)
        hint = hint if hint.endswith("?") else "check the path, or see 'tchedge init --list'"
        raise InputError(f"no such file or bundled example; {hint}")
    return path


def plain_tree(value: Any) -> Any:
    """Return Python values, numpy's included, as if they had been read from a file."""

    def plain(other: Any) -> Any:
        if isinstance(other, Mapping):
            return dict(other)
        if isinstance(other, range | Iterator | KeysView | ValuesView):
            if len(items := list(islice(other, limits.VALUES + 1))) > limits.VALUES:
                raise InputError(f"it is past the limit of {limits.VALUES:,} values; use fewer")
            return items
        return other.tolist() if hasattr(other, "tolist") else str(other)

    try:
        text = json.dumps(value, default=plain, ensure_ascii=False)
    except InputError:
        raise
    except (TypeError, ValueError, RecursionError):
        raise InputError(
            "cannot read it; use numbers, text, lists and dicts with text keys"
        ) from None
    return parse_yaml(text)


def load_experiment(
    config: str | Path | Mapping[str, Any],
    overrides: Overrides = (),
    position_file: str | None = None,
    ticker: str | None = None,
) -> Experiment:
    """Read and check an experiment. `ticker` applies only if it describes an account."""
    source = "experiment" if isinstance(config, Mapping) else str(config)
    overrides = list(overrides)
    doubts: list[Doubt] = []
    with located(source):
        if isinstance(config, Mapping):
            tree = plain_tree(dict(config))
        else:
            tree = read_tree(read_bytes(find_config(config), limits.RESULT_BYTES), doubts)
        if not isinstance(tree, dict):
            raise InputError("it holds no 'market' and 'book' keys; start from 'tchedge init'")
        if not isinstance(config, Mapping):
            tree = _with_paths_from(find_config(config).parent, tree)
        tree |= {"positions": position_file} if position_file else {}
        if ticker and ({"positions", "underlyings"} & {*tree, *dict(overrides)}):
            tree["ticker"] = ticker
        for doubt in doubts:
            if not any(f"{doubt.key}.".startswith(f"{normal_key(key)}.") for key, _ in overrides):
                log.warning("%s: %s", source, doubt.message)
        return _build(source, tree, overrides)


def _with_paths_from(folder: Path, tree: dict[str, Any]) -> dict[str, Any]:
    """Look for each file that an experiment names beside the experiment first."""
    for key in ("positions", "world.resample.prices"):
        with suppress(OSError, ValueError, RuntimeError, IndexError):
            if (
                isinstance(name := value_at(tree, key), str)
                and (path := folder / Path(name).expanduser()).is_file()
            ):
                tree = with_value(tree, key, str(path))
    return tree


def read_tree(data: bytes, doubts: list[Doubt]) -> Any:
    """Return the experiment in a YAML file, or the one stored in a JSON result."""
    if b'"format_version"' in data[:200].replace(b"\0", b""):
        data = _stored_experiment(decode(data)).encode()
    check_size(len(data), limits.EXPERIMENT_BYTES)
    return parse_yaml(decode(data), doubts)


def _stored_experiment(text: str) -> str:
    try:
        result = json.loads(text)
        version, experiment = result["format_version"], result["experiment"]
        if result.get("version") in ("0.1.0", "0.2.0"):
            experiment = with_days_named(experiment)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("this JSON result is damaged or has no 'experiment'; rerun it") from None
    if version != RESULT_FORMAT:
        raise InputError(f"format_version: {version} is from a later tchedge; upgrade to read it")
    return json.dumps(experiment, ensure_ascii=False)


def _build(source: str, tree: dict[str, Any], overrides: Overrides) -> Experiment:
    for key, value in overrides:
        tree = overridden(tree, normal_key(key), value)
    for key in tree:
        if key not in (known := (*Scenario.model_fields, *_OUTER_KEYS, *positions.KEYS)):
            raise InputError(f"{key[:60]}: unknown key; {suggest(key, known)}")
    changes = sweep_points(tree.get("sweep"))
    trees = positions.by_underlying({k: v for k, v in tree.items() if k not in _OUTER_KEYS})
    if len(trees) > 1:
        if changes != [{}]:
            raise InputError(
                f"sweep: it needs one underlying; give --ticker, one of {listed(trees)}"
            )
        return _account(source, tree, trees)
    if isinstance(base := trees.popitem()[1], InputError):
        raise base
    if isinstance(base.get("market"), dict):  # every point must see the same `now`
        base = base | {"market": on_exchange_clock(base["market"])}
    with located("sweep"):
        unswept = _unswept_market(base, {k: v for each in changes[::-1] for k, v in each.items()})
    keys = swept_keys(changes)
    return Experiment(source, tree, tuple(_point(base, each, keys, unswept) for each in changes))


def _account(
    source: str, tree: dict[str, Any], trees: dict[str, dict[str, Any] | InputError]
) -> Experiment:
    """Return an experiment in which a fault of one underlying stops only that one."""
    points, stops = [], {}
    for ticker, own in trees.items():
        try:
            if isinstance(own, InputError):
                raise own
            with about(ticker):
                points.append(_point(with_value(own, "underlying.ticker", ticker), {}, [], None))
        except InputError as refusal:
            # A stored result holds no file's name.
            stops[ticker] = str(refusal).removeprefix(
                f"{find_export(tree.get('positions') or '')}: "
            )
    if not points:
        raise InputError(all_stopped(stops), *filter(None, [tree.get("positions")]))
    return Experiment(source, tree, tuple(points), tuple(trees), stops)


def all_stopped(stops: Mapping[str, str]) -> str:
    """Return the refusal of an account in which no underlying can be understood."""
    reasons = " ".join(f"{ticker}: {reason}." for ticker, reason in islice(stops.items(), 3))
    return f"none of its underlyings ({listed(stops)}) can be understood. {reasons}"


def _unswept_market(base: dict[str, Any], first: Changes) -> Any:
    """Return the market before the sweep, or None if the sweep leaves it alone.

    A key that it cannot do without, and that only the sweep gives, takes its first value.
    """
    if not any(key.startswith("market.") for key in first):
        return None
    for key in ("market.spot", "market.date", "market.volatility"):
        if key in first and value_at(base, key) is None:
            base = with_value(base, key, first[key])
            legs = [leg for name in ("book", "existing_book") for leg in base.get(name) or ()]
            has_prices = any(
                value_at(leg, "price") or value_at(leg, "mark")
                for leg in legs
                if isinstance(leg, dict)
            )
            if (
                has_prices
                and key != "market.volatility"
                and not value_at(base, key.replace(".", ".marked."))
            ):
                log.warning(
                    "the legs' prices are taken to be at the sweep's first %s; if they are not, "
                    "give it under market too",
                    key,
                )
    for key in first:  # a list that only the sweep gives, or an item of it, has no value before it
        if key.startswith("market.") and key.count(".") > 1 and value_at(base, key) is None:
            base = with_value(base, key, first[key])
    return base.get("market")


def _point(tree: dict[str, Any], changes: Changes, swept: list[str], unswept: Any) -> Point:
    for key, value in changes.items():
        with located("sweep"):
            tree = with_value(tree, key, value)
    day = day_length(tree)
    before = (
        None if unswept is None else validated(MarketBlock, in_years(unswept, day), ("market",))
    )
    scenario = validated(Scenario, in_years(tree, day), context=Context(day, before))
    caution(scenario)
    shown = {key: _parsed(scenario, key) for key in swept}
    if "world" in swept:
        given = {key: value for key, value in (shown["world"] or {}).items() if value is not None}
        shown["world"] = given.get("name") or (json.dumps(given) if given else "market")
    return Point(shown, scenario)


def _parsed(scenario: Scenario, key: str) -> Any:
    return value_at(scenario.model_dump(mode="json", include={key.split(".")[0]}), key)

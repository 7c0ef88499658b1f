"""Loading an experiment: a file or a mapping, its overrides, and its sweep."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tchedge_cli import limits
from tchedge_cli.errors import InputError, located, log, suggest
from tchedge_cli.inputs import precedence
from tchedge_cli.inputs.account import account_of
from tchedge_cli.inputs.account_blocks import AccountBlock, TermsBlock
from tchedge_cli.inputs.overrides import is_within, value_at, with_value
from tchedge_cli.inputs.points import Point, all_stopped, parsed_value, points_of
from tchedge_cli.inputs.precedence import Change, Tree
from tchedge_cli.inputs.python_values import plain_changes
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.sweep_points import Changes, as_written, sweep_points, swept_keys
from tchedge_cli.inputs.units import with_days_named
from tchedge_cli.inputs.yaml_tree import Doubt, parse_yaml
from tchedge_cli.readers.names import listed
from tchedge_cli.resources import bundled_configs, find_export
from tchedge_cli.syntax.numerals import listed_as, suggest_name
from tchedge_cli.syntax.quantities import normal_key
from tchedge_cli.syntax.text import check_size, decode, read_bytes

RESULT_FORMAT = 1
_OUTER_KEYS = ("sweep", "paper", "plot")

Overrides = Iterable[Change]


@dataclass(frozen=True, repr=False)
class Experiment:
    """A validated experiment: one scenario, or one for each point of its sweep.

    An account with several underlyings has as many for each, except for those in `stops`.
    `load` makes one, and every command takes it as its `config`.

    Examples
    --------
    >>> tchedge.load("falling-costs").swept_keys
    ['costs.one_way', 'strategies.0.revisions']
    >>> tchedge.load("account")
    <Experiment 'account': options on ACME, ZETA, SPX>
    """

    source: str
    tree: Tree
    points: tuple[Point, ...]
    tickers: tuple[str, ...] = ()  # of an account with several underlyings, in the file's order
    stops: Mapping[str, str] = field(default_factory=dict)  # why each of these has no scenario
    changes: tuple[Change, ...] = ()  # the command line's, which rank above `underlyings`
    sweep: Sequence[Changes] = ()  # what each point changes

    def __repr__(self) -> str:
        if self.tickers:
            facts = [f"options on {listed(self.tickers)}"]
        else:
            scenario = self.scenario
            facts = [f"{len(scenario.book)} leg(s)", f"{len(scenario.strategies)} rule(s)"]
        if self.is_sweep:
            facts.append(f"{len(self.sweep):,} points over {listed(self.swept_keys)}")
        return f"<Experiment {self.source!r}: {', '.join(facts)}>"

    @property
    def is_sweep(self) -> bool:
        return len(self.points) > self.scenarios_a_point

    @property
    def scenarios_a_point(self) -> int:
        """How many of `points` in a row belong to one point of the sweep."""
        return max(len(self.tickers) - len(self.stops), 1)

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
        """Return the experiment with these dotted keys changed, as on the command line."""
        with located(self.source):
            return _build(self.source, self.tree, overrides, self.changes)

    def file_keys(self) -> Tree:
        """Return by dotted key all that says how the position file is read."""
        keys = {key: self.tree.get(key) for key in ("ignore", "position_columns", "layout")}
        for name, entry in (self.tree.get("underlyings") or {}).items():
            terms = (key for key in TermsBlock.model_fields if key != "stop")
            keys |= {f"underlyings.{name}.{key}": (entry or {}).get(key) for key in terms}
        return {key: value for key, value in keys.items() if value is not None}

    def resolved(self) -> Tree:
        """Return the experiment as plain numbers, with its defaults.

        Loading that gives the same one.
        """
        if self.tickers:
            first = (point.scenario for point in self.points[: self.scenarios_a_point])
            trees = {each.traded.ticker: _unswept_tree(each) for each in first}
            trees |= {ticker: {"stop": reason} for ticker, reason in self.stops.items()}
            tree: Tree = {"underlyings": {ticker: trees[ticker] for ticker in self.tickers}}
            if self.swept_keys:
                tree["sweep"] = list(self.sweep)
        else:
            tree = _unswept_tree(self.scenario)
            if keys := swept_keys(list(self.sweep)):
                scenarios = (point.scenario for point in self.points)
                parsed = [{key: parsed_value(each, key) for key in keys} for each in scenarios]
                tree["sweep"] = as_written(self.tree["sweep"], parsed)
        return tree | {key: self.tree[key] for key in ("paper", "plot") if self.tree.get(key)}


def _unswept_tree(scenario: Scenario) -> Tree:
    tree = scenario.model_dump(mode="json", exclude_none=True)
    return tree | {"market": scenario.unswept_market.model_dump(mode="json", exclude_none=True)}


def find_config(config: str | Path) -> Path:
    """Return the path if there is such a file, or else that of a bundled example."""
    path = Path(config)
    bundled = bundled_configs()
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


def load_experiment(
    config: str | Path | Mapping[str, Any] | Experiment,
    overrides: Overrides = (),
    ticker: str | None = None,
    sheets: Sequence[str] = (),
) -> Experiment:
    """Read and check an experiment.

    `ticker` applies only if it describes an account, and of `sheets` only one that its file has.
    """
    overrides = list(overrides)
    if isinstance(config, Experiment) and not (overrides or ticker or sheets):
        return config
    earlier: tuple[Change, ...] = ()
    if isinstance(config, Experiment):
        source = config.source
        tree = config.tree
        earlier = config.changes
    else:
        source = "experiment" if isinstance(config, Mapping) else str(config)
        with located(source):
            tree = (
                dict(plain_changes(config))
                if isinstance(config, Mapping)
                else _read(source, overrides)
            )
    if ticker and ({"positions", "underlyings"} & {*tree, *dict(overrides)}):
        overrides.append(("ticker", ticker))
    overrides += _sheet_of_positions(tree, dict(overrides), sheets)
    with located(source):
        return _build(source, tree, overrides, earlier)


def _sheet_of_positions(tree: Tree, changes: Tree, sheets: Sequence[str]) -> list[Change]:
    """Return the change of `sheet` that the option calls for, or that another file does."""
    file = changes.get("positions") or tree.get("positions")
    own = tree.get("sheet") if "positions" in changes and "sheet" not in changes else None
    if not (isinstance(file, str) and (sheets or own)):
        return []
    from tchedge_cli.readers.sheets import sheet_among

    if sheet := sheet_among(sheets, find_export(file)):
        return [("sheet", sheet)]
    if own and not sheet_among([str(own)], find_export(file)):
        log.warning("sheet is not used, since %s has none of that name", file)
        return [("sheet", None)]
    return []


def _read(config: str, overrides: Sequence[Change]) -> Tree:
    """Return a file's tree, and warn of each doubtful value that is not changed anyway."""
    path = find_config(config)
    doubts: list[Doubt] = []
    tree = read_tree(read_bytes(path, limits.RESULT_BYTES), doubts)
    if not isinstance(tree, dict):
        raise InputError("it holds no 'market' and 'book' keys; start from 'tchedge init'")
    for doubt in doubts:
        if not any(is_within(doubt.key, normal_key(key)) for key, _ in overrides):
            log.warning("%s: %s", config, doubt.message)
    return _with_paths_from(path.parent, tree)


def _with_paths_from(folder: Path, tree: dict[str, Any]) -> dict[str, Any]:
    """Look for each file that an experiment names beside the experiment first."""
    entries = tree.get("underlyings")
    own_layouts = (
        [f"underlyings.{name}.layout" for name in entries] if isinstance(entries, dict) else []
    )
    for key in ("positions", "layout", *own_layouts, "world.resample.prices"):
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
        version = result["format_version"]
        experiment = result["experiment"]
        if result.get("version") in ("0.1.0", "0.2.0"):
            experiment = with_days_named(experiment)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("this JSON result is damaged or has no 'experiment'; rerun it") from None
    if version != RESULT_FORMAT:
        raise InputError(f"format_version: {version} is from a later tchedge; upgrade to read it")
    return json.dumps(experiment, ensure_ascii=False)


def _build(source: str, tree: Tree, overrides: Overrides, earlier: Sequence[Change]) -> Experiment:
    """Apply the overrides to a tree, which has the `earlier` ones already, and check it all."""
    added = [(normal_key(key), value) for key, value in overrides]
    for key, value in added:
        tree = precedence.with_change(tree, key, value)
    known = (*Scenario.model_fields, *_OUTER_KEYS, *AccountBlock.model_fields)
    for key in tree:
        if key not in known:
            raise InputError(f"{key[:60]}: unknown key; {suggest(key, known)}")
    changes = (*earlier, *added)
    sweep = sweep_points(tree.get("sweep"))
    precedence.warn_of_swept_changes(swept_keys(sweep), added)
    inner = {key: value for key, value in tree.items() if key not in _OUTER_KEYS}
    dates = (value for each in sweep for key, value in each.items() if key.endswith("market.date"))
    account = account_of(inner, changes, counts_hours=any(":" in str(each) for each in dates))
    found = points_of(account, sweep, changes)
    # A stored result holds no file's name.
    file = f"{find_export(tree.get('positions') or '')}: "
    stops = {ticker: reason.removeprefix(file) for ticker, reason in found.stops.items()}
    if not found.points:
        raise InputError(all_stopped(stops), *filter(None, [tree.get("positions")]))
    tickers = tuple(account.trees) if len(account.trees) > 1 else ()
    return Experiment(source, tree, found.points, tickers, stops, changes, found.sweep)

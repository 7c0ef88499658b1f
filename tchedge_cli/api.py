"""The commands as functions that return pandas frames. See docs/python.md."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from tchedge_cli.arguments import checked
from tchedge_cli.commands.backtest import Backtest, Ledger
from tchedge_cli.commands.base import Command
from tchedge_cli.commands.compare import Compare
from tchedge_cli.commands.hedge import Hedge
from tchedge_cli.commands.history import Prices
from tchedge_cli.commands.job import Job
from tchedge_cli.commands.obstacle import Obstacle
from tchedge_cli.commands.price import Price
from tchedge_cli.commands.record import Recorded
from tchedge_cli.commands.simulate import Simulate
from tchedge_cli.engine.connection import open_executor
from tchedge_cli.errors import InputError, located, suggest
from tchedge_cli.inputs.experiment import Experiment, load_experiment, plain_tree
from tchedge_cli.model.history import History
from tchedge_cli.papers.catalogue import TABLES
from tchedge_cli.papers.reproduce import load_inputs, reproduce
from tchedge_cli.readers.prices.reader import Reading
from tchedge_cli.report.files import check_plot
from tchedge_cli.strategies.own.registration import load_plugin
from tchedge_cli.syntax.numerals import listed_as, suggest_name

Config = str | Path | Mapping[str, Any] | Experiment
AnyPrices = str | Path | pd.Series | pd.DataFrame | ArrayLike | History
Changes = Mapping[str, Any] | None


def _overrides(changes: Changes) -> list[tuple[str, Any]]:
    overrides = []
    for key, value in (changes or {}).items():
        with located(f"changes: {key}"):
            overrides.append((key, plain_tree(value)))
    return overrides


@checked
def load(config: Config, changes: Changes = None) -> Experiment:
    """Read a file, a bundled example or a mapping. `changes` maps dotted keys, like `--set`."""
    if isinstance(config, Experiment):
        return config.with_values(_overrides(changes)) if changes else config
    return load_experiment(config, _overrides(changes))


class Options(TypedDict, total=False):
    """What every command takes."""

    workers: int | None
    scheduler: str | None
    columns: Sequence[str]
    plot: str | Path | None
    y: Sequence[str]
    positions: str | Path | None
    ticker: str | None
    plugin: str | Path | Sequence[str | Path]


class HistoryOptions(Options, total=False):
    """And what those take that run on a history. `start` and `end` are `--from` and `--to`."""

    trailing: str | int | None
    step: str | int
    implied: AnyPrices | None
    implied_column: str | None
    implied_unit: str | None
    hedge_at: str | None
    start: object
    end: object


def _recorded(prices: AnyPrices, options: Any) -> Recorded:
    """Takes its own out of `options`."""
    own = set(HistoryOptions.__annotations__) - set(Options.__annotations__)
    given = {key: value for key in own if (value := options.pop(key, None)) is not None}
    given |= {key: _text(given.get(key)) for key in ("start", "end")}
    return Recorded(Prices(prices), **given)


def _run(command: Command, config: Config, changes: Changes, options: Options) -> pd.DataFrame:
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    for key in given:
        if key not in Options.__annotations__:
            raise InputError(f"{key}: no such option; {suggest(key, Options.__annotations__)}")
    for plugin in given.pop("plugin", ()):
        load_plugin(plugin)
    position: dict[str, Any] = {
        key: given.pop(key) for key in ("positions", "ticker") if key in given
    }
    return Job(command, load(config, {**(changes or {}), **position}), **given).run()


@checked
def price(config: Config, changes: Changes = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Each strategy's bid and ask."""
    return _run(Price(), config, changes, options)


@checked
def greeks(config: Config, changes: Changes = None, **options: Unpack[Options]) -> pd.DataFrame:
    """The Black-Scholes value and greeks of each leg and of the book."""
    return _run(Price(greeks=True), config, changes, options)


@checked
def simulate(
    config: Config,
    changes: Changes = None,
    *,
    by_path: bool = False,
    explain: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Each strategy's P&L on the same simulated paths."""
    return _run(Simulate(by_path, explain), config, changes, options)


@checked
def compare(
    config: Config,
    changes: Changes = None,
    *,
    objective: str = "indifference",
    prices: AnyPrices | None = None,
    **options: Unpack[HistoryOptions],
) -> pd.DataFrame:
    """Each strategy at its best setting, best first."""
    recorded = None if prices is None else _recorded(prices, options)
    return _run(Compare(objective, recorded), config, changes, options)


@checked
def hedge(
    config: Config,
    changes: Changes = None,
    *,
    holding: float | None = None,
    prices: AnyPrices | None = None,
    since: object = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """The trade that each strategy makes now, from `holding` shares."""
    command = Hedge(holding, None if prices is None else Prices(prices), _text(since))
    return _run(command, config, changes, options)


@checked
def read_prices(
    prices: AnyPrices,
    *,
    column: str | None = None,
    ticker: str | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    periods_per_year: float | None = None,
) -> History:
    """A price file, 'sample', a pandas object or a list, for `history`, `backtest` and `hedge`."""
    reading = Reading(column, ticker, sheet, date_order, decimal, periods_per_year)
    return Prices(prices, reading).history


@checked
def history(prices: AnyPrices, *, plot: str | Path | None = None) -> pd.DataFrame:
    """How the prices were read, and their volatility."""
    read = Prices(prices)
    if plot:
        check_plot(Path(plot))
        read.draw(Path(plot))
    return read.report().frame


@checked
def backtest(
    config: Config,
    prices: AnyPrices,
    changes: Changes = None,
    *,
    by_window: bool = False,
    explain: bool = False,
    **options: Unpack[HistoryOptions],
) -> pd.DataFrame:
    """Each strategy's P&L over rolling windows of a history."""
    return _run(Backtest(_recorded(prices, options), by_window, explain), config, changes, options)


@checked
def ledger(
    config: Config,
    prices: AnyPrices,
    changes: Changes = None,
    *,
    window: object = None,
    explain: bool = False,
    **options: Unpack[HistoryOptions],
) -> pd.DataFrame:
    """One window of a backtest, trade by trade: the latest, or the one that starts at `window`."""
    return _run(
        Ledger(Backtest(_recorded(prices, options), explain=explain), _text(window)),
        config,
        changes,
        options,
    )


def _text(date: object) -> str | None:
    return None if date is None else str(date)


@checked
def obstacle(
    config: Config,
    changes: Changes = None,
    *,
    spots: Sequence[float] = (),
    **options: Unpack[Options],
) -> pd.DataFrame:
    """The obstacle problem's value, delta and obstacle at each spot."""
    return _run(Obstacle(spots), config, changes, options)


@checked
def kinks(config: Config, changes: Changes = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Each kink of the obstacle problem, and the time to expiry below which it exists."""
    return _run(Obstacle(kinks=True), config, changes, options)


@checked
def table(name: str, changes: Changes = None, *, workers: int | None = None) -> pd.DataFrame:
    """A paper's table, a row a cell, with the printed figure and a verdict."""
    if (listed := listed_as(name, TABLES)) is None:
        raise InputError(f"{name}: no such table; {suggest_name(name, TABLES)}")
    inputs = load_inputs(TABLES[listed], _overrides(changes))
    with open_executor(workers) as executor:
        return reproduce(TABLES[listed], inputs, executor).frame

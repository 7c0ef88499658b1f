"""The commands as functions that return pandas frames. See docs/python.md."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from tchedge_cli.commands.backtest import Backtest, WindowLedger
from tchedge_cli.commands.base import Command
from tchedge_cli.commands.compare import Compare
from tchedge_cli.commands.fit import FitWorld
from tchedge_cli.commands.hedge import Hedge
from tchedge_cli.commands.history import Prices
from tchedge_cli.commands.job import Job
from tchedge_cli.commands.obstacle import Obstacle
from tchedge_cli.commands.price import Price
from tchedge_cli.commands.record import HistoryInputs
from tchedge_cli.commands.simulate import Simulate
from tchedge_cli.engine.connection import open_executor
from tchedge_cli.errors import InputError, located
from tchedge_cli.experiments.simulation.runs import simulated_prices
from tchedge_cli.experiments.sweep import guarded
from tchedge_cli.inputs.experiment import Experiment, load_experiment, plain_tree
from tchedge_cli.keywords import checked
from tchedge_cli.model.history import History
from tchedge_cli.papers.catalogue import TABLES
from tchedge_cli.papers.reproduce import load_inputs, reproduce, stored_changes
from tchedge_cli.readers.prices.reader import Reading
from tchedge_cli.report.files import check_plot
from tchedge_cli.strategies.own.plugins import load_plugin, warn_of_changed_plugins
from tchedge_cli.syntax.numerals import listed_as, suggest_name

Config = str | Path | Mapping[str, Any] | Experiment
AnyPrices = str | Path | pd.Series | pd.DataFrame | ArrayLike | History
Changes = Mapping[str, Any] | None


class Options(TypedDict, total=False):
    """The keywords that every command takes."""

    workers: int | None
    scheduler: str | None
    columns: Sequence[str] | None
    plot: str | Path | None
    y: Sequence[str] | None
    title: str | None
    positions: str | Path | None
    ticker: str | None
    plugin: str | Path | Sequence[str | Path] | None


class SeriesOptions(Options, total=False):
    """Those of a command that reads implied volatilities beside a history."""

    implied: AnyPrices | None
    implied_column: str | None
    implied_unit: str | None
    start: object
    end: object


class HistoryOptions(SeriesOptions, total=False):
    """Those of a command that runs on rolling windows of a history."""

    trailing: str | int | None
    step: str | int | None
    hedge_at: str | None


def _overrides(changes: Changes) -> list[tuple[str, Any]]:
    overrides = []
    for key, value in (changes or {}).items():
        with located(f"changes: {key}"):
            overrides.append((key, plain_tree(value)))
    return overrides


def _text(date: object) -> str | None:
    return None if date is None else str(date)


def _recorded(prices: AnyPrices | None, options: Any) -> HistoryInputs:
    """Return the history to run on, and take its keywords out of `options`."""
    if prices is None:
        raise InputError("prices: missing; give a price file, 'sample', a pandas object or a list")
    own = set(HistoryOptions.__annotations__) - set(Options.__annotations__)
    given = {key: value for key in own if (value := options.pop(key, None)) is not None}
    given |= {key: _text(given.get(key)) for key in ("start", "end")}
    return HistoryInputs(Prices(prices), **given)


def _run(command: Command, config: Config, changes: Changes, options: Options) -> pd.DataFrame:
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() - Options.__annotations__.keys():
        raise InputError(f"{key}: it goes with a history; add prices")
    for plugin in (plugins := given.pop("plugin", ())):
        load_plugin(plugin)
    warn_of_changed_plugins(config, plugins)
    position: dict[str, Any] = {
        key: given.pop(key) for key in ("positions", "ticker") if key in given
    }
    return Job(command, load(config, {**(changes or {}), **position}), **given).run()


@checked
def load(config: Config, changes: Changes = None) -> Experiment:
    """Read and check an experiment, for use as any other function's `config`.

    Returns
    -------
    Experiment

    Examples
    --------
    >>> experiment = tchedge.load("call", {"market.spot": 90})
    >>> float(tchedge.price(experiment).black_scholes[0].round(2)) > 0
    True
    """
    if isinstance(config, Experiment):
        return config.with_values(_overrides(changes)) if changes else config
    return load_experiment(config, _overrides(changes))


@checked
def price(config: Config, changes: Changes = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Return what each strategy would bid and ask for the book.

    Returns
    -------
    pandas.DataFrame
        A row for each strategy, with `bid`, `ask`, `black_scholes`, `delta` and more.

    Examples
    --------
    >>> quotes = tchedge.price("smooth").set_index("strategy")
    >>> print(quotes.ask["leland"].round(2))
    -2.31
    """
    return _run(Price(), config, changes, options)


@checked
def greeks(config: Config, changes: Changes = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Return the value and the greeks of each leg and of the book, without costs.

    Returns
    -------
    pandas.DataFrame
        A row for each leg, and one for their sum.

    Examples
    --------
    >>> print(tchedge.greeks("desk").position_delta.iloc[-1].round())
    -560.0
    """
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
    """Return each strategy's P&L on the same simulated paths.

    Returns
    -------
    pandas.DataFrame
        A row for each strategy, in present value. Each estimate has its error in a `_se` column.

    Examples
    --------
    >>> list(tchedge.simulate("call", {"simulation.paths": 1000}, columns=["sd"]))
    ['strategy', 'sd', 'sd_se']
    """
    return _run(Simulate(by_path, explain), config, changes, options)


@checked
def paths(config: Config, changes: Changes = None) -> pd.DataFrame:
    """Return the prices that `simulate` draws for this experiment.

    Returns
    -------
    pandas.DataFrame
        A row for each path, counted from 1, and a column for each time, in years of trading time.
        The times are those on which some strategy trades, or a leg expires.

    Examples
    --------
    >>> tchedge.paths("smooth", {"simulation.paths": 10}).shape
    (10, 53)
    """
    experiment = load(config, changes)
    if len(experiment.points) > 1 or experiment.tickers:
        raise InputError(
            "paths: they are of one point; add {'sweep': None}, or a ticker, to changes"
        )
    with guarded(experiment, experiment.points[0]):
        return simulated_prices(experiment.scenario)


@checked
def compare(
    config: Config,
    changes: Changes = None,
    *,
    objective: str = "indifference",
    prices: AnyPrices | None = None,
    finest: str | float | None = None,
    **options: Unpack[HistoryOptions],
) -> pd.DataFrame:
    """Return each strategy at its best setting, ranked on simulated paths or on `prices`.

    Returns
    -------
    pandas.DataFrame
        A row for each strategy, best first, with `tuned`, `score` and `verdict`.

    Examples
    --------
    >>> changes = {"strategies": ["unhedged", "leland"], "simulation.paths": 2000}
    >>> tchedge.compare("implied", changes, objective="sd").strategy[0]
    'leland'
    """
    recorded = None if prices is None else _recorded(prices, options)
    return _run(Compare(objective, recorded, _text(finest)), config, changes, options)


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
    """Return the trade that each strategy would make now, for each underlying.

    Returns
    -------
    pandas.DataFrame
        A row for each underlying and strategy, with `action`, `trade` and `advice`. An underlying
        that cannot be understood has one row, whose `action` is "stop".

    Examples
    --------
    >>> trades = tchedge.hedge("account", {"strategies": ["black-scholes"]})
    >>> trades[["ticker", "instrument", "trade"]].values.tolist()[-1]
    ['SPX', '/MES', 5.0]
    """
    command = Hedge(holding, None if prices is None else Prices(prices), _text(since))
    return _run(command, config, changes, options)


@checked
def fit(
    config: Config,
    changes: Changes = None,
    *,
    model: str = "heston",
    chain: str | Path | None = None,
    prices: AnyPrices | None = None,
    **options: Unpack[SeriesOptions],
) -> pd.DataFrame:
    """Return the world that fits a chain, a history with `implied`, or else the book's marks.

    Returns
    -------
    pandas.DataFrame
        A row for each parameter, with `value` and `value_se`, which are NaN if the data do not pin
        it down. `attrs["changes"]` puts that world, and any dividends that the quotes imply, into
        an experiment. `attrs["world"]` is the world alone.

    Examples
    --------
    >>> fitted = tchedge.fit("puts", chain="sample")
    >>> "world_value" in tchedge.price("puts", fitted.attrs["changes"])
    True
    """
    recorded = None if prices is None else _recorded(prices, options)
    ticker = options.get("ticker") if options.get("positions") else options.pop("ticker", None)
    command = FitWorld(model, _text(chain), recorded, ticker)
    frame = _run(command, config, {**(changes or {}), "sweep": None}, options)
    needed = {f"market.{key}": value for key, value in command.market_changes.items()}
    frame.attrs.update(world=command.fit.world, changes={"world": command.fit.world, **needed})
    return frame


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
    """Read a price history, with the keywords that settle what its file leaves open.

    Returns
    -------
    History
        For use as any other function's `prices`.

    Examples
    --------
    >>> tchedge.read_prices("sample", column="Close").column
    'Close'
    """
    reading = Reading(column, ticker, sheet, date_order, decimal, periods_per_year)
    return Prices(prices, reading).history


@checked
def history(
    prices: AnyPrices, *, plot: str | Path | None = None, title: str | None = None
) -> pd.DataFrame:
    """Return how the prices were read, and their volatility.

    Returns
    -------
    pandas.DataFrame
        One row.

    Examples
    --------
    >>> tchedge.history("sample").first_date[0]
    '2015-01-01'
    """
    read = Prices(prices)
    if plot:
        check_plot(Path(plot))
        read.draw(Path(plot), title)
    return read.report().frame


@checked
def backtest(
    config: Config,
    prices: AnyPrices | None = None,
    changes: Changes = None,
    *,
    by_window: bool = False,
    explain: bool = False,
    **options: Unpack[HistoryOptions],
) -> pd.DataFrame:
    """Return each strategy's P&L over rolling windows of a history.

    A window starts on each row, is rescaled to start at the market's spot, and runs to the last
    expiry. `prices` may be left out only if `config` is a stored result of this function.

    Returns
    -------
    pandas.DataFrame
        A row for each strategy, with the columns of `simulate`, and `windows`, `worst_start` and
        `drawdown`.

    Examples
    --------
    >>> result = tchedge.backtest("implied", "sample", implied="sample", step="1m")
    >>> result[["strategy", "premium"]].round(1).values.tolist()
    [['black-scholes', 2.4], ['whalley-wilmott', 2.4]]
    """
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
    """Return one window of a backtest, trade by trade.

    Returns
    -------
    pandas.DataFrame
        A row for each strategy and date. The last `present_value` is the window's P&L.

    Examples
    --------
    >>> tchedge.ledger("implied", "sample", window="2020-03-02").date[0]
    '2020-03-02'
    """
    command = WindowLedger(Backtest(_recorded(prices, options), explain=explain), _text(window))
    return _run(command, config, changes, options)


@checked
def obstacle(
    config: Config,
    changes: Changes = None,
    *,
    spots: Sequence[float] = (),
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Return the solution of Avellaneda and Parás's obstacle problem, for large costs.

    Returns
    -------
    pandas.DataFrame
        A row for each spot, with `value`, `delta` and `obstacle`.

    Examples
    --------
    >>> print(tchedge.obstacle("binary", spots=[97]).value[0].round(1))
    37.6
    """
    return _run(Obstacle(spots), config, changes, options)


@checked
def kinks(config: Config, changes: Changes = None, **options: Unpack[Options]) -> pd.DataFrame:
    """Return each kink of the obstacle problem, and the time to expiry below which it exists.

    Returns
    -------
    pandas.DataFrame
        A row for each kink.

    Examples
    --------
    >>> print(tchedge.kinks("call-rebate").until_time_to_expiry[0].round(2))
    0.35
    """
    return _run(Obstacle(kinks=True), config, changes, options)


@checked
def table(name: str | Path, changes: Changes = None, *, workers: int | None = None) -> pd.DataFrame:
    """Return one of the papers' tables, computed afresh.

    Returns
    -------
    pandas.DataFrame
        A row for each cell, with `computed`, `published` and `verdict`.

    Examples
    --------
    >>> "FAIL" in set(tchedge.table("leland-iii").verdict)
    False
    """
    stored = stored_changes(name := str(name))
    if (listed := listed_as(next(iter(stored)) if len(stored) == 1 else name, TABLES)) is None:
        raise InputError(f"{name}: no such table; {suggest_name(name, TABLES)}")
    inputs = load_inputs(TABLES[listed], stored.get(listed, []) + _overrides(changes))
    with open_executor(workers) as executor:
        return reproduce(TABLES[listed], inputs, executor).frame

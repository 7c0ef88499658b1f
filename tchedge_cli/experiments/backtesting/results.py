"""`backtest`: the ledger on rolling windows of a price history."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.statistics import FAR_TAIL, TAIL, independent_samples
from tchedge_cli.errors import log, of_columns
from tchedge_cli.experiments.backtesting.replay import Replay
from tchedge_cli.experiments.backtesting.windows import Windows
from tchedge_cli.experiments.lineup import Entry, covered, entries
from tchedge_cli.experiments.summary import Result, extended, rows_of
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.model.arrays import Array

FEWEST_INDEPENDENT_WINDOWS = 10


def lineup_for(windows: Windows) -> list[Entry]:
    """Return the strategies that can run on these windows, without running them."""
    ready = covered(entries(windows.scenario), lambda entry: entry.ready_to_trade(windows.problem))
    return [entry for entry, _ in ready] if len(windows.starts) else []


def backtest(
    windows: Windows,
    executor: Executor,
    lineup: Sequence[Entry],
    details: tuple[str, ...] = (),
    is_reported: bool = True,
) -> list[Result]:
    """Run each strategy on every window. Only a run that `is_reported` quotes and warns."""
    errors: dict[str, Array] = {}
    done = covered(lineup, lambda e: Replay(windows, e, is_reported, errors).run(executor, details))
    if is_reported:
        windows.describe(errors)
    problem = windows.problem
    sign = windows.scenario.sign
    return [
        Result(
            name=entry.name,
            problem=problem,
            sign=sign,
            received=received,
            outcome=outcome,
            overlap=windows.overlap,
            premium_over_mean=windows.premium_over_mean,
        )
        for entry, (outcome, received) in done
    ]


def summary_rows(windows: Windows, results: list[Result]) -> list[Row]:
    """Return each strategy's statistics over the windows, with its worst one."""
    count = len(results[0].pnl)
    overlap = results[0].overlap or 1
    rows = [extended(row, {"windows": count}) for row in rows_of(results)]
    for row, result in zip(rows, results, strict=True):
        worst_start = str(windows.history.label(windows.starts[result.pnl.argmin()]))
        drawdown = -float(np.min(result.outcome.details["lowest"] + result.received))
        row |= result.tail() | {"worst_start": worst_start, "drawdown": drawdown}
    _warn_of_unreliable_errors(rows, independent_samples(count, overlap))
    return rows


def _warn_of_unreliable_errors(rows: list[Row], independent: float) -> None:
    """Warn of the columns whose standard errors the history is too short to support.

    In those, two standard errors cover the truth less than nine times in ten.
    """
    fix = "use a longer history or a shorter expiry"
    too_few = f"the history holds about {independent:.2g} independent window(s), too few for"
    if independent < FEWEST_INDEPENDENT_WINDOWS:
        log.warning("%s reliable standard errors; %s", too_few, fix)
        return
    if round(independent) * TAIL < 1:  # not one whole window lies in the tail
        names = ("sd", "var_95", "es_95", "var_99", "es_99")
        log.warning(
            "%s reliable errors of sd and of the tail; %s", too_few, fix, extra=of_columns(*names)
        )
    elif round(independent) * FAR_TAIL < 1:
        extra = of_columns("var_99", "es_99")
        log.warning("%s reliable errors of var_99 and es_99; %s", too_few, fix, extra=extra)
    for row in rows:
        if min(row["loss_probability"], 1 - row["loss_probability"]) * independent < 1:
            log.warning(
                "%s: nearly all windows gain or all lose, so the error of loss_probability is "
                "unreliable; %s",
                row["strategy"],
                fix,
                extra=of_columns("loss_probability"),
            )


def window_rows(windows: Windows, results: list[Result]) -> list[Row]:
    """Return a row for each strategy and window."""
    starts = windows.starts
    rows = []
    labels = [*map(windows.history.label, starts)]
    realised = windows.realised()
    hedged = None if windows.by_row is None else windows.by_row[starts]
    implied = None if windows.implied_by_row is None else windows.implied_by_row[starts]
    for result in results:
        columns: dict[str, Any] = {
            "start": labels,
            "volatility": hedged,
            "premium": result.sign * np.asarray(result.received),
            "pnl": result.pnl,
            "costs": result.outcome.costs,
            "trades": result.outcome.trades.astype(int),
            "implied": implied,
            "realised": realised,
            **result.parts,
        }
        rows += [
            {"strategy": result.name}
            | {name: None if each is None else each[n] for name, each in columns.items()}
            for n in range(len(starts))
        ]
    return rows

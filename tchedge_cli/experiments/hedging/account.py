"""The trades of every underlying, with those that stopped and the account's total P&L."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tchedge_cli.errors import InputError, about
from tchedge_cli.experiments.hedging.next_trade import COLUMNS, hedge_rows, stop_row
from tchedge_cli.experiments.sweep import Answer, Row
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.inputs.points import Point, all_stopped
from tchedge_cli.inputs.schema import Scenario


def rows_or_stop(scenario: Scenario) -> list[Row]:
    """Return one underlying's rows, or a stop, so that the others still get their answer."""
    ticker = scenario.traded.ticker or ""
    try:
        with about(ticker):
            return hedge_rows(scenario, holding=None)
    except InputError as refusal:
        return [stop_row(ticker, str(refusal))]


class Advice(NamedTuple):
    """What one underlying should do at one point. A stop has no scenario."""

    scenario: Scenario | None
    row: Row


class Trades(NamedTuple):
    """The result of `hedge`."""

    rows: list[Row]
    advice: list[list[Advice]]  # for each point of the sweep, and each underlying

    @classmethod
    def of(cls, experiment: Experiment, answers: Sequence[Answer]) -> "Trades":
        """Gather the points that have finished, and refuse if every underlying has stopped."""
        finished = list(zip(experiment.points, answers, strict=False))
        size = experiment.scenarios_a_point
        trades = cls([], [])
        for start in range(0, max(len(finished) - size, 0) + 1, size):
            at_point = finished[start : start + size]
            found = list(_by_underlying(experiment, at_point))
            advice = [Advice(scenario, _advised(rows)) for scenario, rows in found]
            totals = total_pnls(advice) if len(at_point) == size else {}
            for scenario, rows in found:
                total = totals[scenario.traded.currency] if scenario and totals else None
                trades.rows.extend(row | {"total_pnl": total} for row in rows)
            trades.advice.append(advice)
        if all(row["action"] == "stop" for row in trades.rows):
            raise InputError(all_stopped({row["ticker"]: row["note"] for row in trades.rows}))
        return trades

    def advice_and_totals(self) -> Iterator[Row]:
        """Yield the rows that are advice, and after those of each point one for each total."""
        for advice in self.advice:
            totals = total_pnls(advice)
            for scenario, row in advice:
                if scenario:
                    yield row | {"total_pnl": totals.get(scenario.traded.currency)}
            first = advice[0].row
            swept = {key: None if key in COLUMNS else value for key, value in first.items()}
            for currency, total in totals.items():
                yield swept | {"ticker": f"total {currency or ''}".strip(), "pnl": total}

    @property
    def has_stops(self) -> bool:
        return any(row["action"] == "stop" for row in self.rows)


def total_pnls(advice: Sequence[Advice]) -> dict[str | None, float]:
    """Return the account's P&L in each currency. It has none unless every underlying has one."""
    totals: dict[str | None, float] = defaultdict(float)
    for scenario, row in advice:
        if scenario is None or row["pnl"] is None:
            return {}
        totals[scenario.traded.currency] += row["pnl"]
    return dict(totals)


def _by_underlying(
    experiment: Experiment, at_point: Sequence[tuple[Point, Answer]]
) -> Iterator[tuple[Scenario | None, list[Row]]]:
    """Yield each underlying's scenario and rows at one point, in the account's order."""
    answered = iter(at_point)
    swept = at_point[0][0].swept
    for ticker in experiment.tickers or [""]:
        if ticker in experiment.stops:
            yield None, [swept | stop_row(ticker, experiment.stops[ticker])]
        elif found := next(answered, None):
            point, answer = found
            assert isinstance(answer.rows, list)
            has_stopped = answer.rows[0]["action"] == "stop"
            yield None if has_stopped else point.scenario, answer.rows


def _advised(rows: Sequence[Row]) -> Row:
    return next(row for row in rows if row["advice"])

"""The options that say which part of a history to use, and at which volatility."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.commands.history import Prices
from tchedge_cli.errors import InputError, log
from tchedge_cli.experiments.backtesting.implied import UNITS, aligned
from tchedge_cli.experiments.backtesting.rows import row_at
from tchedge_cli.experiments.backtesting.windows import HistorySpan, rows_in
from tchedge_cli.model.arrays import Array
from tchedge_cli.readers.prices.reader import Reading
from tchedge_cli.syntax.fields import pick_option


@dataclass
class HistoryInputs:
    """A price history, with the options that pick its windows and their volatilities."""

    prices: Prices
    trailing: str | int | None = None
    step: str | int = 1
    implied: Any = None  # as `Prices.given`
    implied_column: str | None = None
    implied_unit: str | None = None
    hedge_at: str | None = None
    start: str | None = None
    end: str | None = None

    def __post_init__(self) -> None:
        for name, choices in (
            ("hedge_at", ("daily", "opening")),
            ("implied_unit", tuple(UNITS)),
            ("implied_column", ()),
        ):
            option, given = f"--{name.replace('_', '-')}", getattr(self, name)
            if given is not None and self.implied is None:
                raise InputError(f"{option}: it goes with implied volatility; add --implied FILE")
            if given is not None and choices:
                setattr(self, name, pick_option(option, given, choices))
        self.record = self._record()

    @property
    def options(self) -> dict[str, Any]:
        names = ("trailing", "step", "implied_column", "implied_unit", "hedge_at")
        implied = None if self.implied is None else self._series.history.source
        own = {name: getattr(self, name) for name in names} | {
            "implied": implied,
            "from": self.start,
            "to": self.end,
        }
        return self.prices.options | own

    @cached_property
    def _series(self) -> Prices:
        history, reading = self.prices.history, self.prices.reading
        is_same = isinstance(self.implied, str) and self.implied == history.source
        periods = history.periods_per_year if history.is_intraday else 252
        own = replace(
            reading if is_same else Reading(),
            column=self.implied_column,
            periods_per_year=periods,
            of_volatility=True,
        )
        return Prices(self.implied, own)

    def _record(self) -> HistorySpan:
        history = self.prices.history
        trailing = 0 if self.trailing is None else rows_in(self.trailing, history, "--trailing")
        if trailing == 1:
            raise InputError("--trailing: one return has no volatility; give 2 rows or more")
        first = 0 if self.start is None else row_at(history, self.start, "--from", clamped=True)
        last = (
            len(history.prices) - 1
            if self.end is None
            else row_at(history, self.end, "--to", clamped=True, before=True)
        )
        if first >= last:
            raise InputError(
                f"--from, --to: no returns lie between them; choose from {history.label(0)} to "
                f"{history.label(-1)}"
            )
        implied = None
        if self.implied is not None:
            implied, first, last = self._implied(first, last)
        step = rows_in(self.step, history, "--step")
        return HistorySpan(
            history, first, last, step, trailing, implied, self.hedge_at != "opening"
        )

    def _implied(self, first: int, last: int) -> tuple[Array, int, int]:
        """Return each row's implied volatility, and the first and last rows that have one."""
        history, series = self.prices.history, self._series.history
        if np.array_equal(series.prices, history.prices):
            raise InputError(
                f"--implied: its column '{series.column}' holds the prices; give --implied-column"
            )
        implied, ages = aligned(series, history, self.implied_unit)
        if not len(known := first + np.flatnonzero(~np.isnan(implied[first : last + 1]))):
            raise InputError(
                f"--implied: {series.source} covers none of those dates; use another file"
            )
        if len(gaps := np.flatnonzero(np.diff(known) > 1)):
            raise InputError(
                f"--implied: {series.source} has nothing for over a week before "
                f"{history.label(known[gaps[0] + 1])}; "
                "fill the gap, or avoid it with --from or --to"
            )
        carried = int((ages[known] > 0).sum()) * (not history.is_intraday)
        log.debug(
            "%s: implied volatility is its column '%s', from %s to %s%s",
            *(series.source, series.column, history.label(known[0]), history.label(known[-1])),
            f"; {carried:,} missing day(s) take the one before" * bool(carried),
        )
        return implied, int(known[0]), int(known[-1])

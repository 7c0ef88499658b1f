"""`history`, and the prices that other commands are given."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import log
from tchedge_cli.experiments.backtesting.rows import history_row
from tchedge_cli.experiments.sweep import to_frame
from tchedge_cli.model.history import History
from tchedge_cli.readers.prices.reader import Reading, load_history, take_history
from tchedge_cli.report.files import write_whole
from tchedge_cli.report.formats import Report
from tchedge_cli.report.layouts import View


@dataclass
class Prices:
    """A path, 'sample', a `History`, a pandas object or a list, and how to read it."""

    given: Any
    reading: Reading = field(default_factory=Reading)

    @cached_property
    def history(self) -> History:
        given, periods = self.given, self.reading.periods_per_year
        if isinstance(given, History):
            if self.reading.of_volatility:
                return given
            if self.reading != Reading(periods_per_year=periods):
                log.warning("a History is already read, so only periods_per_year applies to it")
            return replace(given, periods_per_year=periods) if periods else given
        read = load_history if isinstance(given, str | Path) else take_history
        return read(given, self.reading)

    @property
    def options(self) -> dict[str, Any]:
        return {"prices": self.history.source} | self.reading.options

    def report(self) -> Report:
        frame, title = to_frame([history_row(self.history)]), f"{self.history.source}, as read"
        return Report.of(
            frame, View(title, transpose=True), {"command": "history", "options": self.options}
        )

    def draw(self, path: Path, title: str | None = None) -> None:
        write_whole(path, self.picture(path.suffix[1:].lower(), title))

    def picture(self, form: str, title: str | None) -> bytes:
        from tchedge_cli.report.canvas import picture
        from tchedge_cli.report.decision_plots import price_history

        read = self.history
        caption = (
            f"{len(read.prices):,} rows, {read.periods_per_year:g} a year; {read.dropped:,} dropped"
        )
        return picture(partial(price_history, read), form, caption, title)

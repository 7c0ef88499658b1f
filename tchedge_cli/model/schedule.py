"""When a hedger is able to trade."""

from dataclasses import dataclass

import numpy as np

from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import SAME_TIME, distinct_times, spell_time


@dataclass(frozen=True)
class Schedule:
    """The limits on a rule's dates that do not come from the rule."""

    period: float | None = None  # the time between prices, where they come from a history
    trades_at_expiries: bool = False  # whatever a rule's interval, as a desk does

    def tradable(self, dates: Array, expiries: list[float], end: float, day: float) -> Array:
        """Return the dates before `end` at which a rule that wants `dates` can trade.

        It also trades at `expiries`. `day` is the length of a trading day.
        """
        if self.period is not None:
            shortest = np.diff(dates).min(initial=np.inf)
            if shortest < self.period * (1 - 1e-6):
                row = spell_time(self.period, day)
                raise NotCovered(
                    f"its interval of {spell_time(shortest, day)} is finer than the price file, "
                    f"which has a row every {row}; use fewer revisions, or a longer one, as by "
                    f"setting strategies.*.interval to {row}"
                )
            dates = np.floor(dates / self.period + 0.5) * self.period
        dates = np.append(dates, expiries)
        return distinct_times(dates[dates < end - SAME_TIME])

"""What dates say about a history's period, and what looks wrong in it."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

from tchedge_cli.errors import InputError, log
from tchedge_cli.model.dates import UNITS_PER_YEAR
from tchedge_cli.model.history import History, spell_date

_SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100)
_SMALLEST_JUMP = 1.4
_MOST_JUMPS_NAMED = 3


def infer_periods(dates: Sequence[datetime]) -> int:
    gaps = [(later - earlier).days for earlier, later in pairwise(dates)]
    typical = float(np.median(gaps))
    if typical <= (4 if len(gaps) < 5 else 1.5):
        if len(dates) > 14 and sum(day.weekday() > 4 for day in dates) > len(dates) / 4:
            log.warning(
                "it has prices at weekends, yet counts 252 rows a year; for a market that never "
                "closes give --periods-per-year 365"
            )
        return UNITS_PER_YEAR["d"]
    if 6 <= typical <= 8:
        return UNITS_PER_YEAR["w"]
    if 27 <= typical <= 33:
        return UNITS_PER_YEAR["m"]
    raise InputError(
        f"its rows are about {typical:g} days apart, which is not daily, weekly or monthly; "
        "give --periods-per-year"
    )


def warn_of_gaps(history: History) -> None:
    if history.dates is None:
        return
    gaps = np.array([(later - earlier).days for earlier, later in pairwise(history.dates)])
    if count := int((gaps > 1.3 * 365 * history.period + 6).sum()):
        log.warning(
            "%s: %d gap(s) in its dates count as one period each; the longest is %d days, after %s",
            *(history.source, count, gaps.max(), spell_date(history.dates[gaps.argmax()])),
        )


def warn_of_jumps(history: History, row_numbers: Sequence[int]) -> None:
    sizes = np.abs(history.returns)
    usual = float(np.median(sizes)) if len(sizes) > 2 else 0.0
    jumps = np.flatnonzero(sizes > max(np.log(_SMALLEST_JUMP), 6 * usual))
    for jump in jumps[:_MOST_JUMPS_NAMED]:
        before, after = history.prices[jump : jump + 2]
        misses = np.abs(np.log(_SPLITS) - sizes[jump])
        cause = "an unadjusted split or a wrong price"
        if misses.min() < 0.1:
            ratio = _SPLITS[misses.argmin()]
            terms = ("3", "2") if ratio == 1.5 else (f"{ratio:g}", "1")
            cause = f"an unadjusted {'-for-'.join(terms[:: 1 if after < before else -1])} split"
        when = f" ({history.label(jump + 1)})" if history.dates else ""
        log.warning(
            "%s: row %d%s: the move from %g to %g looks like %s; check it, or use adjusted prices",
            *(history.source, row_numbers[jump + 1], when, before, after, cause),
        )
    if len(jumps) > _MOST_JUMPS_NAMED:
        log.warning("%s: it has %d such moves in all", history.source, len(jumps))

"""Piecewise-constant functions of time: volatilities and variance rates."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from tchedge_cli.caching import cached_property
from tchedge_cli.model.dates import SAME_TIME


@dataclass(frozen=True)
class Curve:
    """`values[i]` holds until `breaks[i]`. The first and last values extend for ever."""

    values: tuple[float, ...]
    breaks: tuple[float, ...] = ()

    def at(self, time: float) -> float:
        """Return the value that holds just after `time`."""
        return self.values[bisect_right(self.breaks, time + SAME_TIME)]

    def pieces(self, start: float, end: float) -> Iterator[tuple[float, float, float]]:
        """Yield the start, the end and the value of each piece between two times."""
        index = bisect_right(self.breaks, start)
        while start < end:
            stop = min(self.breaks[index], end) if index < len(self.breaks) else end
            yield start, stop, self.values[index]
            start = stop
            index = index + 1

    def integral(self, start: float, end: float) -> float:
        if not self.breaks:
            return self.values[0] * max(end - start, 0.0)
        if end <= start:
            return 0.0
        breaks = self.breaks
        first = bisect_right(breaks, start)
        last = bisect_right(breaks, end)
        if first == last:
            return self.values[first] * (end - start)
        whole = self._running[last - 1] - self._running[first]
        opening = self.values[first] * (breaks[first] - start)
        return opening + whole + self.values[last] * (end - breaks[last - 1])

    @cached_property
    def _running(self) -> list[float]:
        """The integral from the first break to each, since a calendar has hundreds."""
        pieces = zip(self.values[1:], pairwise(self.breaks), strict=False)
        return [0.0, *accumulate(value * (stop - begin) for value, (begin, stop) in pieces)]

    def time_before(self, end: float, amount: float) -> float:
        """Return how long before `end` the integral up to `end` reaches `amount`."""
        if not self.breaks:
            return amount / self.values[0] if self.values[0] > 0 else math.inf
        for begin, stop, value in reversed(list(self.pieces(-math.inf, end))):
            if value > 0:
                if amount <= value * (stop - begin):
                    return end - stop + amount / value
                amount -= value * (stop - begin)
        return math.inf

    def levels(self, end: float) -> set[float]:
        """Return the values taken between now and `end`."""
        return {value for _, _, value in self.pieces(0.0, end)}

    def map(self, function: Callable[[float], float]) -> "Curve":
        return Curve(tuple(function(value) for value in self.values), self.breaks)

    def squared(self) -> "Curve":
        return self.map(lambda value: value * value)

    def scaled(self, factor: Any) -> "Curve":
        """Return every value times `factor`, which may have one number for each path."""
        return self.map(lambda value: value * factor)

    def weighted(self, weight: "Curve", start: float, end: float) -> float:
        """Return the integral of the product of two curves."""
        return sum(value * weight.integral(a, b) for a, b, value in self.pieces(start, end))

    def seen_from(self, time: float) -> "Curve":
        return Curve(self.values, tuple(moment - time for moment in self.breaks))

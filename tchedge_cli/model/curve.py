"""Piecewise-constant functions of time: volatilities and variance rates."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from tchedge_cli.model.dates import SAME_TIME


@dataclass(frozen=True)
class Curve:
    """`values[i]` holds until `breaks[i]`. The first and last values extend for ever."""

    values: tuple[float, ...]
    breaks: tuple[float, ...] = ()

    def at(self, time: float) -> float:
        """The value that holds just after `time`."""
        return self.values[bisect_right(self.breaks, time + SAME_TIME)]

    def pieces(self, start: float, end: float) -> Iterator[tuple[float, float, float]]:
        """Each (from, to, value) between two times."""
        index = bisect_right(self.breaks, start)
        while start < end:
            stop = min(self.breaks[index], end) if index < len(self.breaks) else end
            yield start, stop, self.values[index]
            start, index = stop, index + 1

    def integral(self, start: float, end: float) -> float:
        if not self.breaks:
            return self.values[0] * max(end - start, 0.0)
        return sum((stop - begin) * value for begin, stop, value in self.pieces(start, end))

    def time_before(self, end: float, amount: float) -> float:
        """How long before `end` the integral up to `end` reaches `amount`."""
        for begin, stop, value in reversed(list(self.pieces(-math.inf, end))):
            if value > 0:
                if amount <= value * (stop - begin):
                    return end - stop + amount / value
                amount -= value * (stop - begin)
        return math.inf

    def levels(self, end: float) -> set[float]:
        """The values taken between now and `end`."""
        return {value for _, _, value in self.pieces(0.0, end)}

    def map(self, function: Callable[[float], float]) -> "Curve":
        return Curve(tuple(function(value) for value in self.values), self.breaks)

    def squared(self) -> "Curve":
        return self.map(lambda value: value * value)

    def times(self, other: "Curve") -> "Curve":
        breaks = sorted({*self.breaks, *other.breaks})
        values = (self.at(time) * other.at(time) for time in (-math.inf, *breaks))
        return Curve(tuple(values), tuple(breaks))

    def seen_from(self, time: float) -> "Curve":
        return Curve(self.values, tuple(moment - time for moment in self.breaks))

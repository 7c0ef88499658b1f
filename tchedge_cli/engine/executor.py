"""Where blocks of paths run."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from tchedge_cli.threads import map_on_threads, usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass
class Executor:
    """Threads on this machine: numpy releases the interpreter lock in every array operation."""

    workers: int = field(default_factory=usable_cores)
    on_progress: Callable[[int, int], None] | None = None  # (blocks done, blocks in this run)

    @property
    def scenarios_at_once(self) -> int:
        """How many points of a sweep it takes to keep the workers busy."""
        return 1

    def run(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Yield the function's result for each item, in order, and report the progress."""
        for done, result in enumerate(self._map(function, items), start=1):
            if self.on_progress:
                self.on_progress(done, len(items))
            yield result

    def call(self, function: Callable[[], Result]) -> Result:
        """Run one piece of work that has no blocks."""
        return function()

    def _map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        return map_on_threads(function, items, min(self.workers, len(items)))


def keep_freed_memory() -> None:
    """Make the memory allocator reuse freed arrays.

    glibc hands short-lived arrays back to the system, and then faults their pages in again. It
    stops doing so for any size up to that of the largest block it has seen freed, so this allocates
    one large block and drops it.
    """
    np.empty(16_000_000, dtype=np.uint8)

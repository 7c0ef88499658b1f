"""Lépinette's corrected Leland delta."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Annotated

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import NotCovered
from tchedge_cli.marks.base import Marks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import check_date_count, count_dates
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.leland import largest_leland_number
from tchedge_cli.pricing.modified_leland import EnlargedVariance, delta_decay, revision_dates
from tchedge_cli.strategies.base import Strategy, tradable
from tchedge_cli.strategies.hedgers import Hedger
from tchedge_cli.strategies.quote import Quote, quote_of
from tchedge_cli.strategies.settings import TimedSettings
from tchedge_cli.syntax import fields


class ModifiedLelandSettings(TimedSettings):
    """The keys of `modified-leland`."""

    date_power: Annotated[float, fields.between(1, 5)] = 1.0


class CorrectedDelta(Hedger):
    """Leland's delta Ĉ_x, less the sum of its decay Ĉ_xt Δt over earlier dates (Remark 2.2).

    Each payoff keeps its own sum, in forward contracts, which ends with it.
    """

    def __init__(self, model: Marks, marks: Marks) -> None:
        self.model = model
        self.marks = marks  # for early exercise, which the paper lacks
        self.last_time = 0.0
        self.last_decay: dict[int, Array] = {}
        self.sums: dict[int, Array | float] = {}

    def rebalance(self, tick: Tick, held: Array) -> Array:
        holding = self.model.delta(tick)
        holding += self.marks.early_exercise("delta", tick)
        for part, life in enumerate(self.model.lives(tick)[::-1]):
            if part in self.last_decay:
                step = self.last_decay[part] * (tick.time - self.last_time)
                self.sums[part] = self.sums.get(part, 0.0) + step
                holding -= life.shares_per_forward * self.sums[part]
            self.last_decay[part] = delta_decay(life, tick)
        self.last_time = tick.time
        return holding


class ModifiedLeland(Strategy[ModifiedLelandSettings]):
    """Lépinette's (2012) rule: Leland's delta, less the change in it that is due to time alone."""

    settings_type = ModifiedLelandSettings
    free_settings = MappingProxyType({"interval": None})
    covered_costs = ("round_trip",)

    def check(self) -> None:
        if not self.problem.liability.is_convex:
            raise NotCovered("covers only the seller of a convex book; use leland instead")

    @property
    def _is_even(self) -> bool:
        return self.settings.date_power == 1

    @cached_property
    def dates(self) -> Array:
        if self._is_even:
            return super().dates
        end = self.problem.end
        count = count_dates(self.step, end)
        check_date_count(count)
        return tradable(self.problem, revision_dates(count, end, self.settings.date_power))

    @cached_property
    def model(self) -> Marks:
        """The European marks at the enlarged variance."""
        problem = self.problem
        end = self.problem.end
        enlarged = partial(
            EnlargedVariance,
            one_way=problem.costs.one_way,
            mean_interval=self.step if self._is_even else end / count_dates(self.step, end),
            end=end,
            power=self.settings.date_power,
        )
        return self.marks.european.adjusted_by(enlarged)

    def approximations(self) -> Iterator[Quote]:
        number = largest_leland_number(self.problem, self.step) if self._is_even else None
        twin = quote_of(self.model, "closed form")
        now = self.problem.now
        yield replace(
            twin,
            value=twin.value + self.marks.early_exercise("value", now)[0],
            delta=twin.delta + self.marks.early_exercise("delta", now)[0],
            leland_number=number,
        )

    def mark(self, tick: Tick) -> Array:
        return self.model.value(tick)

    def hedger(self) -> Hedger:
        return CorrectedDelta(self.model, self.marks)

    @property
    def assumption(self) -> str:
        return "the position opens today, so its correction is still zero"

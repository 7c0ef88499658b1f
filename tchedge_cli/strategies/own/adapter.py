"""A user's function or `Rule` as a strategy like any other."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import ConfigDict, model_validator

from tchedge_cli import limits
from tchedge_cli.caching import cached_property
from tchedge_cli.errors import InputError, suggest
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Tick
from tchedge_cli.strategies.base import Strategy, tradable
from tchedge_cli.strategies.hedgers import Hedger
from tchedge_cli.strategies.own.rule import Rule, called, on_each_path, place_of
from tchedge_cli.strategies.own.state import State, read_only
from tchedge_cli.strategies.quote import Quote
from tchedge_cli.strategies.settings import TimedSettings
from tchedge_cli.syntax import fields
from tchedge_cli.syntax.quantities import normal_key, parse_time, parse_whole


class RuleSettings(TimedSettings):
    """The keys of a user's rule: those of every timed strategy, and its own as extra fields.

    A key that is left out gets no default here, so that `compare` may tune it.
    """

    model_config = ConfigDict(extra="allow")
    sees_world: ClassVar[bool] = True
    parameters: ClassVar[Mapping[str, inspect.Parameter]] = {}  # set by a subclass for each rule

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        """Let every key through, since `parse` has already refused the unknown ones."""
        return data

    @classmethod
    def parse(cls, data: dict[str, Any]) -> Self:
        own = {normal_key(name): parameter for name, parameter in cls.parameters.items()}
        parsed = {}
        known = (*cls.model_fields, *own)
        for key, value in data.items():
            if key not in known:
                raise fields.BadKey(key, f"unknown key; {suggest(key, known)}")
            if value is not None:
                try:
                    parsed[key] = _parsed(value, own[key]) if key in own else value
                except ValueError as error:
                    raise fields.BadKey(key, str(error)) from None
        return cls.model_validate(parsed)


def _parsed(value: Any, parameter: inspect.Parameter) -> Any:
    """Read a key's value by its annotation, or else by its default.

    Anything else is a number if it reads as one.
    """
    default = parameter.default
    kind = getattr(parameter.annotation, "__name__", parameter.annotation)
    if kind == "bool" or isinstance(default, bool):
        return fields.switch(value)
    if kind == "str" or isinstance(default, str):
        return value
    if isinstance(value, list):
        return [_parsed(each, parameter) for each in value]
    if kind == "int":
        return parse_whole(value)
    if kind == "float" or isinstance(default, int | float):
        number = parse_time(value)
        return int(number) if isinstance(default, int) and number.is_integer() else number
    with suppress(ValueError):
        return parse_time(value)
    return value


@dataclass
class OwnHedger(Hedger):
    """A rule of the user's own, on one block of paths."""

    strategy: "OwnStrategy"
    rebalancing: Callable[..., Any]
    keys: Mapping[str, Any]
    memory: dict[Any, Any] = field(default_factory=dict)
    knows_its_band = False

    @property
    def trades_today(self) -> bool:  # type: ignore[override]
        return bool(self.strategy.dates[0] <= SAME_TIME)

    def mark(self, tick: Tick) -> Array | None:
        rule = getattr(self.rebalancing, "__self__", None)
        strategy = self.strategy
        if not (isinstance(rule, Rule) and strategy.has_own_quote):
            return None
        return on_each_path(strategy.settings.type, rule.quote, strategy.state(tick, self.memory))

    def rebalance(self, tick: Tick, held: Array) -> Array:
        state = self.strategy.state(tick, self.memory)
        name = self.strategy.settings.type
        return on_each_path(name, self.rebalancing, state, read_only(held), **self.keys)


class OwnStrategy(Strategy[RuleSettings]):
    """The base of a user's strategies. `tchedge.strategy` makes a subclass for each rule."""

    source: ClassVar[Any]  # a function, or a subclass of Rule

    @cached_property
    def keys(self) -> dict[str, Any]:
        given = {
            name: getattr(self.settings, normal_key(name), None)
            for name in self.settings.parameters
        }
        return {name: value for name, value in given.items() if value is not None}

    def check(self) -> None:
        for name, parameter in self.settings.parameters.items():
            if parameter.default is parameter.empty and name not in self.keys:
                raise InputError(f"needs its key '{normal_key(name)}'; add it")

    def state(self, tick: Tick, memory: dict[Any, Any] | None = None) -> State:
        return State(self.problem, self.marks, tick, {} if memory is None else memory)

    def _instance(self) -> Rule | None:
        """Return a fresh instance of the user's `Rule`, or None if the rule is a function."""
        if not isinstance(self.source, type):
            return None
        rule: Any = object.__new__(self.source)
        called(self.settings.type, rule.__init__, **self.keys)
        return rule

    def hedger(self) -> OwnHedger:
        if rule := self._instance():
            return OwnHedger(self, rule.rebalance, {})
        return OwnHedger(self, self.source, self.keys)

    @cached_property
    def _own_dates(self) -> Array | None:
        """The dates that the user's `Rule` asks for, or None if it keeps to the interval."""
        rule = self._instance()
        if rule is None:
            return None
        name = self.settings.type
        end = self.problem.end
        wanted = called(name, rule.dates, end, self.step)
        if wanted is None:
            return None
        with suppress(TypeError, ValueError):
            times = np.unique(np.array(wanted, dtype=float))
            if 0 < len(times) <= limits.DATES and 0 <= times[0] < end and np.isfinite(times[-1]):
                return times
        raise InputError(
            f"rule '{name}' ({place_of(rule.dates)}): return up to {limits.DATES:,} times in "
            f"years, from 0 to the last expiry at {end:.4g}"
        )

    @cached_property
    def dates(self) -> Array:
        times = self._own_dates
        if times is None:
            return super().dates
        period = self.problem.schedule.period
        if period:
            times = np.unique(np.rint(times / period)) * period
        return tradable(self.problem, times)

    @property
    def interval(self) -> float | None:
        return self.step if self._own_dates is None else None

    def mark(self, tick: Tick) -> Array:
        own = self.hedger().mark(tick)
        return super().mark(tick) if own is None else own

    @property
    def has_own_quote(self) -> bool:
        return getattr(self.source, "quote", Rule.quote) is not Rule.quote

    def approximations(self) -> Iterator[Quote]:
        if not self.has_own_quote:
            yield from super().approximations()
            return
        spots = self.problem.market.spot * (1 + np.array([-1e-5, 0, 1e-5]))
        below, value, above = self.mark(Tick.at(0.0, spots))
        yield Quote(value, (above - below) / (spots[2] - spots[0]), "the rule's own")

    @cached_property
    def assumption(self) -> str | None:
        """What the rule takes for granted without a history.

        Only a trial shows whether it remembers anything.
        """
        hedger = self.hedger()
        rule = getattr(hedger.rebalancing, "__self__", None)
        attributes = getattr(rule, "__dict__", {})
        before = {name: id(value) for name, value in attributes.items()}
        hedger.rebalance(self.problem.now, np.zeros(1))
        has_changed = before != {name: id(value) for name, value in attributes.items()}
        if hedger.memory or has_changed:
            return "the position opens today, so it remembers nothing"
        return None

"""What a user's rule sees."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tchedge_cli.caching import cached_property
from tchedge_cli.errors import InputError
from tchedge_cli.marks.base import Marks
from tchedge_cli.marks.per_path import Fixed, PathMarks
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.aversion import required_aversion
from tchedge_cli.problem import Problem


def read_only(array: Array) -> Array:
    """Return a view of an array that the user's code cannot write to."""
    view = array.view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, repr=False)
class State:
    """What a rule of your own sees: one date, on a block of paths.

    Arrays have a value for each path, and are computed when they are first used.

    Attributes
    ----------
    time, time_left : float
        The years since today, and to the last expiry.
    spot : numpy.ndarray
        The price of the underlying.
    value, delta, gamma : numpy.ndarray
        The marks of what is owed. `delta` is the holding that hedges it.
    volatility, world_volatility : float or numpy.ndarray
        The market's volatility over the time left, and the true volatility at this moment.
    risk_aversion : float
        The risk aversion that the experiment gives.
    memory : dict
        A place for the rule to keep anything from one date to the next, within the block.

    Examples
    --------
    >>> @tchedge.strategy("stop-loss")
    ... def stop_loss(state, held):
    ...     return (state.spot > 100).astype(float)
    >>> print(tchedge.hedge("call", {"strategies": ["stop-loss"]}, holding=1).trade[0])
    -1.0
    """

    _problem: Problem
    _marks: Marks
    _tick: Tick
    memory: dict[Any, Any]

    def __repr__(self) -> str:
        return f"<State of {len(self.spot):,} path(s), with {self.time_left:.4g} years left>"

    @property
    def time(self) -> float:
        return self._tick.time

    @property
    def time_left(self) -> float:
        """The years to the last expiry."""
        return self._problem.end - self._tick.time

    @property
    def spot(self) -> Array:
        return read_only(self._tick.spot)

    @property
    def volatility(self) -> float | Array:
        """The market's volatility over the time left, or in a backtest each path's own."""
        european = self._marks.european
        if isinstance(european, PathMarks):
            return read_only(european.volatility(self._tick))
        market = self._problem.market
        time = self._tick.time
        end = self._problem.end
        return (market.variance.integral(time, end) / (end - time)) ** 0.5

    @property
    def world_volatility(self) -> float | Array:
        """The true volatility at this moment, without jumps."""
        world = self._problem.world
        return world.variance_at(self._tick) ** 0.5 if world else self.volatility

    @property
    def risk_aversion(self) -> float:
        return required_aversion(self._problem)

    @cached_property
    def value(self) -> Array:
        return read_only(self._marks.value(self._tick))

    @cached_property
    def delta(self) -> Array:
        return read_only(self._marks.delta(self._tick))

    @cached_property
    def gamma(self) -> Array:
        return read_only(self._marks.gamma(self._tick))

    def cost(self, shares: ArrayLike) -> Array:
        """Return what the ledger would charge for a trade now.

        Parameters
        ----------
        shares : array_like
            The shares to buy, or to sell if negative: one number, or one for each path.

        Returns
        -------
        numpy.ndarray
            The cost on each path.
        """
        trade = np.broadcast_to(shares, self.spot.shape).astype(float)
        return self._problem.costs.bill(trade, self._tick.spot, self._problem.dust)

    def at_volatility(self, volatility: ArrayLike) -> "State":
        """Return the same date, with the value and the greeks at another volatility.

        Parameters
        ----------
        volatility : array_like
            One number, or one for each path.

        Returns
        -------
        State
        """
        if not np.all(np.greater_equal(volatility, 0)):
            raise InputError("at_volatility needs a volatility of 0 or more")
        each = np.maximum(np.broadcast_to(volatility, self.spot.shape), 1e-9)
        european = PathMarks(self._marks.book, self._marks.market, volatility=Fixed(each))
        return replace(self, _marks=self._marks.with_european(european))

"""The interface that every kind of dynamics offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from tchedge_cli.dynamics.grid import GridStep, PriceGrid
from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.book import Book
from tchedge_cli.model.curve import Curve
from tchedge_cli.model.market import Market, Tick
from tchedge_cli.model.payoff import Payoff

Move = tuple[Array, Any]  # each path's log return over a step, and its state at the end


class Dynamics(ABC):
    """The law of the random part of the price, in trading time. A kind is a frozen dataclass.

    A kind must give `step`, and `expected_payoff` for `world_value`. With `grid` and `grid_step`,
    rules can also hedge by it. A kind may keep a state on each path, such as Heston's variance.
    """

    volatility: Curve  # of the smooth moves, as known today

    @property
    def period(self) -> float | None:
        """The time between prices, for a kind that has them only at whole multiples of it."""
        return None

    @abstractmethod
    def step(self, tick: Tick, end: float, drift: float, generator: np.random.Generator) -> Move:
        """Draw log returns from `tick` to `end`, whose exponentials have the mean exp(drift).

        The array must be new. `tick.state` is None at the first step.
        """

    @abstractmethod
    def expected_payoff(self, payoff: Payoff, forward: float) -> float:
        """Return the mean payoff, undiscounted, where the price's own mean is `forward`."""

    def diffusion(self, start: float, end: float, state: Any = None) -> Any:
        """Return the variance of the log price that smooth moves are expected to add.

        `state` is that at `start`. None stands for today's.
        """
        return self.volatility.squared().integral(start, end)

    def variance_at(self, tick: Tick) -> Any:
        """Return the true variance rate of the smooth moves at that moment, on each path."""
        return self.volatility.at(tick.time) ** 2

    @property
    def typical_variance(self) -> float | None:
        """A scale for the variance rate if that is a random state of its own, and else None."""
        return None

    def expected_state(self, tick: Tick, end: float) -> Any:
        """Return the variance rate that is expected at `end`, if that is a random state."""
        return None

    @property
    def is_local(self) -> bool:
        """Whether volatility is a function of time and price alone.

        A kind for which it is must also give `local_volatility` and `log_reach`.
        """
        return False

    def local_volatility(self, time: float, forwards: Array, end: float) -> Array:
        """Return the volatility at `time` where the forward price for `end` is each of these."""
        raise NotImplementedError

    def log_reach(self, price: float, sds: float) -> float:
        """Return the distance in log price that is a move of `sds` at today's volatility."""
        raise NotImplementedError

    def with_volatility(self, volatility: Curve) -> Self:
        """Return these dynamics with another volatility, for a rule that assumes its own."""
        return replace(self, volatility=volatility)  # type: ignore[type-var]

    def seen_from(self, time: float) -> Self:
        """Return the same dynamics with `time` as time 0."""
        return replace(self, volatility=self.volatility.seen_from(time))  # type: ignore[type-var]

    def check_model(self, end: float) -> None:
        """Raise `NotCovered` unless a rule can hedge by these dynamics until `end`."""
        raise NotCovered("this world has no model to hedge by; use a rule that takes the market's")

    def covering_volatility(self, first: float, last: float) -> float:
        """Return a lognormal volatility at which prices reach as far as under these dynamics.

        `first` and `last` are a book's first and last expiries.
        """
        return (self.diffusion(0.0, last) / last) ** 0.5

    def grid(self, forward: float, times: Array, fineness: float, cut: float) -> PriceGrid:
        """Lay a grid round `forward` for dynamic programming that stops at least at `times`.

        A `fineness` of 2 halves the cells. Tails end at the chance of `cut` standard deviations.
        """
        raise NotImplementedError

    def grid_step(self, grid: PriceGrid, start: float, end: float) -> GridStep:
        """Return the expectation over one step, on a grid that `grid` laid."""
        raise NotImplementedError

    def for_expiry(self, market: Market, expiry: float) -> "Dynamics":
        """Return the dynamics of a price that escrows only the dividends before that expiry."""
        return self

    def value(self, book: Book, market: Market) -> float:
        """Return what the book is worth today without costs, if prices move by these dynamics."""
        return sum(
            market.discount(payoff.expiry)
            * self.for_expiry(market, payoff.expiry).expected_payoff(
                payoff, market.forward(payoff.expiry)
            )
            for payoff in book.payoffs
        )

    def ticks(
        self, market: Market, times: Array, paths: int, generator: np.random.Generator
    ) -> Iterator[Tick]:
        """Simulate a block of paths one date at a time, keeping no past."""
        tick = Tick.at(0.0, np.full(paths, market.spot))
        yield tick
        tick = tick.shifted(-market.escrow(0.0))
        for start, end in pairwise(map(float, times)):
            drift = (market.drift - market.dividend_yield) * market.years(end, start)
            log_spot, state = self.step(tick, end, drift, generator)
            # With no move at all, exp(log(spot)) could round a price across a digital's strike.
            is_still = log_spot[0] == 0 and not log_spot.any()
            log_spot += tick.log_spot
            spot = tick.spot if is_still else np.exp(log_spot)
            tick = Tick(time=end, spot=spot, log_spot=log_spot, state=state)
            yield tick.shifted(market.escrow(end))

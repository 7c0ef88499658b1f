"""Hedging the obstacle problem: Avellaneda and Parás (1994), sections 5 to 7.1.

Between kinks the rule is delta. A line through a concave kink lies above the value function, so
a path that crosses one can stop trading: for a while (on-off, slope), or for good (cash, dominate).
"""

import math
from dataclasses import dataclass

import numpy as np

from tchedge_cli.errors import NotCovered
from tchedge_cli.model.arrays import Array, Mask
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.model.market import Tick
from tchedge_cli.model.payoff import Payoff
from tchedge_cli.pricing.envelope import Envelope
from tchedge_cli.pricing.obstacle import kink_strikes, slopes_at_birth
from tchedge_cli.pricing.surface import Surface
from tchedge_cli.strategies.hedgers import Hedger

RULES = ("cash", "dominate", "on-off", "combined", "slope")


@dataclass(frozen=True)
class KinkRule:
    """The kinks of a value function, and what to hold on crossing each."""

    surface: Surface
    strikes: Array
    kink_until: Array  # the variance left below which each strike is a kink
    final_slopes: Array  # the forwards held for good after a hit
    final_above: float  # a hit is final while the time to expiry exceeds this
    name: str
    dominates: Mask  # at each strike, whether the hedge held for good covers the payoff
    slope_limits: Array | None = None  # the least and the most forwards to hold from each strike

    @classmethod
    def named(cls, name: str, switch_at: float, payoff: Payoff, surface: Surface) -> "KinkRule":
        """Return the rule of that name in `RULES`, for a payoff and its solved value function."""
        strikes = kink_strikes(payoff)
        envelope = Envelope(payoff)
        finest = surface.solutions[-1]
        kink_until = finest.kink_until[finest.mesh.nearest(strikes)]
        if name in ("on-off", "slope"):
            final_above = math.inf
        elif name == "combined":
            final_above = switch_at
        else:
            final_above = 0.0
        if name == "cash":
            slopes = np.zeros_like(strikes)
            dominates = envelope.is_highest(strikes)
        else:
            slopes = envelope.slope_from_below(strikes)
            dominates = envelope.touches(strikes)
        limits = slopes_at_birth(payoff) if name == "slope" else None
        return cls(
            surface=surface,
            strikes=strikes,
            kink_until=kink_until,
            final_slopes=slopes,
            final_above=final_above,
            name=name,
            dominates=dominates,
            slope_limits=limits,
        )

    def check_dominates(self) -> None:
        """Refuse a rule that would stop for good with a hedge that can fall short."""
        end = self.surface.end
        left = self.surface.variance.integral(end - min(self.final_above, end), end)
        exposed = self.strikes[(self.kink_until >= left) & ~self.dominates]
        if self.final_above < end and len(exposed):
            hedge = "cash" if self.name == "cash" else "any static hedge"
            raise NotCovered(
                f"at_kink: {self.name} cannot dominate this book, which can pay more than {hedge} "
                f"worth its payoff at {exposed[0]:g}; use on-off"
            )


class KinkHedger(Hedger):
    """A `KinkRule` on one block of paths.

    It works in forward contracts, in which kinks stand still and a held hedge is constant.
    """

    def __init__(self, rule: KinkRule) -> None:
        self.rule = rule
        self.last_forward: Array | None = None

    def rebalance(self, tick: Tick, held: Array) -> Array:
        rule = self.rule
        surface = self.rule.surface
        years = surface.end - tick.time
        if years < SAME_TIME:
            return np.zeros_like(held)
        shares = surface.market.shares_per_forward(surface.end, tick.time)
        forward = surface.forward(tick)
        slope = surface.profile(tick.time).slope(forward)
        if self.last_forward is None:
            self.last_forward = forward
            self.frozen_at = np.full_like(forward, np.nan)  # the kink, while hedging is off
            self.final_slope = np.full_like(forward, np.nan)

        live = rule.kink_until > surface.variance.integral(tick.time, surface.end)
        strikes = rule.strikes[live]
        if len(strikes):
            was = np.searchsorted(strikes, self.last_forward, "right")
            now = np.searchsorted(strikes, forward, "right")
            hit = was != now
            first_crossed = np.where(now > was, was, was - 1)
            if years > rule.final_above + SAME_TIME:
                hit &= np.isnan(self.final_slope)
                self.final_slope[hit] = rule.final_slopes[live][first_crossed[hit]]
            else:
                hit &= np.isnan(self.frozen_at)
                self.frozen_at[hit] = strikes[first_crossed[hit]]
                if rule.slope_limits is not None:
                    least, most = shares * rule.slope_limits[:, live][:, first_crossed[hit]]
                    held = held.copy()
                    held[hit] = held[hit].clip(least, most)
        self.last_forward = forward

        # Holding still pays while the held line keeps pulling away from the value function.
        ahead = np.where(forward >= self.frozen_at, 1, -1) * (held - shares * slope)
        self.frozen_at[ahead <= 0] = np.nan
        holding = np.where(np.isnan(self.frozen_at), shares * slope, held)
        return np.where(np.isnan(self.final_slope), holding, shares * self.final_slope)

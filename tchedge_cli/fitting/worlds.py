"""A fitted world as a whole: its rows, what qualifies them, and the changes that put it to use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tchedge_cli.errors import log
from tchedge_cli.fitting.forwards import payouts_for
from tchedge_cli.fitting.legs import PricedLeg, priced_legs
from tchedge_cli.fitting.parameters import Fit
from tchedge_cli.fitting.smiles import QuoteSurface, surface_of_chain, surface_of_marks
from tchedge_cli.fitting.to_history import IMPLIED_TENOR, Steps, fit_history, steps_of
from tchedge_cli.fitting.to_quotes import fit_quotes
from tchedge_cli.inputs.blocks import WorldBlock
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.world import world_of
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Market
from tchedge_cli.readers.chain import Chain

_OUTLIER = 0.02  # in volatility; a smaller miss may be only a wide bid and ask
_PLOTTED_PATHS = 40
_MOST_PLOTTED_STEPS = 5000


@dataclass(frozen=True)
class Fitted:
    """A world, and what it was fitted to: either `quotes` or `history`."""

    fit: Fit
    rows: list[dict[str, Any]]
    market_changes: dict[str, Any] = field(default_factory=dict)
    quotes: tuple[QuoteSurface, Array] | None = None  # with the miss of each
    history: tuple[Steps, float] | None = None  # with the time between its rows
    legs: Sequence[PricedLeg] = ()
    screen_changes: dict[str, Any] = field(default_factory=dict)  # the chain's prices for the book

    @property
    def loose(self) -> list[str]:
        """The parameters that the data do not pin down."""
        return _loose(self.fit)

    @property
    def changes(self) -> dict[str, Any]:
        """What puts the world into an experiment, by dotted key."""
        market = {f"market.{key}": value for key, value in self.market_changes.items()}
        return {"world": self.fit.world} | market

    def beside_history(self, scenario: Scenario) -> tuple[Steps, Array, Array, float]:
        """Return the history, the world's own returns and monthly volatilities, and the period."""
        assert self.history is not None
        steps, period = self.history
        world = world_of(WorldBlock.model_validate(self.fit.world), scenario.valuation)
        market = Market(scenario.valuation.market.spot, world.volatility)
        times = period * np.arange(min(len(steps.returns), _MOST_PLOTTED_STEPS) + 1, dtype=float)
        generator = np.random.default_rng(scenario.simulation.seed)
        ticks = list(world.ticks(market, times, _PLOTTED_PATHS, generator))
        returns = np.diff([tick.log_spot for tick in ticks], axis=0).ravel()
        monthly = [world.diffusion(0.0, 1 / 12, tick.state) * 12 + 0 * tick.spot for tick in ticks]
        return steps, returns, np.sqrt(monthly).ravel(), period


def fitted_to_history(prices: Array, implied: Array, period: float, model: str) -> Fitted:
    """Return the world that moves as these prices and implied volatilities did."""
    steps = steps_of(prices, implied)
    fit = fit_history(steps, period, model)
    return Fitted(fit, _parameter_rows(fit, "use a longer history"), history=(steps, period))


def fitted_to_quotes(scenario: Scenario, chain: Chain | None, model: str, by_vega: bool) -> Fitted:
    """Return the world that reprices a chain, or without one the book's own marks."""
    surface = surface_of_chain(scenario, chain) if chain else surface_of_marks(scenario)
    if chain and (dropped := +surface.dropped):
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items())
        log.info("%s: dropped %s", chain.source, reasons)
    market_changes = _payouts(surface, scenario) if chain else {}
    fit, misses = fit_quotes(surface, model, by_vega)
    _warn_of_outlier(surface, np.abs(misses))
    rms_error = {
        "parameter": "rms_error",
        "value": math.sqrt(np.mean(misses**2)),
        "value_se": None,
        "note": f"of {surface.size:,} quotes at {len(surface.smiles)} expiries",
    }
    rows = [
        *_parameter_rows(fit, "give more strikes and expiries"),
        _near_error(surface, misses),
        rms_error,
    ]
    legs = priced_legs(scenario, surface, market_changes, fit.world)
    screen = _screen_changes(scenario, surface, legs) if chain else {}
    return Fitted(fit, rows, market_changes, (surface, misses), legs=legs, screen_changes=screen)


def _near_error(surface: QuoteSurface, misses: Array) -> dict[str, Any]:
    """Return the row of the miss on quotes within one standard deviation of the forward."""
    is_near = np.concatenate(
        [
            np.abs(np.log(each.strikes / each.forward))
            <= np.interp(each.forward, each.strikes, each.volatilities) * each.years**0.5
            for each in surface.smiles
        ]
    )
    near = misses[is_near]
    return {
        "parameter": "rms_error_near",
        "value": math.sqrt(np.mean(near**2)) if len(near) else None,
        "value_se": None,
        "note": f"of the {len(near):,} within one sd of the forward",
    }


def _screen_changes(
    scenario: Scenario, surface: QuoteSurface, legs: Sequence[PricedLeg]
) -> dict[str, Any]:
    """Return the chain's price for each leg that has none, and its volatility for the market.

    That is the one at the money for 30 days, as a history's implied volatility is, so that a
    backtest measures each leg's skew from it. If a leg is left without a price, it is that leg's.
    """
    valuation = scenario.valuation.marked
    is_writable = scenario.underlying is None  # a position file has its own legs
    prices = {
        each.key: each.screen
        for each in legs
        if is_writable and each.source not in ("yours", "extrapolated")
    }
    flat = [
        each
        for each in valuation.held
        if each.leg.strike and each.key not in prices and not valuation.own_volatility(each)
    ]
    expiry = max((each.leg.expiry for each in flat), default=IMPLIED_TENOR)
    forward = valuation.market.forward(expiry)
    volatility = round(surface.volatility_at(forward, forward, expiry), 4)
    if flat:
        log.warning(
            "the chain gives no price for %s, so the written experiment has it at a flat %.1f%%, "
            "which is not the screen's; give it a price before you compare or backtest",
            ", ".join(each.key for each in flat),
            100 * volatility,
        )
    return {"market.volatility": volatility} | {f"{key}.price": at for key, at in prices.items()}


def _payouts(surface: QuoteSurface, scenario: Scenario) -> dict[str, Any]:
    """Return the keys of `market` that give it the quotes' forwards, and warn of any."""
    keys, keeps_forwards = payouts_for(
        surface, [each.leg.expiry for each in scenario.valuation.held]
    )
    if keys:
        has_own = surface.market.dividends or surface.market.dividend_yield
        log.warning(
            "put-call parity implies %s%s, which this world needs in its market and the written "
            "experiment has; if nothing like that is paid, check market.spot and rate",
            "cash dividends"
            if keys.get("dividends")
            else f"a yield of {keys['dividend_yield']:.2%}",
            " in place of yours" if has_own else "",
        )
    if not keeps_forwards:
        log.warning(
            "the fit uses the forwards of put-call parity, which are not the market's, so "
            "world_value will miss the quotes; check market.spot, rate and dividends"
        )
    return keys


def _warn_of_outlier(surface: QuoteSurface, misses: Array) -> None:
    """Name a quote that the world misses by far more than it misses both its neighbours."""
    names = [(strike, each.name) for each in surface.smiles for strike in each.strikes.tolist()]
    beside = np.maximum(np.roll(misses, 1), np.roll(misses, -1))
    worst = int((misses - beside).argmax())
    if misses[worst] > max(2 * beside[worst], _OUTLIER):
        log.warning(
            "the fit misses the strike %g of %s by %.1f points, and its neighbours by far "
            "less; if that quote is stale, remove it",
            *names[worst],
            100 * misses[worst],
        )


def _loose(fit: Fit) -> list[str]:
    return [name for name in fit.values if not fit.is_pinned(name)]


def _parameter_rows(fit: Fit, fix: str) -> list[dict[str, Any]]:
    rows = []
    for name, value in fit.values.items():
        row = {"parameter": name, "value": value, "value_se": fit.errors[name], "note": None}
        if not fit.is_pinned(name):
            row |= {"value": None, "value_se": None, "note": "the data do not pin it down"}
        elif fit.is_at_a_limit(name):
            row |= {"value_se": None, "note": "it is at the end of its range"}
        rows.append(row)
    if loose := _loose(fit):
        log.warning(
            "the data do not pin down %s, so other worlds fit as well; %s, or fit a simpler model",
            ", ".join(loose),
            fix,
        )
    return rows

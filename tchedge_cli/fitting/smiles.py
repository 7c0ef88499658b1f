"""Quotes as implied volatilities out of the money, expiry by expiry."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from operator import attrgetter
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.fitting.parity import as_european, parity_forward
from tchedge_cli.inputs.blocks import LegBlock
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.units import day_length
from tchedge_cli.inputs.valuation import STAND_IN_VOLATILITY, LiveLeg, Valuation
from tchedge_cli.marks.day_count import quoted_years, shown_level
from tchedge_cli.marks.implied import HIGHEST
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.dates import INSTANT
from tchedge_cli.model.market import Market
from tchedge_cli.numerics.black_scholes import implied_sd, time_value
from tchedge_cli.readers.chain import Chain, ChainQuote
from tchedge_cli.syntax.moments import parse_moment, spell_when
from tchedge_cli.syntax.symbols import Contract

_LEAST_VOLATILITY = 0.005  # vendors write a smaller one where they could find none
_LEAST_VALUE = 1e-9  # of the forward; a quote worth less has no volatility that can be told


class Smile(NamedTuple):
    """The quotes of one expiry."""

    name: str
    expiry: float  # in trading time, in which a world runs
    years: float  # those that its volatilities count
    forward: float
    strikes: Array
    volatilities: Array


class QuoteSurface(NamedTuple):
    """The smiles that are to be fitted, and the market in which they were quoted."""

    smiles: list[Smile]
    market: Market
    dropped: Counter[str]  # by reason
    # The prices as quoted, by right, strike, expiry in trading time, and whether they are American.
    prices: Mapping[tuple[str, float, float, bool], float] = MappingProxyType({})

    @property
    def size(self) -> int:
        return sum(len(each.strikes) for each in self.smiles)

    def volatility_at(self, strike: float, forward: float, expiry: float) -> float:
        """Return the quoted volatility at any strike and expiry, by total variance between smiles.

        It is flat beyond the quoted strikes and expiries.
        """
        expiries = [each.expiry for each in self.smiles]
        levels = np.array(
            [
                np.interp(strike * each.forward / forward, each.strikes, each.volatilities)
                for each in self.smiles
            ]
        )
        years = np.array([each.years for each in self.smiles])
        variance = np.interp(expiry, expiries, levels**2 * years)
        return float(np.sqrt(variance / np.interp(expiry, expiries, years)))


def surface_of_marks(scenario: Scenario) -> QuoteSurface:
    """Return the volatilities of the book's own calls and puts."""
    valuation = scenario.valuation.marked
    market = valuation.market
    by_expiry = defaultdict(list)
    for held in valuation.held:
        if valuation.own_volatility(held) and held.leg.type in ("call", "put"):
            name = spell_when(held.block.expiry, valuation.day)
            by_expiry[held.leg.expiry, name].append(held.leg)
    if not by_expiry:
        raise InputError(
            f"book: no leg has a mark to fit; give {option_name('chain', 'FILE')}, or "
            f"{option_name('prices', 'FILE')} and {option_name('implied', 'FILE')}"
        )
    smiles = []
    for (expiry, name), legs in sorted(by_expiry.items()):
        by_strike = {leg.strike: shown_level(leg, market) for leg in legs}
        strikes, volatilities = np.transpose(sorted(by_strike.items()))
        years = quoted_years(legs[0], market)
        smile = Smile(
            name=name,
            expiry=expiry,
            years=years,
            forward=market.forward(expiry),
            strikes=strikes,
            volatilities=volatilities,
        )
        smiles.append(smile)
    return QuoteSurface(smiles, market, Counter())


def surface_of_chain(scenario: Scenario, chain: Chain) -> QuoteSurface:
    """Return a chain's quotes in the scenario's market, with forwards from parity if it has any."""
    if scenario.market.date is None:
        raise InputError("market.date: missing; give the day on which the chain was quoted")
    today = parse_moment(scenario.market.date)[0]
    dropped = Counter(chain.dropped)
    by_expiry: dict[LegBlock, list[ChainQuote]] = defaultdict(list)
    for quote in chain.quotes:
        if quote.contract.expiry <= today:
            dropped["expired or expiring today"] += 1
        else:
            leg = _expiry_leg(quote.contract.expiry, quote.contract.settles_at_open)
            by_expiry[leg].append(quote)
    in_order = sorted(by_expiry, key=lambda leg: leg.expiry)
    legs = {f"book.{n}": leg for n, leg in enumerate(in_order)}
    smiles = []
    prices = {}
    market = scenario.valuation.market
    if legs:
        block = scenario.market.model_copy(
            update={"volatility": STAND_IN_VOLATILITY, "volatility_shift": None}
        )
        day = day_length({"market": {"calendar": block.calendar or "weekdays"}})
        valuation = Valuation(block, legs, day)
        market = valuation.market
        for held in valuation.held:
            assert valuation.timeline is not None
            assert isinstance(held.block.expiry, date)
            last_day = valuation.timeline.trading_day(held.block.expiry, "backward")
            quotes = by_expiry[held.block]
            is_american = _are_american(quotes[0].contract, scenario)
            for each in filter(attrgetter("price"), quotes):
                prices[
                    each.contract.type, each.contract.strike, round(held.leg.expiry, 9), is_american
                ] = each.price or 0.0
            if is_american:
                quotes = as_european(quotes, market, held.leg.expiry)
            smiles.append(_smile(held, quotes, market, dropped, last_day))
    smiles = [each for each in smiles if len(each.strikes)]
    if not smiles:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items())
        fix = "check market.date and market.spot"
        if not chain.quotes:
            fix = f"if it has prices under other headings, name them in a {option_name('layout')}"
        raise InputError(f"{option_name('chain')}: no quote is left ({reasons}); {fix}")
    return QuoteSurface(smiles, market, dropped, prices)


def _are_american(quoted: Contract, scenario: Scenario) -> bool:
    """Tell whether quotes are American by their ticker, or without one by the book's own legs."""
    if quoted.underlying:
        return quoted.is_american and not scenario.valuation.market.is_future
    return any(leg.is_american for leg in scenario.book)


@lru_cache(maxsize=256)
def _expiry_leg(day: date, settles_at_open: bool) -> LegBlock:
    """Return a stand-in leg, through which an expiry date is turned into trading time."""
    settles = "open" if settles_at_open else None
    return LegBlock(type="forward", strike=0, expiry=day, settles=settles)


def _smile(
    held: LiveLeg, quotes: list[ChainQuote], market: Market, dropped: Counter[str], last_day: date
) -> Smile:
    """Return one expiry's smile, and count in `dropped` the quotes that it leaves out."""
    expiry = held.leg.expiry
    years = max(market.years(expiry), INSTANT)
    discount = market.discount(expiry)
    forward = parity_forward(quotes, discount)
    if forward is None:
        forward = market.forward(expiry)
        if any(each.price for each in quotes) and not (market.dividends or market.dividend_yield):
            log.warning(
                "an expiry has no call and put at one strike, so its forward is the market's, "
                "without dividends; if there are any, give market.dividend_yield"
            )
    best: dict[float, ChainQuote] = {}
    for quote in quotes:
        strike = quote.contract.strike
        is_call = quote.contract.type == "call"
        is_out = is_call == (strike >= forward)
        # A volatility is the same for both rights, so either will do if the other is missing.
        if is_out or (quote.volatility and strike not in best):
            dropped["in the money or repeated"] += strike in best
            best[strike] = quote
        else:
            dropped["in the money or repeated"] += 1
    strikes = np.array(sorted(best), dtype=float)
    prices = np.array([best[strike].price for strike in strikes], dtype=float)
    given = np.array([best[strike].volatility for strike in strikes], dtype=float)
    highest = np.full_like(strikes, HIGHEST * years**0.5)
    forwards = np.full_like(strikes, forward)
    sds = implied_sd(np.nan_to_num(prices) / discount, forwards, strikes, highest)
    sds = np.where(np.isnan(prices), given * years**0.5, sds)
    is_kept = (sds < 0.999 * highest) & (time_value(forward, strikes, sds) > _LEAST_VALUE * forward)
    is_near_zero = (sds > 0) & (sds < _LEAST_VOLATILITY * years**0.5)
    dropped["with a volatility near zero"] += int(is_near_zero.sum())
    dropped["with a price that no volatility gives"] += int((~is_kept & ~is_near_zero).sum())
    is_kept &= ~is_near_zero
    name = str(last_day)
    if held.block.settles == "open":
        name += " AM"
    return Smile(
        name=name,
        expiry=expiry,
        years=years,
        forward=forward,
        strikes=strikes[is_kept],
        volatilities=sds[is_kept] / years**0.5,
    )

"""Least squares on implied volatility.

One transform serves every strike of an expiry, through the integral of `dynamics/fourier.py` on
nodes that are laid once. The parameters and their small changes go through it together, which
gives the Jacobian at little more than the cost of the prices.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tchedge_cli.caching import cached_property
from tchedge_cli.dynamics.elasticity import Elastic
from tchedge_cli.dynamics.fourier import contour, lewis_kernel, lognormal_transform
from tchedge_cli.dynamics.heston import Heston
from tchedge_cli.dynamics.jumps import Jumps
from tchedge_cli.dynamics.lognormal import Lognormal
from tchedge_cli.fitting.parameters import MODELS, PARAMETERS, Fit
from tchedge_cli.fitting.smiles import QuoteSurface, Smile
from tchedge_cli.model.arrays import Array, Indices
from tchedge_cli.model.curve import Curve
from tchedge_cli.numerics.black_scholes import implied_sd, sd_slope, time_value

_BUMP = 1e-6
# An expiry's nodes, and those times the quotes, which is 400 MB. A week at 12% needs 4,000 nodes.
_MOST_NODES = 20_000
_MOST_WEIGHTS = 25_000_000
_QUOTES_A_SMILE = 60  # in a weighted fit; more would only let the crowded expiries outvote the rest
_SMILES_TO_SEARCH = 8  # for choosing among the starts
_MOST_SMILES = 25  # in a weighted fit; they pin down a term structure of three parameters
_VALUED_A_SMILE = (
    200  # straight lines between so many miss the world's smile by under 0.01 of a point
)
_WIDEST_SD = 20.0  # at which an option is worth all that it can be
_QUOTE_NOISE = 0.001  # no quote is better than a tenth of a point, however well a model meets it
_SMALLEST = 1e-10  # of the forward; below it the integral's own error would set the volatility
# Starts for Heston's reversion, vol of vol and correlation: a slow variance and a fast one.
_HESTON_STARTS = ((1.5, 0.6, -0.6), (8.0, 2.0, -0.4))
_JUMP_STARTS = ((0.4, -0.15, 0.15), (3.0, -0.03, 0.05))  # rare crashes, and frequent small jumps


class Quadrature(NamedTuple):
    """How far the integral runs, in 1/sd, and the range of log prices that it resolves."""

    reach: float
    sds: float
    least_width: float


_SEARCH = Quadrature(reach=20, sds=18, least_width=2.0)  # for trying each start
_FINAL = Quadrature(reach=80, sds=50, least_width=5.0)  # for refining the best


class _Quotes(NamedTuple):
    """The quotes of all smiles, end to end."""

    moneyness: Array  # the strike over the forward
    root_years: Array
    sd: Array
    usual_sd: Array  # that of the quote's smile at the money


@dataclass(frozen=True)
class VolatilityErrors:
    """A model's misses of the quotes, in volatility."""

    surface: QuoteSurface
    names: list[str]
    quadrature: Quadrature

    @cached_property
    def _quotes(self) -> _Quotes:
        by_smile = [
            np.broadcast_arrays(
                each.strikes / each.forward,
                each.years**0.5,
                each.volatilities * each.years**0.5,
                _at_the_money(each) * each.years**0.5,
            )
            for each in self.surface.smiles
        ]
        return _Quotes(*np.hstack(by_smile))

    @cached_property
    def _integral(self) -> tuple[Any, Array, Any, list[Array]]:
        """The powers, their expiries, the lognormal transform there, and each smile's weights."""
        powers = []
        expiries = []
        plain = []
        weights = []
        most_nodes = min(_MOST_NODES, _MOST_WEIGHTS / self.surface.size)
        for smile in self.surface.smiles:
            sd = _at_the_money(smile) * smile.years**0.5
            logs = np.log(smile.forward / smile.strikes)
            width = max(self.quadrature.sds * sd, self.quadrature.least_width)
            step = 2 * math.pi / (np.abs(logs).max() + width)
            power = contour(step, min(self.quadrature.reach / sd / step, most_nodes))
            terms = np.exp(np.outer(logs, power - 1)) * (lewis_kernel(power) * step / math.pi)
            powers.append(power)
            expiries.append(np.full(len(power), smile.expiry))
            plain.append(lognormal_transform(power, sd))
            weights.append(terms.conj().view(float).T)  # so that a real product gives the real part
        return np.concatenate(powers), np.concatenate(expiries), np.concatenate(plain), weights

    def time_values(self, values: Array) -> Array:
        """Return each quote's time value over the forward, for each row of parameters."""
        if "elasticity" in self.names:
            return np.array([self._elastic_values(*row) for row in values])
        given = dict(zip(self.names, values.T[..., None], strict=True))
        powers, expiries, plain, weights = self._integral
        gaps = (plain - np.exp(_log_transform(given, expiries, powers))).view(float)
        ends = np.cumsum([len(each) for each in weights])
        by_smile = np.split(gaps, ends[:-1], axis=1)
        corrections = [gap @ weight for gap, weight in zip(by_smile, weights, strict=True)]
        quotes = self._quotes
        return time_value(1.0, quotes.moneyness, quotes.usual_sd) + np.hstack(corrections)

    def _elastic_values(self, volatility: float, elasticity: float) -> Array:
        market = self.surface.market
        values = []
        beta = math.copysign(max(abs(elasticity), 1e-4), elasticity)  # the formula divides by it
        for smile in self.surface.smiles:
            world = Elastic.in_market(Curve((volatility,)), beta, market, smile.expiry)
            above, weighted = world.chances_above(smile.strikes, smile.forward, smile.expiry)
            moneyness = smile.strikes / smile.forward
            values.append(weighted - moneyness * above - np.maximum(1 - moneyness, 0.0))
        return np.concatenate(values)

    def misses_and_slopes(self, values: Array) -> tuple[Array, Array]:
        """Return the model's volatilities less the quoted ones, and their Jacobian."""
        quotes = self._quotes
        moneyness = quotes.moneyness
        # The first row is the parameters as they are, and each later row bumps one of them.
        bumped = values + _BUMP * np.eye(len(values) + 1, len(values), k=-1)
        worth = np.fmax(self.time_values(bumped), _SMALLEST)
        worth = np.fmin(worth, 0.999 * moneyness.clip(max=1))
        sd = implied_sd(worth[0], 1.0, moneyness, _WIDEST_SD, guess=quotes.sd)
        vega = np.maximum(sd_slope(1.0, moneyness, sd), 1e-300)
        misses = (sd - quotes.sd) / quotes.root_years
        slopes = (worth[1:] - worth[0]) / (_BUMP * vega * quotes.root_years)
        return misses, slopes.T


def _log_transform(given: dict[str, Any], expiries: Array, powers: Any) -> Any:
    """Evaluate the worlds' own transforms, on a column of values for each parameter."""
    variance = given["volatility"] ** 2
    world = Lognormal(Curve((0.0,)))
    total = (powers * powers - powers) / 2 * variance * expiries
    if "heston.reversion" in given:
        heston = Heston(
            volatility=world.volatility,
            kappa=given["heston.reversion"],
            theta=given["heston.long_run"] ** 2,
            xi=given["heston.vol_of_vol"],
            rho=given["heston.correlation"],
        )
        level, slope = heston.log_transform(0.0, expiries, powers)  # type: ignore[arg-type]
        total = level + slope * variance
    if "jumps.intensity" in given:
        jumps = Jumps(
            smooth=world,
            intensity=given["jumps.intensity"],
            mean=given["jumps.mean"],
            sd=given["jumps.sd"],
        )
        total = total + expiries * jumps.log_transform(0.0, 1.0, powers)[0]
    return total


def _at_the_money(smile: Smile) -> float:
    return float(np.interp(smile.forward, smile.strikes, smile.volatilities))


def _starts(surface: QuoteSurface, model: str) -> list[list[float]]:
    """Return the points from which the search starts, with parameters in the order of `MODELS`."""
    first = _at_the_money(surface.smiles[0])
    last = _at_the_money(surface.smiles[-1])
    return {
        "heston": [[first, last, *each] for each in _HESTON_STARTS],
        "jumps": [[0.8 * min(first, last), *each] for each in _JUMP_STARTS],
        "both": [
            [0.9 * first, 0.8 * last, *smooth, *jumps]
            for smooth, jumps in zip(_HESTON_STARTS[::-1], _JUMP_STARTS, strict=True)
        ],
        "elasticity": [[first, -1.0]],
    }[model]


def _solved(objective: VolatilityErrors, weights: Array, start: Any, tolerance: float) -> Any:
    """Return scipy's least-squares result from one start."""
    from scipy.optimize import least_squares  # slow to import

    low, high = np.array([PARAMETERS[name].bounds for name in objective.names]).T
    # scipy asks for the misses and the Jacobian separately, and one evaluation gives both.
    both = lru_cache(maxsize=1)(lambda *values: objective.misses_and_slopes(np.array(values)))
    return least_squares(
        fun=lambda values: weights * both(*values)[0],
        x0=np.clip(start, low + _BUMP, high - _BUMP),
        jac=lambda values: weights[:, None] * both(*values)[1],
        bounds=(low, high),
        x_scale=np.maximum(np.abs(start), 0.1),
        ftol=tolerance,
        max_nfev=100,
    )


def fit_quotes(surface: QuoteSurface, model: str, by_vega: bool = False) -> tuple[Fit, Array]:
    """Return the best fit from several starts, and by how much it misses each quote.

    `by_vega` multiplies each miss by the quote's vega over the largest at its expiry.
    """
    names = MODELS[model]
    few, few_weights = (
        _weighted(surface, _SMILES_TO_SEARCH) if by_vega else (surface, np.ones(surface.size))
    )
    used, weights = _weighted(surface, _MOST_SMILES) if by_vega else (few, few_weights)
    search = VolatilityErrors(few, names, _SEARCH)
    rough = [_solved(search, few_weights, start, 1e-3) for start in _starts(few, model)]
    start = min(rough, key=lambda each: each.cost).x
    best = _solved(VolatilityErrors(used, names, _FINAL), weights, start, 1e-5)
    errors = _standard_errors(best.fun, best.jac, by_vega)
    fit = Fit(
        values=dict(zip(names, best.x.tolist(), strict=True)),
        errors=dict(zip(names, errors.tolist(), strict=True)),
    )
    if not by_vega:
        return fit, best.fun
    return fit, np.concatenate([_misses(surface, smile, names, best.x) for smile in surface.smiles])


def _weighted(surface: QuoteSurface, most_smiles: int) -> tuple[QuoteSurface, Array]:
    """Return some of the quotes, each with its weight: exp(−d₁²/2) at its own volatility."""
    kept = _spread_evenly(len(surface.smiles), most_smiles)
    smiles = [_thinned(surface.smiles[place]) for place in kept]
    weights = []
    for smile in smiles:
        # A stale quote that is far too high would otherwise give itself a large weight.
        padded = np.pad(smile.volatilities, 1, mode="edge")
        sd = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0) * smile.years**0.5
        d1 = np.log(smile.forward / smile.strikes) / sd + sd / 2
        weights.append(np.exp(-d1 * d1 / 2))
    return surface._replace(smiles=smiles), np.concatenate(weights)


def _spread_evenly(count: int, most: int) -> Indices:
    """Return at most so many of `count` places, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def _thinned(smile: Smile, most: int = _QUOTES_A_SMILE) -> Smile:
    kept = _spread_evenly(len(smile.strikes), most)
    return smile._replace(strikes=smile.strikes[kept], volatilities=smile.volatilities[kept])


def _misses(surface: QuoteSurface, smile: Smile, names: list[str], values: Array) -> Array:
    """Return the misses of all of a smile's quotes. The world's own smile is smooth between few."""
    few = _thinned(smile, _VALUED_A_SMILE)
    errors = VolatilityErrors(surface._replace(smiles=[few]), names, _FINAL)
    fitted = few.volatilities + errors.misses_and_slopes(values)[0]
    return np.interp(smile.strikes, few.strikes, fitted) - smile.volatilities


def _standard_errors(misses: Array, slopes: Array, is_weighted: bool) -> Array:
    """Return the parameters' errors, with the misses taken for independent noise.

    Weighted misses differ in size, so White's (1980) errors serve where they are larger.
    """
    count, parameters = slopes.shape
    if count <= parameters:
        return np.full(parameters, np.inf)
    basis, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
    pulls = (basis / np.maximum(sizes, 1e-12)) @ directions  # of each miss on each parameter
    scale = math.sqrt(count / (count - parameters))
    noise = max(scale * math.sqrt(np.mean(misses**2)), _QUOTE_NOISE)
    errors = noise * np.linalg.norm(pulls, axis=0)
    if is_weighted:
        errors = np.maximum(errors, scale * np.linalg.norm(pulls.T * misses, axis=1))
    return errors

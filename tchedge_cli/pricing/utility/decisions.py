"""One date's best trades as lines in the holding, which interpolate between prices."""

from typing import NamedTuple

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.pricing.utility.trades import (
    Tariff,
    aimed,
    best_aims,
    best_holding,
    value_of_aiming,
    value_of_trading,
)


class Decision(NamedTuple):
    """In forwards, with prices along the last axis.

    With a fee on the unwind, holding exactly nothing is special, since it saves that fee.
    """

    band: Array  # lower, buy_to, sell_to, upper
    aims: Array | None  # where the target depends on the holding: see `aimed`
    # From and to which holding a purchase goes to zero; the same for a sale; whether zero stays.
    flat: Array | None


def decide(values: Array, holdings: Array, tariff: Tariff) -> tuple[Decision, Array]:
    """And the values with that decision still to be made."""
    corner, fee = exit_corner(holdings, tariff), tariff.fee
    smooth = _without_dip(values, holdings, corner, fee) if fee and corner is not None else values
    aims = None
    if tariff.costs.is_affine:
        outlay = tariff.per_forward * holdings
        buy_to, sell_to = (
            best_holding(smooth + each, holdings, corner) for each in (outlay, -outlay)
        )
        trading = value_of_trading(values, holdings, tariff.per_forward, fee)
    else:
        aims = best_aims(smooth, holdings, tariff, corner)
        buy_to, sell_to = aims[1:, 0]
        trading = value_of_aiming(holdings, aims, smooth, holdings, tariff)
        if corner is not None:
            np.minimum(trading, values[:, [corner]] + tariff.charge(holdings), out=trading)
    sell_to, before = np.maximum(sell_to, buy_to), np.minimum(values, trading)
    if not fee:
        return Decision(np.array([buy_to, buy_to, sell_to, sell_to]), aims, None), before

    regret = smooth - trading  # negative where it is better not to trade
    lower = _first_negative(regret, holdings)
    upper = _first_negative(regret[:, ::-1], holdings[::-1])
    closed = (regret >= 0).all(axis=1)
    lower[closed] = upper[closed] = buy_to[closed]
    if aims is not None:
        buy_to, sell_to = aimed(lower, aims), aimed(upper, aims)
    if corner is None:
        band = np.array([np.minimum(lower, buy_to), buy_to, sell_to, np.maximum(upper, sell_to)])
        return Decision(band, aims, None), before
    if aims is None:  # every trade to one side has the same best target
        edges = np.column_stack([lower, upper])
        best = np.column_stack([(smooth + each).min(axis=1) for each in (outlay, -outlay)])
        elsewhere = best + tariff.per_forward * edges * [-1, 1] + fee
        to_zero = values[:, [corner]] + tariff.charge(edges) <= elsewhere
        below, above = np.where(closed | to_zero.T, np.inf, -np.inf)
        ranges = [-below, below, -above, above]
    else:
        wins = values[:, [corner]] + tariff.charge(holdings) <= trading
        ends = np.concatenate([[-np.inf], (holdings[1:] + holdings[:-1]) / 2, [np.inf]])
        ranges = []
        for side in (holdings < buy_to[:, None], holdings > sell_to[:, None]):
            ranges.append(np.where(wins & side, ends[:-1], np.inf).min(axis=1))
            ranges.append(np.where(wins & side, ends[1:], -np.inf).max(axis=1))
    flat = np.array([*ranges, values[:, corner] <= trading[:, corner]])
    return Decision(np.array([lower, buy_to, sell_to, upper]), aims, flat), before


def exit_corner(holdings: Array, tariff: Tariff) -> int | None:
    """The place of zero, if an unwind puts a corner in the values there."""
    return int(np.abs(holdings).argmin()) if tariff.costs.exit and tariff.costs.components else None


def _without_dip(values: Array, holdings: Array, corner: int, fee: float) -> Array:
    smooth, (left, right) = values.copy(), holdings[[corner - 1, corner + 1]]
    chord = (right * values[:, corner - 1] - left * values[:, corner + 1]) / (right - left)
    smooth[:, corner] = np.maximum(values[:, corner], np.minimum(chord, values[:, corner] + fee))
    return smooth


def _first_negative(regret: Array, holdings: Array) -> Array:
    inside = (regret < 0).argmax(axis=1)
    outside, rows = np.maximum(inside - 1, 0), np.arange(len(regret))
    depth, height = -regret[rows, inside], regret[rows, outside]
    share = np.divide(depth, depth + height, out=np.zeros_like(depth), where=inside > 0)
    return holdings[inside] + share * (holdings[outside] - holdings[inside])

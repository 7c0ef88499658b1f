"""The asymptotic band where buying and selling cost differently: Whalley and Wilmott, section 3.5.

Inside the band the cost of being Y shares from delta is V₄ = aY⁴ − bY² + cY, with a = 1/g for the g
of `band_shape.py`. Value matching (41) and smooth pasting (44) hold on each side. The term cY only
moves cost from sales to purchases, so unequal rates a share leave the band that of their mean.

Unequal fees do skew it. For a side with the fee F, the trade n = Y − Ŷ and the sum s = Y + Ŷ, those
conditions give s n³ = g F, and s (s² − n²) = g p for the side's share p of the cost a share. Both
sides have the same b, and so the same 3s² + n².
"""

from functools import lru_cache

import numpy as np

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.costs import Costs
from tchedge_cli.pricing.band_shape import NO_GAMMA, BandShape

_POINTS = 2000  # in the table, which spans every ratio of the cost a share to the fee that matters


def skewed_band(
    costs: Costs, spot: Array, gamma: Array, tolerance: float
) -> tuple[BandShape, BandShape]:
    """Return the band's shape below delta and above it, for affine costs with unequal fees."""
    buy_fee, sell_fee = (side.fee for side in costs.sides)
    larger_fee = max(buy_fee, sell_fee)
    unit = np.sqrt(np.sqrt((12 * tolerance * gamma * gamma + NO_GAMMA) * larger_fee))
    ratio = np.arcsinh(costs.per_unit(spot) * unit / larger_fee)
    ratios, dearer, cheaper = _table(min(buy_fee, sell_fee) / larger_fee)
    # Past the table, the fees are negligible and the band grows as the cube root of the cost.
    scale = unit * np.exp(np.maximum(ratio - ratios[-1], 0.0) / 3)

    def read(side: BandShape) -> BandShape:
        return BandShape(
            edge=scale * np.interp(ratio, ratios, side.edge),
            rebalance=scale * np.interp(ratio, ratios, side.rebalance),
        )

    if buy_fee > sell_fee:
        return read(dearer), read(cheaper)
    return read(cheaper), read(dearer)


@lru_cache(maxsize=16)
def _table(smaller_fee: float) -> tuple[Array, BandShape, BandShape]:
    """Solve the conditions with g = 1 and a larger fee of 1, for a range of that side's s.

    Return asinh of the mean cost a share, and Y and Ŷ for each side, the dearer first.
    """
    total = np.geomspace(3**-0.75, 1e3, _POINTS)  # from where 3s² + n² is least
    trade = total ** (-1 / 3)
    level = 3 * total**2 + trade**2
    other = np.sqrt(level / 3)
    for _ in range(200):  # a contraction, which is slowest where the cost a share is negative
        other_trade = np.cbrt(smaller_fee / other)
        other = np.sqrt((level - other_trade**2) / 3)
    rate = (total * (total**2 - trade**2) + other * (other**2 - other_trade**2)) / 2
    dearer = BandShape(edge=(total + trade) / 2, rebalance=(total - trade) / 2)
    cheaper = BandShape(edge=(other + other_trade) / 2, rebalance=(other - other_trade) / 2)
    return np.arcsinh(rate), dearer, cheaper

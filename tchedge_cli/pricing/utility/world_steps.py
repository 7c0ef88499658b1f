"""One step of a world on a grid, as three matrix products.

The grid is in the variance v and in u = log F − ρv/ξ, whose noise is independent of v's. A step is
half of u's move at the old variance, v's move, and the other half at the new one with any jumps.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ive, ndtr

from tchedge_cli.model.arrays import Array
from tchedge_cli.model.world import Heston, Jumps
from tchedge_cli.pricing.utility.expectation import banded

_NORMAL_ORDER = 1000  # past it the Bessel function underflows, and the law is all but normal
_BLOCK = 32  # prices a matrix product


class Step(NamedTuple):
    first: Array  # variance x move in cells
    transition: Array  # variance x next variance
    second: Array

    @property
    def reach(self) -> int:
        return self.first.shape[1] // 2 + self.second.shape[1] // 2

    def expected(self, later: Array) -> Array:
        """Of an array of variance x price x anything, with `reach` fewer prices at each end."""
        moved = _convolved(later, self.second)
        if len(moved) > 1:
            moved = (self.transition @ moved.reshape(len(moved), -1)).reshape(moved.shape)
        return _convolved(moved, self.first)


def _convolved(values: Array, kernels: Array) -> Array:
    (rows, length), width = kernels.shape, values.shape[2]
    count = values.shape[1] - length + 1
    whole = np.concatenate([values, np.zeros((rows, -count % _BLOCK, width))], axis=1)
    windows = sliding_window_view(whole, _BLOCK + length - 1, axis=1)[:, ::_BLOCK].swapaxes(2, 3)
    return (banded(kernels[:, None], _BLOCK) @ windows).reshape(rows, -1, width)[:, :count]


@dataclass(frozen=True)
class Stepper:
    variances: Array
    spacing: float  # of u
    heston: Heston | None
    jumps: Jumps | None
    cut: float  # the standard deviations at which every tail ends

    def step(self, years: float, diffusion: float) -> Step:
        """`diffusion` is the step's variance in a world without Heston."""
        halves: Array = np.array([diffusion / 2])
        means: Array = np.zeros(1)
        tilt, transition = 0.0, np.ones((1, 1))
        if heston := self.heston:
            tilt, transition = heston.rho / heston.xi, self._transition(heston, years)
            halves = (1 - heston.rho**2) * self.variances * years / 2
            means = (heston.kappa * tilt - 0.5) * (self.variances - heston.theta) * years / 2
        second = self._kernels(means, halves)
        if self.jumps:
            jump = self._jump_kernel(self.jumps, years)
            second = np.array([np.convolve(kernel, jump) for kernel in second])
        # The first half takes whatever mean makes the price fair.
        moves = self.spacing * (np.arange(second.shape[1]) - second.shape[1] // 2)
        growth = (
            np.exp(tilt * (self.variances - self.variances[:, None]))
            * transition
            @ (second @ np.exp(moves))
        )
        return Step(self._kernels(-np.log(growth) - halves / 2, halves), transition, second)

    def _kernels(self, means: Array, variances: Array) -> Array:
        """Normal, or where that is too narrow to sample, three cells with its two moments."""
        centres, sds = means[:, None] / self.spacing, np.sqrt(variances)[:, None] / self.spacing
        reach = math.ceil((np.abs(centres) + np.maximum(self.cut * sds, 1.5)).max())
        cells = np.arange(-reach, reach + 1)
        scores = (cells - centres) / np.maximum(sds, 0.1)
        wide = np.exp(-scores * scores / 2) * (np.abs(scores) <= self.cut)
        nearest = np.rint(centres)
        off = centres - nearest
        square = np.maximum(sds * sds + off * off, np.abs(off))
        near = cells - nearest
        narrow = np.where(near == 0, 1 - square, (np.abs(near) == 1) * (square + near * off) / 2)
        kernels = np.where(sds < 0.75, narrow, wide)
        return kernels / kernels.sum(axis=1, keepdims=True)

    def _jump_kernel(self, jumps: Jumps, years: float) -> Array:
        """Each number of jumps, as far out as it is no rarer than the cut."""
        expected, rarest = jumps.intensity * years, ndtr(-self.cut)
        counts: Array = np.arange(expected + self.cut * math.sqrt(expected) + 8, dtype=np.float64)
        chances = np.exp(-expected) * np.cumprod(np.append(1, expected / counts[1:]))
        kernels = self._kernels(jumps.mean * counts, jumps.sd**2 * counts)
        kernel = chances @ kernels
        beyond = np.minimum(kernel.cumsum(), kernel[::-1].cumsum()[::-1])
        kernel[beyond < rarest] = 0.0
        middle = len(kernel) // 2
        reach = np.abs(np.flatnonzero(kernel) - middle).max()
        return kernel[middle - reach : middle + reach + 1] / kernel.sum()

    def _transition(self, heston: Heston, years: float) -> Array:
        """The density of √v at the nodes, the rest at the lowest, tilted to the true mean."""
        kappa, theta, xi, _ = heston
        variances, roots = self.variances, np.sqrt(self.variances)
        scale = 2 * kappa / (xi * xi * -math.expm1(-kappa * years))
        means = theta + (variances - theta) * math.exp(-kappa * years)
        means = means.clip(
            variances[0] + 1e-3 * (variances[1] - variances[0]),
            variances[-1] - 1e-3 * (variances[-1] - variances[-2]),
        )
        place = np.interp(means, variances, np.arange(len(roots)))[:, None]
        linear = np.maximum(1 - np.abs(np.arange(len(roots)) - place), 0.0)
        if math.sqrt(0.5 / scale) < 0.5 * (roots[1] - roots[0]):  # too narrow to sample
            return linear
        order = 2 * kappa * theta / xi**2 - 1
        old = np.sqrt(scale * np.maximum(variances, 1e-9 * theta) * math.exp(-kappa * years))[
            :, None
        ]
        new = np.sqrt(scale) * np.maximum(roots, 1e-9)
        if order > _NORMAL_ORDER:
            spread = order + 1 + 2 * old * old
            logs = -((new * new - old * old - order - 1) ** 2) / (2 * spread) - np.log(spread) / 2
            logs -= math.log(2 * math.pi) / 2
        else:
            with np.errstate(all="ignore"):
                bessel = np.log(ive(order, 2 * old * new))
                logs = order * np.log(new / old) - (new - old) ** 2 + bessel
        chances = np.nan_to_num(2 * new * np.exp(logs) * (new[2] - new[1]), posinf=0.0)
        if roots[0] == 0:
            rest = np.maximum(1 - chances[:, 1:].sum(axis=1), 0.0)
            chances[:, 0] = rest * (means < theta + variances[len(roots) // 2])
        chances = chances * (chances > ndtr(-self.cut)) + 1e-12 * linear
        gaps = variances - means[:, None]
        for _ in range(30):
            chances /= chances.sum(axis=1, keepdims=True)
            miss = (chances * gaps).sum(axis=1, keepdims=True)
            spread = (chances * (gaps - miss) ** 2).sum(axis=1, keepdims=True)
            chances *= np.exp(
                (-miss / np.maximum(spread, miss * miss + 1e-300) * gaps).clip(-30, 30)
            )
        return chances / chances.sum(axis=1, keepdims=True)

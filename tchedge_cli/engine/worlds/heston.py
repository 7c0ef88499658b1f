"""Heston's model by Andersen's QE scheme, with its martingale correction."""

import math

import numpy as np
from scipy.special import ndtr

from tchedge_cli.engine.worlds.base import Motion
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.world import Heston

_SWITCH = 1.5  # the variance's own squared spread, above which its law is taken as exponential
_LONGEST_STEP = 1 / 48


class HestonMotion(Motion):
    def move(self, start: float, end: float, drift: float) -> Array:
        heston = self.world.heston
        assert heston is not None
        years = self.market.years(end, start)
        longest = min(_LONGEST_STEP, 0.1 / heston.kappa, 0.1 / heston.xi**2)
        steps = max(1, math.ceil(years / longest - 1e-9))
        variance = self.variance
        if variance is None:
            variance = np.full(self.paths, self.world.variance_today(self.market))
        move = np.full(self.paths, drift)
        for _ in range(steps if years else 0):
            variance = self._step(heston, variance, years / steps, move)
        self.variance = variance
        return move

    def _step(self, heston: Heston, variance: Array, years: float, move: Array) -> Array:
        """The next variance. The log return is added to `move`."""
        kappa, theta, xi, rho = heston
        faded = -math.expm1(-kappa * years)
        mean = variance * (1 - faded)
        mean += theta * faded
        spread = variance * (xi * xi * (1 - faded) * faded / kappa)
        spread += theta * (xi * faded) ** 2 / (2 * kappa)
        spread /= mean * mean
        loading = years / 2 * (kappa * rho / xi - 0.5) + rho / xi
        own = years / 2 * (1 - rho * rho)
        power, scores = loading + own / 2, self.generator.standard_normal(self.paths)

        # v' = (centre + width x score)², and the correction is log E exp(power x v').
        squared_centre = mean * np.sqrt(1 - np.minimum(spread, _SWITCH) / 2)
        squared_width = mean - squared_centre
        later = np.sqrt(squared_width)
        later *= scores
        later += np.sqrt(squared_centre)
        later *= later
        room = 1 - 2 * power * squared_width
        correction = squared_centre * (power / room)
        correction -= np.log(room, out=room) / 2
        if len(low := np.flatnonzero(spread > _SWITCH)):
            positive = 2 / (spread[low] + 1)  # the chance that it is not zero
            size = mean[low] / positive
            later[low] = size * np.maximum(np.log(positive / ndtr(-scores[low])), 0.0)
            correction[low] = np.log(1 - positive + positive / (1 - power * size))

        move -= correction
        move += loading * later
        move -= own / 2 * variance
        noise = np.sqrt(own * (variance + later))
        noise *= self.generator.standard_normal(self.paths)
        move += noise
        return later

"""Path sources, one a file. Each yields a block of paths one date at a time, and keeps no past."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tchedge_cli.engine.worlds.base import Motion
from tchedge_cli.engine.worlds.heston import HestonMotion
from tchedge_cli.engine.worlds.jumps import JumpingMotion
from tchedge_cli.engine.worlds.lognormal import LognormalMotion
from tchedge_cli.engine.worlds.resample import ResampledMotion
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.model.problem import Problem
from tchedge_cli.model.world import World


def simulated_paths(
    problem: Problem, times: Array, paths: int, generator: np.random.Generator
) -> Iterator[Tick]:
    market, world = problem.market, problem.world or World(problem.market.volatility)
    kind = ResampledMotion if world.resample else HestonMotion if world.heston else LognormalMotion
    motion: Motion = kind(world, market, paths, generator)
    if world.jumps:
        motion = JumpingMotion(motion, world.jumps)
    yield (tick := Tick.at(0.0, np.full(paths, market.spot)))
    tick = tick.plus(-market.escrow(0.0))
    for start, end in pairwise(map(float, times)):
        drift = (market.drift - market.dividend_yield) * market.years(end, start)
        log_spot = motion.move(start, end, drift)
        # With no move at all, exp(log(spot)) could round a price across a digital's strike.
        is_still = log_spot[0] == 0 and not log_spot.any()
        log_spot += tick.log_spot
        tick = Tick(end, tick.spot if is_still else np.exp(log_spot), log_spot, motion.variance)
        yield tick.plus(market.escrow(end))

"""Timing contenders in turn, and printing a result beside its target."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import job
import numpy as np

import tchedge_cli as tchedge

COMMAND = [sys.executable, "-m", "tchedge_cli"]
MILLIONS = job.PATHS * job.INTERVALS / 1e6


def best_seconds(tasks: dict[str, Callable[[], object]], rounds: int = 3) -> dict[str, float]:
    """Each task's best time. They take turns, so a busy moment does not fall on one alone."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(rounds):
        for name, task in tasks.items():
            started = time.perf_counter()
            task()
            times[name].append(time.perf_counter() - started)
    return {name: min(each) for name, each in times.items()}


def show(name: str, figure: str, value: float = 0, least: float = 0, most: float = 0) -> None:
    target = f"at least {least:g}" if least else f"at most {most:.3g}" if most else ""
    verdict = "" if not target else "met" if least <= value <= (most or np.inf) else "MISSED"
    print(f"  {name:<30}{figure:>24}  {target:<14}{verdict}".rstrip(), flush=True)


def experiment(rule: str, dates: int = job.INTERVALS, legs: int = 1, **blocks: Any) -> Any:
    return {
        "market": {"spot": job.SPOT, "volatility": job.VOLATILITY},
        "book": [
            {"type": "call", "strike": job.SPOT + n, "expiry": job.YEARS} for n in range(legs)
        ],
        "costs": {"one_way": job.ONE_WAY, "exit": False},
        "risk_aversion": job.RISK_AVERSION,
        "strategies": [{"type": rule, "interval": job.YEARS / dates}],
        "simulation": {"paths": job.PATHS},
    } | blocks


def simulation(*arguments: Any, workers: int = 2, **blocks: Any) -> Callable[[], Any]:
    return partial(tchedge.simulate, experiment(*arguments, **blocks), workers=workers)

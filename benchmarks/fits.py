"""Fitting a world to quotes, against QuantLib and against a small command.

The chains are made up, in the shapes of two well-known ones: the DAX surface of 5 July 2002, and a
day of SPX quotes. `--chain FILE`, a table of implied volatilities on that DAX day, uses a real one.
"""

import math
import subprocess
import tempfile
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from timing import COMMAND, best_seconds, show
from whole_jobs import ratios

import tchedge_cli as tchedge

TODAY, SPOT, RATE = date(2002, 7, 5), 4468.17, 0.036


def _volatility(strike: float, weeks: int) -> float:
    """A steep, short-dated skew that flattens with time."""
    score = math.log(strike / SPOT) / (weeks / 52) ** 0.4
    return (
        0.27 + 0.1 * math.exp(-weeks / 8) - 0.17 * score + 0.12 * score * score / (1 + abs(score))
    )


def _chain(strikes: range, expiries: tuple[int, ...]) -> str:
    rows = (
        f"{TODAY + timedelta(weeks=weeks)},{strike},put,{_volatility(strike, weeks):.4f}"
        for weeks in expiries
        for strike in strikes
    )
    return "\n".join(["expiry,strike,right,implied_volatility", *rows])


def fits(quantlib: str | None, chain: str | None) -> None:
    print("\nfit to 104 quotes, all starts included")
    market = {"spot": SPOT, "rate": RATE, "volatility": 0.3, "date": str(TODAY)}
    experiment = {
        "market": market,
        "book": [{"type": "put", "strike": 4000, "expiry": "2002-09-20"}],
    }
    with tempfile.TemporaryDirectory() as folder:
        small, large, config = (Path(folder, name) for name in ("a.csv", "b.csv", "e.yaml"))
        small.write_text(_chain(range(3300, 5800, 200), (2, 6, 11, 24, 37, 49, 75, 100)))
        large.write_text(
            _chain(
                range(3200, 5600, 20), (1, 2, 3, 4, 6, 8, 12, 17, 21, 26, 34, 47, 52, 73, 99, 151)
            )
        )
        config.write_text(repr(experiment))
        for model in ("heston", "both"):
            fit = partial(tchedge.fit, experiment, chain=chain or small, model=model)
            ours, error = best_seconds({"": fit})[""], 100 * fit().value.iloc[-1]
            show(f"{model}: {error:.4f} points", f"{ours:.2f} s")
            if quantlib:
                script = Path(__file__).with_name("quantlib_job.py")
                said = subprocess.check_output([quantlib, script, chain or small, model])
                theirs, error = map(float, said.split())
                figure = f"{theirs:.2f} s {ours / theirs:7.2f}x"
                show(f"QuantLib: {error:.4f} points", figure, ours / theirs, most=1)
        print("\nfit to 1,920 quotes, against price call")
        run = partial(subprocess.run, capture_output=True, check=True)
        tasks = {"heston": partial(run, [*COMMAND, "fit", config, "--chain", large])}
        ratios(partial(run, [*COMMAND, "price", "call"]), 5, tasks)

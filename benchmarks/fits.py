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
from whole_jobs import ratios, stormy_history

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
    print("\nfit to 104 quotes with equal weights, all starts included")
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
            fit = partial(
                tchedge.fit, experiment, chain=chain or small, model=model, weights="equal"
            )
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
        print("\nfit --model both, against a tenth of the data")
        weeks = (1, 2, 3, 4, 6, 8, 10, 12, 15, 17, 21, 26, 30, 34, 40, 47, 52, 73, 99, 151)
        small.write_text(_chain(range(3200, 5700, 25), weeks))
        large.write_text(_chain(range(3200, 5700, 5), (*weeks, *(each + 160 for each in weeks))))
        to_quotes = partial(tchedge.fit, experiment, model="both")
        ratios(
            partial(to_quotes, chain=small), 4, {"20,000 quotes": partial(to_quotes, chain=large)}
        )
    short, long = (
        partial(tchedge.fit, "puts", prices=each["Close"], implied=each["Implied"], model="both")
        for each in map(stormy_history, (3000, 30_000))
    )
    ratios(short, 11, {"a history of 30,000 rows": long})


def control_variate() -> None:
    print("\ncompare: time to the same error of the best score, over the plain estimate's")
    fitted = tchedge.fit("puts", chain="sample", model="both").attrs
    jobs = {
        "ZETA in account": (partial(tchedge.compare, "account", ticker="ZETA"), {}, 1 / 50),
        "the fitted world of puts": (
            partial(tchedge.compare, "puts"),
            fitted["changes"] | fitted["prices"],
            1 / 10,
        ),
    }
    for name, (compare, changes, most) in jobs.items():
        runs = {
            str(each): partial(compare, changes | {"simulation.control_variate": each})
            for each in (True, False)
        }
        seconds = best_seconds(runs, rounds=2)
        # The time to a given error grows as the square of the error that a run leaves.
        work = {key: seconds[key] * run().score_se[0] ** 2 for key, run in runs.items()}
        ratio = work["True"] / work["False"]
        show(name, f"1/{1 / ratio:.0f}", ratio, most=most)

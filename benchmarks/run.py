"""Measure speed and memory, and compare them with their targets. See docs/benchmarks.md."""

import argparse
import logging
import os
import platform
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import baselines
import fits
import job
import numpy as np
import pandas as pd
import whole_jobs
from timing import COMMAND, MILLIONS, best_seconds, show, simulation

import tchedge_cli as tchedge
from tchedge_cli.engine.monte_carlo import BLOCK_PATHS
from tchedge_cli.pricing import obstacle, two_volatility
from tchedge_cli.threads import usable_cores

OHLC = ["Open", "High", "Low", "Close", "Adj Close", "Volume"]
RULES = {"delta": "black-scholes", "band": "whalley-wilmott"}


def throughput(pfhedge: str | None) -> None:
    targets = {("delta", 1): 1.6, ("delta", 2): 2.8, ("band", 2): 3.5}
    for kind, rule in RULES.items():
        print(f"\n{kind}: million path-steps a second, and the ratio to the plain loop")
        tasks = {"plain": partial(baselines.plain_loop, kind == "band")}
        tasks |= {f"{n}": simulation(rule, workers=n) for n in (1, 2)}
        if kind == "delta":
            tasks["floor"] = partial(baselines.floor, BLOCK_PATHS)
        seconds = best_seconds(tasks, rounds=5)
        row = tasks["2"]().iloc[0]
        costs = (
            f"tchedge {row.break_even:.3f} ± {row.break_even_se:.3f}, plain {tasks['plain']():.3f}"
        )
        if pfhedge:
            script = Path(__file__).with_name("pfhedge_job.py")
            huge_pages = {"THP_MEM_ALLOC_ENABLE": "1"} if kind == "band" else {}
            printed = subprocess.check_output([pfhedge, script, kind], env=os.environ | huge_pages)
            seconds["pfhedge"], cost = map(float, printed.split())
            costs += f", pfhedge {cost:.3f}"
        names = {"plain": "plain loop", "floor": "floor, 1 thread"}
        names |= {"1": "tchedge, 1 worker", "2": "tchedge, 2 workers"}
        for key, taken in seconds.items():
            ratio = seconds["plain"] / taken
            least = targets.get((kind, int(key)), 0) if key.isdigit() else 0
            show(names.get(key, key), f"{MILLIONS / taken:.1f} {ratio:7.2f}x", ratio, least)
        print(f"  mean cost of hedging: {costs}")


def scaling() -> None:
    print("\nTime, as a multiple of the proportional band's")
    fee = {"one_way": job.ONE_WAY, "per_trade": 0.01, "exit": False}
    everything = fee | {"per_share": 0.01, "impact": 0.001, "minimum": 0.02}
    band = RULES["band"]
    tasks = {
        "with a fee": simulation(band, costs=fee),
        "with every cost": simulation(band, costs=everything),
    }
    seconds = best_seconds(tasks | {"base": simulation(band)}, rounds=5)
    for name in tasks:
        show(name, f"{(ratio := seconds[name] / seconds['base']):.2f}x", ratio, most=3)

    print("\nTime, as a multiple of delta hedging's")
    delta = RULES["delta"]
    tasks = {
        "10 times the paths": simulation(delta, simulation={"paths": 10 * job.PATHS}),
        "10 times the dates": simulation(delta, dates=10 * job.INTERVALS),
        "10 times the legs": simulation(delta, legs=10),
    }
    # Ten runs in a row last as long as the others, so they meet as much of the machine's noise.
    seconds = best_seconds(tasks | {"ten": lambda: [simulation(delta)() for _ in range(10)]})
    for name in tasks:
        show(name, f"{(ratio := 10 * seconds[name] / seconds['ten']):.1f}x", ratio, most=11)


def quote_afresh(example: str, changes: dict[str, Any]) -> None:
    for solver in (obstacle, two_volatility):
        solver.solve.cache_clear()
    tchedge.price(example, changes, workers=2)


def quotes() -> None:
    print("\nOne strategy's bid and ask")
    only = {"strategies": ["utility"]}
    for name, example, changes, most in (
        (
            "two-volatility equation",
            "butterfly",
            {"strategies": [{"type": "leland", "interval": "1w"}], "costs": {"round_trip": 0.01}},
            1,
        ),
        (
            "obstacle problem",
            "butterfly",
            {"strategies": ["leland"], "costs": {"round_trip": 0.03}},
            1,
        ),
        ("exact utility", "reference-call", only, 10),
    ):
        seconds = best_seconds({name: partial(quote_afresh, example, changes)})[name]
        show(name, f"{seconds:.2f} s", seconds, most=most)


def commands() -> None:
    print("\nWhole commands")
    for line, most, rounds in (
        ("--help", 0.3, 5),
        ("price call", 1, 5),
        ("table all", 30, 1),
        ("compare compare", 60, 1),
    ):
        run = partial(subprocess.run, [*COMMAND, *line.split()], capture_output=True, check=True)
        seconds = best_seconds({line: run}, rounds)[line]
        show(line, f"{seconds:.2f} s", seconds, most=most)


def reading() -> None:
    print("\nReading 400,000 prices, as a multiple of pandas.read_csv")
    rows, minutes = 400_000, 98_280
    prices = 100 * np.exp(np.random.default_rng(1).normal(0, 0.001, rows).cumsum())
    close = pd.Series(prices, pd.date_range("2020", periods=rows, freq="min", name="Date")).round(2)
    for name, columns in (("dates and closes", ["Close"]), ("with five more columns", OHLC)):
        with tempfile.NamedTemporaryFile(suffix=".csv") as file:
            pd.DataFrame(dict.fromkeys(columns, close)).to_csv(file.name)
            ours = partial(tchedge.read_prices, file.name, periods_per_year=minutes)
            seconds = best_seconds({"ours": ours, "pandas": partial(pd.read_csv, file.name)})
        show(name, f"{(ratio := seconds['ours'] / seconds['pandas']):.1f}x", ratio, most=20)


def memory() -> None:
    """A child's peak starts from its parent's size, so this runs first, while that is small."""
    print("\nPeak memory of simulate")
    settings = ("simulation.paths=1000000", "strategies=[{type: black-scholes, interval: 1/1000}]")
    arguments = [
        "simulate",
        "reference-call",
        "--workers=2",
        *(f"--set={each}" for each in settings),
    ]
    child = subprocess.Popen(
        [*COMMAND, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"tchedge {' '.join(arguments)} failed")
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    show("1,000,000 paths x 1,000 dates", f"{peak:.0f} MiB", peak, most=300)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pfhedge", metavar="PYTHON", help="a Python that has pfhedge")
    parser.add_argument("--quantlib", metavar="PYTHON", help="a Python that has QuantLib")
    parser.add_argument(
        "--chain", metavar="FILE", help="the DAX surface, in place of a made-up one"
    )
    parser.add_argument("parts", nargs="*", help="those to run, such as throughput or backtests")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    print(
        f"tchedge {tchedge.__version__}, Python {platform.python_version()}, "
        f"numpy {np.__version__}, {platform.machine()}, {usable_cores()} cores"
    )
    parts = {"memory": memory, "throughput": partial(throughput, arguments.pfhedge)}
    parts |= {"scaling": scaling, "quotes": quotes, "reading": reading, "commands": commands}
    parts |= whole_jobs.PARTS | {"heston": partial(whole_jobs.heston, arguments.pfhedge)}
    parts["fits"] = partial(fits.fits, arguments.quantlib, arguments.chain)
    parts["control"] = fits.control_variate
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()

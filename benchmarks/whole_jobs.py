"""Large jobs, each as a multiple of a small one of its kind. All run on two workers."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import job
import numpy as np
import pandas as pd
from timing import COMMAND, MILLIONS, best_seconds, show, simulation

import tchedge_cli as tchedge
from tchedge_cli.pricing import two_volatility

ROOT = Path(__file__).parent.parent
RELEASES = {"0.1.0": "3601db1", "0.2.0": "458fba4"}
_QUOTE = """import json, sys, time, tchedge_cli
tchedge_cli.price("call", {"strategies": ["leland"]})
started = time.perf_counter()
tchedge_cli.price(*json.loads(sys.argv[1]), workers=2)
print(time.perf_counter() - started)"""


def ratios(base: Callable[[], object], most: float, tasks: dict[str, Callable[[], object]]) -> None:
    seconds = best_seconds(tasks | {"base": base})
    for name in tasks:
        ratio = seconds[name] / seconds["base"]
        show(name, f"{seconds[name]:.1f} s {ratio:7.2f}x", ratio, most=most)


def stormy_history(rows: int = 5000) -> pd.DataFrame:
    """Its volatility runs from about 6% to 80%, as the S&P 500's did from 1999 to 2018."""
    generator = np.random.default_rng(1)
    level = pd.Series(generator.standard_normal(rows)).ewm(halflife=60).mean().to_numpy()
    volatility = 0.06 * (0.8 / 0.06) ** (np.argsort(np.argsort(level)) / rows) ** 2
    returns = volatility / 252**0.5 * generator.standard_normal(rows)
    columns = {"Close": 100 * np.exp(returns.cumsum()), "Implied": volatility}
    return pd.DataFrame(columns, pd.bdate_range("1999", periods=rows))


def backtests() -> None:
    print("\nbacktest call-spread on 5,000 stormy rows, against a fixed volatility")
    history = stormy_history()

    def run(**options: object) -> None:
        two_volatility.solve.cache_clear()
        tchedge.backtest("call-spread", history["Close"], workers=2, **options)

    tasks = {"--trailing 3m": {"trailing": "3m"}, "--implied": {"implied": history["Implied"]}}
    ratios(run, 15, {name: partial(run, **options) for name, options in tasks.items()})


def books() -> None:
    print("\nsimulate with whalley-wilmott, against one leg")
    book = [
        {"type": "call", "strike": 76 + 2 * n, "expiry": years, "quantity": (n % 5 - 1.5) / 50}
        for years in (0.25, 0.5, 0.75, 1)
        for n in range(25)
    ]
    tasks = {"100 legs at 4 expiries": simulation("whalley-wilmott", book=book)}
    ratios(simulation("whalley-wilmott"), 4, tasks)


def sweeps() -> None:
    print("\nsimulate over 20 costs, against one")
    sweep = {"costs.one_way": np.linspace(0.0005, 0.01, 20)}
    for rule in ("black-scholes", "leland", "whalley-wilmott"):
        ratios(simulation(rule), 11, {rule: simulation(rule, sweep=sweep)})


def against_release(name: str, version: str, most: float, rounds: int, *arguments: object) -> None:
    """Time `price` with these arguments here and in a release, in turn."""
    archive = subprocess.run(["git", "archive", RELEASES[version]], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"  {name} is left out: it needs the git history")
        return
    with (
        tempfile.TemporaryDirectory() as released,
        tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar,
    ):
        tar.extractall(released, filter="data")
        command = [sys.executable, "-c", _QUOTE, json.dumps(arguments)]
        run = partial(subprocess.check_output, command, stderr=subprocess.DEVNULL)
        ours, theirs = np.min(
            [[float(run(cwd=each)) for each in (ROOT, released)] for _ in range(rounds)], axis=0
        )
    show(f"{name}, on {version}", f"{ours:.1f} s {ours / theirs:7.2f}x", ours / theirs, most=most)


def utility() -> None:
    print("\nutility's bid and ask, against an earlier release")
    against_release(
        "reference-call", "0.1.0", 0.5, 3, "reference-call", {"strategies": ["utility"]}
    )
    against_release("band-accuracy", "0.2.0", 0.5, 2, "band-accuracy")
    in_world = {"strategies": [{"type": "utility", "model": "world"}], "risk_aversion": 0.1}
    changes = in_world | {"world": {"heston": job.HESTON}, "costs.exit": True}
    against_release("a year of Heston", "0.2.0", 1 / 3, 1, "reference-call", changes)


def american_book() -> dict[str, object]:
    """A hundred legs at four expiries, marked on a skew, with a dividend that calls can take."""
    dividends = [{"date": day, "amount": 1.2} for day in ("2027-02-12", "2027-05-14")]
    market = {"spot": 250, "volatility": 0.25, "rate": 0.04, "dividends": dividends}
    market |= {"date": "2026-12-18", "calendar": "NYSE"}
    legs = [
        {
            "type": "call" if n % 2 else "put",
            "strike": 220 + 2.5 * n,
            "expiry": day,
            "american": True,
        }
        for day in ("2027-01-15", "2027-02-19", "2027-03-19", "2027-06-17")
        for n in range(25)
    ]
    skewed = [leg | {"volatility": 0.55 - leg["strike"] / 1000} for leg in legs]
    marks = tchedge.greeks({"market": market, "book": skewed}).value.round(2)
    return {"market": market, "book": [leg | {"mark": marks[n]} for n, leg in enumerate(legs)]}


def account_file() -> str:
    """Twenty underlyings, each with ten American legs at two expiries and some shares."""
    lines = ["Symbol,Quantity,Mark"]
    for n in range(20):
        ticker, spot, sigma = f"X{chr(65 + n)}", 40 + 20 * n, 0.2 + 0.01 * n
        symbols = [
            f"{ticker}{day}{'P' if m < 3 else 'C'}{round(spot * (0.88 + 0.05 * m)) * 1000:08}"
            for day in ("270115", "270219")
            for m in range(5)
        ]
        market = {"spot": spot, "volatility": sigma, "rate": 0.04, "date": "2026-12-18"}
        book = [{"symbol": symbol, "multiplier": 1} for symbol in symbols]
        marks = tchedge.greeks({"market": market, "book": book}).value.clip(lower=0.01)
        lines.append(f"{ticker},{100 * (n % 7 - 3) or 50},{spot}")
        lines += [
            f"{s},{(7 * (n + m)) % 23 - 14 or 5},{marks[m]:.2f}" for m, s in enumerate(symbols)
        ]
    return "\n".join(lines)


def positions() -> None:
    print("\nWhole positions, against price call")
    expiries = ("270115", "270219", "270319", "270617")
    lines = [
        f"XYZ{expiry}{'C' if n > 11 else 'P'}{220_000 + 2500 * n:08},{7 * (n + m) % 23 - 14 or 5}"
        for m, expiry in enumerate(expiries)
        for n in range(25)
    ]
    run = partial(subprocess.run, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "p.csv")).write_text(
            "\n".join(["Symbol,Quantity", "XYZ,300", *lines])
        )
        hedge = ["hedge", "desk", f"--positions={file}", "--set=market.spot=250"]
        base = partial(run, [*COMMAND, "price", "call"])
        ratios(base, 5, {"hedge, 100 legs and 4 rules": partial(run, [*COMMAND, *hedge])})
        file.write_text(account_file())
        account = [*hedge[:3], "--set=market.volatility=null", "--set=strategies=[utility]"]
        ratios(base, 10, {"hedge, 20 underlyings": partial(run, [*COMMAND, *account])})
        (marked := Path(folder, "marked.yaml")).write_text(json.dumps(american_book()))
        greeks = partial(run, [*COMMAND, "price", marked, "--greeks"])
        ratios(base, 3, {"greeks, 100 American marks": greeks})


def heston(pfhedge: str | None) -> None:
    print("\ndelta on Heston paths: million path-steps a second")
    ours = best_seconds({"ours": simulation("black-scholes", world={"heston": job.HESTON})})["ours"]
    show("tchedge, 2 workers", f"{MILLIONS / ours:.1f}")
    if pfhedge:
        script = Path(__file__).with_name("pfhedge_job.py")
        theirs = float(subprocess.check_output([pfhedge, script, "heston"]).split()[0])
        show("pfhedge", f"{MILLIONS / theirs:.1f}")
        show("our time over pfhedge's", f"{ours / theirs:.2f}x", ours / theirs, most=0.25)


PARTS = {each.__name__: each for each in (backtests, books, sweeps, utility, positions)}

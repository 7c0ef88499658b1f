"""Write configs/sample-chain.csv: made-up quotes from a known world, with a spread round each."""

import math
from pathlib import Path

import tchedge_cli as tchedge

MARKET = {"spot": 100, "volatility": 0.2, "rate": 0.04, "date": "2026-12-18", "calendar": "NYSE"}
WORLD = {
    "volatility": 0.17,
    "heston": {"long_run": 0.2, "reversion": 3, "vol_of_vol": 0.5, "correlation": -0.7},
    "jumps": {"intensity": 0.5, "mean": -0.1, "sd": 0.08},
}
EXPIRIES = ("2027-01-15", "2027-02-19", "2027-03-19", "2027-06-17", "2027-12-17")

if __name__ == "__main__":
    lines = [
        "SIMULATED by scripts/sample_chain.py. This is not market data.",
        "expiry,strike,right,bid,ask",
    ]
    for expiry in EXPIRIES:
        for strike in (70 + 2.5 * n for n in range(23)):
            for right in ("call", "put"):
                book = [{"type": right, "strike": strike, "expiry": expiry}]
                value = tchedge.price({"market": MARKET, "book": book, "world": WORLD}).world_value[
                    0
                ]
                bid, ask = max(math.floor(99 * value), 0) / 100, math.ceil(101 * value + 0.1) / 100
                lines.append(f"{expiry},{strike:g},{right},{bid:.2f},{ask:.2f}")
    path = Path(__file__).resolve().parent.parent / "configs" / "sample-chain.csv"
    path.write_text("\n".join(lines) + "\n", "utf-8")

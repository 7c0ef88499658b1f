"""Run by another environment's Python. Prints the best seconds and the mean cost of hedging."""

import sys
import time

import torch
from job import HESTON, INTERVALS, ONE_WAY, PATHS, RISK_AVERSION, SPOT, VOLATILITY, YEARS
from pfhedge.instruments import BrownianStock, EuropeanOption, HestonStock
from pfhedge.nn import BlackScholes, Hedger, WhalleyWilmott


def run(kind: str) -> tuple[float, float]:
    common, band = (
        {"cost": ONE_WAY, "dt": YEARS / INTERVALS, "dtype": torch.float64},
        kind == "band",
    )
    stock, start = BrownianStock(VOLATILITY, **common), [SPOT]
    if kind == "heston":
        kappa, xi, rho = (HESTON[key] for key in ("reversion", "vol_of_vol", "correlation"))
        stock = HestonStock(kappa, HESTON["long_run"] ** 2, xi, rho, **common)
        start.append(VOLATILITY**2)
    option = EuropeanOption(stock, strike=SPOT, maturity=YEARS)
    model = WhalleyWilmott(option, a=RISK_AVERSION) if band else BlackScholes(option)
    hedger, batch, means = Hedger(model, model.inputs()), 2000 if kind == "delta" else PATHS, []
    started = time.perf_counter()
    with torch.no_grad():
        for _ in range(PATHS // batch):
            option.simulate(n_paths=batch, init_state=tuple(start))
            means.append(hedger.compute_pl(option).mean().item())
    return time.perf_counter() - started, -sum(means) / len(means)


if __name__ == "__main__":
    torch.manual_seed(1)
    print(*min(run(sys.argv[1]) for _ in range(3)))

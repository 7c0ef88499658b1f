"""Run by another environment's Python. Prints the best seconds and the mean cost of hedging."""

import sys
import time

import torch
from job import INTERVALS, ONE_WAY, PATHS, RISK_AVERSION, SPOT, VOLATILITY, YEARS
from pfhedge.instruments import BrownianStock, EuropeanOption
from pfhedge.nn import BlackScholes, Hedger, WhalleyWilmott


def run(band: bool) -> tuple[float, float]:
    stock = BrownianStock(VOLATILITY, cost=ONE_WAY, dt=YEARS / INTERVALS, dtype=torch.float64)
    option = EuropeanOption(stock, strike=SPOT, maturity=YEARS)
    model = WhalleyWilmott(option, a=RISK_AVERSION) if band else BlackScholes(option)
    hedger, batch, means = Hedger(model, model.inputs()), PATHS if band else 2000, []
    started = time.perf_counter()
    with torch.no_grad():
        for _ in range(PATHS // batch):
            option.simulate(n_paths=batch, init_state=(SPOT,))
            means.append(hedger.compute_pl(option).mean().item())
    return time.perf_counter() - started, -sum(means) / len(means)


if __name__ == "__main__":
    torch.manual_seed(1)
    print(*min(run(sys.argv[1] == "band") for _ in range(3)))

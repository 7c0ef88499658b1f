"""Print configs/sample-history.csv: ten years of simulated closes whose volatility wanders."""

import numpy as np
import pandas as pd

ROWS, DAY = 2521, 1 / 252
MEAN_VOLATILITY, DRIFT = 0.2, 0.06
LOG_VOLATILITY_SD, PERSISTENCE = 0.2, 0.98


def closes() -> pd.Series:
    price_shocks, volatility_shocks = np.random.default_rng(1).standard_normal((2, ROWS - 1))
    level, returns = 0.0, []
    for price_shock, volatility_shock in zip(price_shocks, volatility_shocks, strict=True):
        volatility = MEAN_VOLATILITY * np.exp(level - LOG_VOLATILITY_SD**2)
        returns.append((DRIFT - volatility**2 / 2) * DAY + volatility * DAY**0.5 * price_shock)
        level *= PERSISTENCE
        level += LOG_VOLATILITY_SD * (1 - PERSISTENCE**2) ** 0.5 * volatility_shock
    dates = pd.bdate_range("2015-01-01", periods=ROWS, name="Date")
    return pd.Series(100 * np.exp(np.cumsum([0, *returns])), dates, name="Close")


if __name__ == "__main__":
    print("SIMULATED by scripts/sample_history.py. This is not market data.")
    print(closes().to_csv(float_format="%.2f", lineterminator="\n"), end="")

"""Print configs/sample-history.csv: ten years of simulated closes whose volatility wanders."""

import numpy as np
import pandas as pd

ROWS, DAY = 2521, 1 / 252
MEAN_VOLATILITY, DRIFT = 0.2, 0.06
LOG_VOLATILITY_SD, PERSISTENCE = 0.2, 0.98
RISK_PREMIUM = 1.1


def history() -> pd.DataFrame:
    price_shocks, volatility_shocks = np.random.default_rng(1).standard_normal((2, ROWS - 1))
    level, returns, levels = 0.0, [], [0.0]
    for price_shock, volatility_shock in zip(price_shocks, volatility_shocks, strict=True):
        volatility = MEAN_VOLATILITY * np.exp(level - LOG_VOLATILITY_SD**2)
        returns.append((DRIFT - volatility**2 / 2) * DAY + volatility * DAY**0.5 * price_shock)
        level *= PERSISTENCE
        level += LOG_VOLATILITY_SD * (1 - PERSISTENCE**2) ** 0.5 * volatility_shock
        levels.append(level)
    dates = pd.bdate_range("2015-01-01", periods=ROWS, name="Date")
    # Implied volatility is what the next month is expected to bring, and a premium.
    remembered = np.mean(PERSISTENCE ** np.arange(21)) * np.array(levels)
    implied = 100 * RISK_PREMIUM * MEAN_VOLATILITY * np.exp(remembered - LOG_VOLATILITY_SD**2)
    return pd.DataFrame(
        {"Close": 100 * np.exp(np.cumsum([0, *returns])), "Implied": implied}, dates
    )


if __name__ == "__main__":
    print("SIMULATED by scripts/sample_history.py. This is not market data.")
    print(history().to_csv(float_format="%.2f", lineterminator="\n"), end="")

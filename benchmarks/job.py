"""The job that every contender runs: a sold at-the-money call, entry charged and exit free."""

SPOT, VOLATILITY, YEARS = 100.0, 0.2, 1.0
INTERVALS, PATHS = 250, 100_000
ONE_WAY, RISK_AVERSION = 0.005, 1.0
HESTON = {"long_run": 0.2, "reversion": 1.0, "vol_of_vol": 0.5, "correlation": -0.7}

"""Made-up price histories."""

import math

import numpy as np
import pandas as pd


def random_walk(rows, seed=3, frequency="B"):
    steps = np.random.default_rng(seed).normal(0, 0.2 / math.sqrt(252), rows)
    dates = pd.date_range("2020-01-06", periods=rows, freq=frequency)
    return pd.Series(50 * np.exp(steps.cumsum()), dates, name="Close")

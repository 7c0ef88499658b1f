"""The parameters of each model, and what a fit says of them."""

import math
from typing import Any, NamedTuple


class Parameter(NamedTuple):
    """A key under `world`, with the range in which it is sought."""

    low: float
    high: float
    # The error beyond which its value says nothing. None stands for the value itself.
    vague: float | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low, self.high


PARAMETERS = {
    "volatility": Parameter(0.01, 3.0),
    "heston.long_run": Parameter(0.01, 3.0),
    "heston.reversion": Parameter(0.01, 100.0),
    "heston.vol_of_vol": Parameter(0.01, 10.0),
    "heston.correlation": Parameter(-0.999, 0.999, vague=0.4),
    "jumps.intensity": Parameter(1e-3, 100.0),
    "jumps.mean": Parameter(-0.9, 0.5, vague=0.2),
    "jumps.sd": Parameter(1e-3, 0.9),
    "elasticity": Parameter(-5.0, 1.0, vague=1.0),
}
_HESTON = [name for name in PARAMETERS if "heston" in name]
_JUMPS = [name for name in PARAMETERS if "jumps" in name]
MODELS = {
    "heston": ["volatility", *_HESTON],
    "jumps": ["volatility", *_JUMPS],
    "both": ["volatility", *_HESTON, *_JUMPS],
    "elasticity": ["volatility", "elasticity"],
}


class Fit(NamedTuple):
    """The best value of each parameter, and its standard error, which may be infinite."""

    values: dict[str, float]
    errors: dict[str, float]

    def is_pinned(self, name: str) -> bool:
        """Tell whether the data say enough of a parameter for its value to be shown."""
        return self.errors[name] < (PARAMETERS[name].vague or abs(self.values[name]))

    def is_at_a_limit(self, name: str) -> bool:
        ends = PARAMETERS[name].bounds
        return any(math.isclose(self.values[name], end, rel_tol=1e-3) for end in ends)

    @property
    def world(self) -> dict[str, Any]:
        """The `world` block of an experiment, to six digits."""
        block: dict[str, Any] = {}
        for name, value in self.values.items():
            part, _, key = name.rpartition(".")
            section = block.setdefault(part, {}) if part else block
            section[key] = float(f"{value:.6g}")
        return block

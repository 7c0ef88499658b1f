"""The points of a sweep, which is either a grid of values or a list of points."""

import math
from itertools import product
from typing import Any

from tchedge_cli import limits
from tchedge_cli.errors import InputError
from tchedge_cli.inputs.account_blocks import AccountBlock

Changes = dict[str, Any]  # dotted keys, each with one value
_WHOLE_BLOCKS = ("market", "costs", "simulation", "strategies", "sweep", "paper", "plot")


def sweep_points(sweep: Any) -> list[Changes]:
    """Return what each point changes. Without a sweep there is one point, which changes nothing."""
    if isinstance(sweep, list) and all(isinstance(each, dict) for each in sweep):
        _check_size(len(sweep))
        points = sweep or [{}]
    elif isinstance(sweep, dict) or not sweep:
        points = _combinations(sweep or {})
    else:
        raise InputError(
            "sweep: must map keys to lists, as in 'costs.round_trip: [0.1%, 1%]', or list points, "
            "as in '- {costs.round_trip: 1%, strategies.0.interval: 1w}'"
        )
    for key in swept_keys(points):
        if key in _WHOLE_BLOCKS or key in AccountBlock.model_fields:
            raise InputError(f"sweep.{key}: a whole block cannot be swept; name a key inside it")
    return points


def swept_keys(points: list[Changes]) -> list[str]:
    """Return every key that some point changes, in order."""
    return list(dict.fromkeys(key for point in points for key in point))


def _combinations(sweep: dict[str, Any]) -> list[Changes]:
    axes = {key: values for key, values in sweep.items() if values is not None}
    for key, values in axes.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep.{key}: give a dotted key a list of values, as in [0.1%, 1%]")
    _check_size(math.prod(map(len, axes.values())))
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _check_size(size: int) -> None:
    if size > limits.SWEEP_POINTS:
        raise InputError(
            f"sweep: {size:,} combinations are past the limit of {limits.SWEEP_POINTS:,}; "
            "use fewer values"
        )


def pinned(sweep: Any, key: str) -> Any:
    """Return the sweep without one key. Points that then become the same are kept only once."""
    if isinstance(sweep, dict):
        return {name: values for name, values in sweep.items() if name != key}
    if not isinstance(sweep, list) or key not in swept_keys(sweep_points(sweep)):
        return sweep
    rest = (pinned(point, key) for point in sweep)
    distinct = {repr(point): point for point in rest}
    return list(distinct.values())


def extended(sweep: Any, key: str, values: Any) -> Any:
    """Return the sweep with each of its points taken at each value of one key."""
    if not isinstance(sweep, list):
        axes = sweep if isinstance(sweep, dict) else {}
        return axes | {key: values}
    points = sweep_points(pinned(sweep, key))
    others = _combinations({key: values})
    _check_size(len(points) * len(others))
    return [point | other for point in points for other in others]


def as_written(sweep: Any, parsed: list[Changes]) -> Any:
    """Return the parsed points in the form that `sweep` had: a list of points, or a grid."""
    if isinstance(sweep, list):
        return parsed
    axes = {}
    # The points of a grid are in the order of nested loops, with the first key outermost. So a
    # key takes its next value every `stride` points.
    stride = len(parsed)
    for key in parsed[0]:
        count = len(sweep[key])
        stride //= count
        axes[key] = [parsed[step * stride][key] for step in range(count)]
    return axes

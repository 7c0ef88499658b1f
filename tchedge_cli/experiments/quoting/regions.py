"""The buy, sell and no-trade regions against spot, for `price --plot`."""

import math
from typing import NamedTuple

import numpy as np

from tchedge_cli.errors import InputError, log, option_name
from tchedge_cli.experiments.lineup import Entry, entries
from tchedge_cli.inputs.schema import Scenario, strategy_settings
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.strategies.hedgers import Band

_ALWAYS_DRAWN = {"whalley-wilmott": "asymptotic", "utility": "exact"}


class Regions(NamedTuple):
    """Delta and each strategy's band, over a range of spots."""

    spots: Array
    delta: Array
    bands: dict[str, Band]


def band_strategies(scenario: Scenario) -> dict[str, AnyStrategy]:
    """Return the listed bands, and the asymptotic and exact ones wherever they apply."""
    lineup = entries(scenario) if scenario.strategies else []
    listed = [entry for entry in lineup if entry.kind.has_band]
    drawn = {}
    reasons = []
    for kind, adjective in _ALWAYS_DRAWN.items():
        own = [entry for entry in listed if entry.settings.type == kind]
        for entry in own or [Entry(kind, option_name("plot"), strategy_settings(kind))]:
            try:
                drawn[f"{entry.name} ({adjective})"] = entry.on(scenario.problem())
            except InputError as refusal:
                reasons.append(str(refusal))
    others = (entry for entry in listed if entry.settings.type not in _ALWAYS_DRAWN)
    drawn |= {entry.name: entry.on(scenario.problem()) for entry in others}
    if not drawn:
        raise InputError(reasons[0])
    for reason in reasons:
        log.info("not drawn: %s", reason)
    return drawn


def regions(strategies: dict[str, AnyStrategy]) -> Regions:
    """Return today's bands over the prices that the book's life is likely to see."""
    first = next(iter(strategies.values()))
    market = first.problem.market
    sd = market.variance.integral(0, first.problem.end) ** 0.5
    reach = math.exp(min(2.5 * sd, 1.0) or 0.1)
    now = Tick.at(0.0, np.geomspace(market.spot / reach, market.spot * reach, 401))
    any_holding = np.ones_like(now.spot)
    bands = {name: each.hedger().advise(now, any_holding) for name, each in strategies.items()}
    return Regions(now.spot, first.marks.delta(now), bands)

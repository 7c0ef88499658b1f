"""The strategies, by their `type` in an experiment file."""

from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.strategies.black_scholes import BlackScholesDelta, MinimumVariance
from tchedge_cli.strategies.delta_band import DeltaBand
from tchedge_cli.strategies.leland import Leland
from tchedge_cli.strategies.modified_leland import ModifiedLeland
from tchedge_cli.strategies.risk_reward import RiskReward
from tchedge_cli.strategies.unhedged import Unhedged
from tchedge_cli.strategies.utility import Utility
from tchedge_cli.strategies.value_band import ValueBand
from tchedge_cli.strategies.whalley_wilmott import WhalleyWilmott
from tchedge_cli.strategies.zakamouline import Zakamouline

STRATEGIES: dict[str, type[AnyStrategy]] = {
    "unhedged": Unhedged,
    "black-scholes": BlackScholesDelta,
    "minimum-variance": MinimumVariance,
    "leland": Leland,
    "modified-leland": ModifiedLeland,
    "risk-reward": RiskReward,
    "delta-band": DeltaBand,
    "value-band": ValueBand,
    "whalley-wilmott": WhalleyWilmott,
    "zakamouline": Zakamouline,
    "utility": Utility,
}

"""The strategies, by their `type` in an experiment file."""

from tchedge_cli.strategies.base import AnyStrategy
from tchedge_cli.strategies.black_scholes import BlackScholesDelta
from tchedge_cli.strategies.leland import Leland
from tchedge_cli.strategies.modified_leland import ModifiedLeland
from tchedge_cli.strategies.risk_reward import RiskReward
from tchedge_cli.strategies.unhedged import Unhedged

STRATEGIES: dict[str, type[AnyStrategy]] = {
    "unhedged": Unhedged,
    "black-scholes": BlackScholesDelta,
    "leland": Leland,
    "modified-leland": ModifiedLeland,
    "risk-reward": RiskReward,
}

"""Price and hedge options when trading costs money.

>>> import tchedge
>>> quotes = tchedge.price("call", {"costs.round_trip": "1%"}).set_index("strategy")
>>> bool(quotes.bid["leland"] < quotes.black_scholes["leland"] < quotes.ask["leland"])
True
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tchedge_cli.errors import InputError, NotCovered
from tchedge_cli.version import __version__

if TYPE_CHECKING:
    from tchedge_cli.api import (
        backtest,
        compare,
        fit,
        greeks,
        hedge,
        history,
        kinks,
        ledger,
        load,
        obstacle,
        paths,
        price,
        read_prices,
        simulate,
        table,
    )
    from tchedge_cli.inputs.experiment import Experiment
    from tchedge_cli.model.history import History
    from tchedge_cli.strategies.own.registration import strategy
    from tchedge_cli.strategies.own.rule import Rule
    from tchedge_cli.strategies.own.state import State
else:

    def __getattr__(name: str) -> object:
        """Import numpy and pandas on first use, so that `tchedge --help` stays quick."""
        own = {"strategy": "registration", "Rule": "rule", "State": "state"}
        if name in __all__:
            module = f"strategies.own.{own[name]}" if name in own else "api"
            return getattr(import_module(f"tchedge_cli.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)


__all__ = [
    "Experiment",
    "History",
    "InputError",
    "NotCovered",
    "Rule",
    "State",
    "__version__",
    "backtest",
    "compare",
    "fit",
    "greeks",
    "hedge",
    "history",
    "kinks",
    "ledger",
    "load",
    "obstacle",
    "paths",
    "price",
    "read_prices",
    "simulate",
    "strategy",
    "table",
]

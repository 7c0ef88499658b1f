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
    from tchedge_cli.commands.backtest import backtest, ledger
    from tchedge_cli.commands.compare import compare
    from tchedge_cli.commands.fit import fit
    from tchedge_cli.commands.hedge import hedge
    from tchedge_cli.commands.history import history, read_prices
    from tchedge_cli.commands.load import load
    from tchedge_cli.commands.obstacle import kinks, obstacle
    from tchedge_cli.commands.price import greeks, price
    from tchedge_cli.commands.simulate import paths, simulate
    from tchedge_cli.commands.table import table
    from tchedge_cli.inputs.experiment import Experiment
    from tchedge_cli.model.history import History
    from tchedge_cli.strategies.own.registration import strategy
    from tchedge_cli.strategies.own.rule import Rule
    from tchedge_cli.strategies.own.state import State
else:
    # The module of each public name, where that is not the file of a command with the same name.
    _HOMES = {
        "Experiment": "inputs.experiment",
        "History": "model.history",
        "Rule": "strategies.own.rule",
        "State": "strategies.own.state",
        "strategy": "strategies.own.registration",
        "greeks": "commands.price",
        "kinks": "commands.obstacle",
        "ledger": "commands.backtest",
        "paths": "commands.simulate",
        "read_prices": "commands.history",
    }

    def __getattr__(name: str) -> object:
        """Import numpy and pandas on first use, so that `tchedge --help` stays quick."""
        if name in __all__:
            module = _HOMES.get(name, f"commands.{name}")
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

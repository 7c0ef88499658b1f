"""Each command in one file: the model of its options, and the function that runs it.

The shell imports every one of them to print its help, so each imports its mathematics only when it
runs.
"""

from importlib import import_module

# As `tchedge --help` lists them.
ORDER = (
    "init",
    "price",
    "simulate",
    "compare",
    "hedge",
    "history",
    "backtest",
    "fit",
    "obstacle",
    "table",
    "figure",
)
for _name in ORDER:
    import_module(f"{__name__}.{_name}")

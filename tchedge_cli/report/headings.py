"""Columns under the names that a reader of a paper would expect."""

from collections.abc import Sequence

_HEADINGS = {
    "ask_all_in": "Ask, all in",
    "bid_all_in": "Bid, all in",
    "black_scholes": "Black-Scholes",
    "break_even": "Break-even",
    "error_estimate": "Error",
    "es_95": "ES 95%",
    "es_99": "ES 99%",
    "var_99": "VaR 99%",
    "half_width": "Half-width",
    "indifference": "Indifference",
    "one_way": "One-way cost",
    "pnl": "P&L",
    "pnl_gamma_theta": "P&L: gamma and theta",
    "rmse": "RMS error",
    "round_trip": "Round-trip cost",
    "sd": "Std. dev.",
    "var_95": "VaR 95%",
}


def heading(column: str, among: Sequence[str] = ()) -> str:
    """Return a column's heading for a reader.

    A dotted key is cut to its last part, unless another column `among` these ends likewise.

    >>> heading("costs.one_way"), heading("book.0.strike", ["book.0.strike", "book.1.strike"])
    ('One-way cost', 'Book 0 strike')
    """
    name = column.rpartition(".")[2]
    if any(other != column and other.rpartition(".")[2] == name for other in among):
        name = column
    if name in _HEADINGS:
        return _HEADINGS[name]
    spaced = name.replace("_", " ").replace(".", " ")
    return spaced.capitalize().replace("Pnl", "P&L:")

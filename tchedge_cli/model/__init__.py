"""Frozen values with no I/O: the market, the book, the costs and the calendar."""

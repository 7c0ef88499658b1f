"""How prices move: one interface in `base.py`, and one file for each kind."""

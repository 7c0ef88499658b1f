"""The exact optimum for exponential utility: a quote from lattices, and a rule for given dates."""

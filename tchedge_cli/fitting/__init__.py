"""From option quotes, or from a history, to the parameters of a world."""

"""From a price file or a pandas object to a history."""

"""What `price` and `obstacle` compute: quotes, greeks, bands and value functions today."""

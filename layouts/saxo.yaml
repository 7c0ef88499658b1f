# Saxo Bank: positions.
headings: [Instrument, L/S, Symbol, Expiry date]
symbols: ["{ticker}/{any}:{word}"]
share_symbols: ["{ticker}:{word}"]

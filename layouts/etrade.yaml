# E*TRADE: a portfolio. An option's value is at its mid, and its last price may be old.
headings: [Symbol, Last Price, Price Paid, Value]
has_stale_prices: true

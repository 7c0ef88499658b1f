# Leland: his errors are uncorrelated with the market.
# Run it with `tchedge simulate uncorrelated --columns market_correlation`.
market: {spot: 100, volatility: 20%, rate: 0.09531018, drift: 16%}  # his 10% a year, compounded
book:
  - {type: call, strike: 100, expiry: 1y}
costs: {round_trip: 1%, entry: false, exit: false}
strategies:
  - {type: black-scholes, interval: 1w}
  - {type: leland, interval: 1w}
sweep:
  book.0.strike: [80, 100, 120]
plot: [market_correlation]

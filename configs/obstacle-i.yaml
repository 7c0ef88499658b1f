# Avellaneda and Parás's Table 1: hedging a binary.
market: {spot: 97, volatility: 20%, rate: 2%, drift: 6%}
book:
  - {type: cash-call, strike: 100, expiry: 0.1, amount: 50}
costs: {round_trip: 1%, entry: false, exit: false}
strategies:
  - {type: leland, interval: 0.001}
  - {type: leland, interval: 0.002}
  - {type: leland, interval: 0.01}
  - {type: black-scholes}
sweep:
  book.0.expiry: [0.01, 0.1, 0.5]
  market.spot: [90, 95, 97]

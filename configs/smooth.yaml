# A log contract: a smooth payoff, as a strip of options.
market: {spot: 100, volatility: 20%, rate: 5%}
book:
  - {type: log, strike: 100, expiry: 1y}
costs: {round_trip: 1%, entry: false, exit: false}
strategies:
  - {type: leland, interval: 1w}
  - {type: modified-leland, interval: 1w}
simulation: {paths: 25000, seed: 1}

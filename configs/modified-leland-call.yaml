# Lépinette's table for a call.
market: {spot: 100, volatility: 20%}
book:
  - {type: call, strike: 100, expiry: 1y}
costs: {one_way: 1%, entry: false, exit: false}
strategies:
  - {type: modified-leland}
  - {type: leland}
simulation: {paths: 50000, seed: 1}
sweep:
  strategies.*.interval: [1/10, 1/100, 1/200, 1/500, 1/1000]

# Volatility that rises as the price falls.
market: {spot: 100, volatility: 20%, rate: 5%}
world: {elasticity: -0.5}
book:
  - {type: call, strike: 100, expiry: 1y}
costs: {round_trip: 1%, entry: false, exit: false}
risk_aversion: 0.1
strategies:
  - {type: leland, interval: 1w}
  - {type: leland, name: leland-world, interval: 1w, model: world}
  - {type: minimum-variance, interval: 1w}
  - {type: utility, interval: 1w, model: world}
simulation: {paths: 25000, seed: 1}

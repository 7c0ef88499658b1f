# Fifty puts to sell: the charge, the rehedging and the tail.
market: {spot: 100, volatility: 20%, rate: 4%, date: 2026-12-18, calendar: NYSE}
book:
  - {type: put, strike: 95, expiry: 2027-02-19, quantity: 50, multiplier: 100}
costs: {one_way: 0.1%}
risk_aversion: {pay: 100, to_avoid_sd: 4000}
strategies: [black-scholes, whalley-wilmott, minimum-variance]
simulation: {paths: 25000, seed: 1}

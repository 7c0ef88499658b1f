# Leland's Table VII: hedging errors by strategy.
market:
  spot: 100
  volatility: 20%
  rate: 0.09531017980432493   # ln 1.1: the paper's 10% is compounded annually
  drift: 16%
book:
  - {type: call, strike: 100, expiry: 1y}
costs: {round_trip: 1%}
strategies:
  - {type: black-scholes, name: A}
  - {type: black-scholes, name: B}
  - {type: leland, name: C}
sweep:
  strategies.*.interval: [1w, 4w]
paper:
  months_left: [12, 6, 3]     # when the measured period starts
  free_of_costs: [A]

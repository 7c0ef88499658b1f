# Leland's Table I: hedging errors without costs.
market:
  spot: 100
  volatility: 20%
  rate: 0.09531017980432493   # ln 1.1: the paper's 10% is compounded annually
  drift: 16%
book:
  - {type: call, strike: 100, expiry: 1y}
strategies:
  - {type: black-scholes}
sweep:
  strategies.0.interval: [1w, 4w, 8w]
paper:
  months_left: [12, 6, 3]     # when the measured period starts

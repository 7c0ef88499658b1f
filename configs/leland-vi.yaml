# Leland's Table VI: turnover, 5 years, every 4 weeks.
market:
  spot: 100
  volatility: 20%
  rate: 0.09531017980432493   # ln 1.1: the paper's 10% is compounded annually
book:
  - {type: call, strike: 100, expiry: 5y}
strategies:
  - {type: leland, interval: 4w}
sweep:
  costs.round_trip: [0, 0.25%, 1%, 4%]
  book.0.strike: [80, 90, 100, 110, 120]

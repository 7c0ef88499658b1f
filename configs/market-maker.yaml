# Risk-reward hedging over one month, by both criteria.
market: {spot: 100, volatility: 20%, rate: 4%, drift: 9%}
book:
  - {type: call, strike: 100, expiry: 6m}
costs: {round_trip: 0.1%, entry: false, exit: false}
strategies:
  # The lowest quote whose expected gain over the month equals its risk.
  - {type: risk-reward, name: maker, horizon: 1m, ratio: 1}
  # The best ratio of gain to risk for an option sold at 22% volatility.
  - {type: risk-reward, name: taker, horizon: 1m, implied_volatility: 22%}
simulation: {paths: 100000, seed: 1, horizon: 1m}

# Risk-reward Table II: one input varied at a time.
market: {spot: 100, volatility: 20%, rate: 4%, drift: 9%}
book:
  - {type: call, strike: 100, expiry: 6m}
costs: {round_trip: 0.1%, entry: false, exit: false}
strategies:
  - {type: risk-reward, ratio: 1, horizon: 1m}
# The table stops at the last trade within the strategy's horizon.
# To come close with `simulate`, add --set simulation.horizon=1m.
simulation: {paths: 50000, seed: 1}
paper:
  volatility: [10%, 20%, 30%, 40%]
  strike: [80, 90, 100, 110, 120]
  horizon_months: [0.5, 1, 1.5, 2]
  expiry_months: [3, 6, 9, 12]
  drift: [5%, 7%, 9%, 11%, 13%, 15%]

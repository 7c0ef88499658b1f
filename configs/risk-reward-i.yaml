# Risk-reward Table I: the asymptotics as costs grow.
market: {spot: 100, volatility: 20%, rate: 4%, drift: 9%}
book:
  - {type: call, strike: 100, expiry: 6m}
costs: {round_trip: 0.1%, entry: false, exit: false}
strategies:
  - {type: risk-reward, ratio: 1, horizon: 1m}
# The table stops at the last trade within the strategy's horizon.
# To come close with `simulate`, add --set simulation.horizon=1m.
simulation: {paths: 50000, seed: 1}
sweep:
  costs.round_trip: [0.01%, 0.05%, 0.1%, 0.25%, 0.5%, 0.75%, 1%]

# Risk-reward hedging by time, and by moves of the price.
market: {spot: 100, volatility: 20%, rate: 4%, drift: 9%}
book:
  - {type: call, strike: 100, expiry: 6m}
costs: {round_trip: 0.1%, entry: false, exit: false}
strategies:
  - {type: risk-reward, name: by-time, horizon: 1m, ratio: 1}
  - {type: risk-reward, name: by-moves, horizon: 1m, ratio: 1, trigger: move}
simulation: {paths: 25000, seed: 1, horizon: 1m}

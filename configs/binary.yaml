# The binary of Avellaneda and Parás, under all its hedges.
market: {spot: 97, volatility: 20%, rate: 2%, drift: 6%}
book:
  - {type: cash-call, strike: 100, expiry: 0.1, amount: 50}
costs: {round_trip: 1%, entry: false, exit: false}
strategies:
  # Leland number 1.26: the obstacle problem, with each rule at its kink.
  - {type: leland, name: combined, interval: 0.001, at_kink: combined}
  - {type: leland, name: cash, interval: 0.001, at_kink: cash}
  - {type: leland, name: dominate, interval: 0.001, at_kink: dominate}
  - {type: leland, name: on-off, interval: 0.001, at_kink: on-off}
  # Leland numbers 0.89 and 0.40: the two-volatility equation.
  - {type: leland, name: two-vol-0.002, interval: 0.002}
  - {type: leland, name: two-vol-0.01, interval: 0.01}
  - {type: black-scholes, name: delta-0.002, interval: 0.002}
  - {type: black-scholes, name: delta-0.01, interval: 0.01}
simulation: {paths: 25000, seed: 1}

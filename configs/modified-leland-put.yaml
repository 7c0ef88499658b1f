# Lépinette's table for a put.
market: {spot: 100, volatility: 20%}
book:
  - {type: put, strike: 100, expiry: 1y}
costs: {one_way: 1%, entry: false, exit: false}
strategies:
  - {type: modified-leland}
  - {type: leland}
# Leland's sd less the last period at n = 200 is 3.3% from print, against a tolerance
# of 4%. It takes this many paths for that margin to be three standard errors.
simulation: {paths: 200000, seed: 1}
sweep:
  strategies.*.interval: [1/10, 1/100, 1/200, 1/500, 1/1000]

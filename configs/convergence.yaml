# Lépinette's theorem: Leland's error stalls; his falls.
# Run it with `tchedge simulate convergence --plot convergence.png`.
# The limit only shows once the enlarged variance is 10 or more, hence the extreme inputs.
market: {spot: 100, volatility: 40%}
book:
  - {type: call, strike: 100, expiry: 1y}
costs: {one_way: 40%, entry: false, exit: false}
strategies: [leland, modified-leland]
simulation: {paths: 2000, seed: 1}
sweep:
  strategies.*.revisions: [16, 64, 256, 1024, 4096, 16384, 65536]
plot: [rmse, mean]

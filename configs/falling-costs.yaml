# Lépinette: Leland's error vanishes if costs fall as 1/√n.
# Run it with `tchedge simulate falling-costs --columns rmse`.
market: {spot: 100, volatility: 20%}
book:
  - {type: call, strike: 100, expiry: 1y}
costs: {entry: false, exit: false}
strategies: [leland]
simulation: {paths: 25000, seed: 1}
sweep:
  - {costs.one_way: 1%, strategies.0.revisions: 100}
  - {costs.one_way: 0.5%, strategies.0.revisions: 400}
  - {costs.one_way: 0.25%, strategies.0.revisions: 1600}
plot: [rmse]

# How the band scales with the number of options.
# Whalley and Wilmott, section 5.1. Run it with `tchedge price`.
# For n options, half_width / n falls as n^(-1/3),
# (half_width - rebalance_to) / n as n^(-5/9), and their ratio as n^(-2/9).
market: {spot: 100, volatility: 20%}
book:
  - {type: call, strike: 100, expiry: 1y}
costs: {one_way: 0.5%, per_trade: 0.01}
risk_aversion: 0.0001
strategies:
  - {type: whalley-wilmott}
sweep:
  book.0.quantity: [1, 10, 100, 1000, 10000, 100000]

# Which rule suits a sold call? For `tchedge compare`.
# With no strategies listed, compare tunes and ranks every one that applies.
market: {spot: 100, volatility: 20%, rate: 4%}
book:
  - {type: call, strike: 100, expiry: 6m}
costs: {one_way: 0.25%}
risk_aversion: 0.5
simulation: {paths: 100000, seed: 1}

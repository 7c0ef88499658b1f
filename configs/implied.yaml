# A month's call, sold each day at implied volatility.
# Run it with `tchedge backtest implied sample --implied sample --explain`.
market: {spot: 100, volatility: 20%}
book:
  - {type: call, strike: 100, expiry: 1m}
costs: {one_way: 0.05%}
risk_aversion: 0.5
strategies: [black-scholes, whalley-wilmott]

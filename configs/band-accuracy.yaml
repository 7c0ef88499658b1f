# Where the asymptotic price leaves the exact one.
market: {spot: 100, volatility: 20%}
book:
  - {type: call, strike: 100, expiry: 1y}
strategies:
  - {type: whalley-wilmott, interval: 1w}
  - {type: utility, interval: 1w}
sweep:
  costs.one_way: [0.01%, 0.1%, 0.5%, 2%]
  risk_aversion: [0.01, 0.1, 1, 10]

# Asymptotic and exact no-trade bands, with a fee.
market: {spot: 100, volatility: 20%, rate: 4%}
book:
  - {type: call, strike: 100, expiry: 1y}
costs: {one_way: 0.25%, per_trade: 0.01, exit: false}
risk_aversion: 0.5
strategies:
  - {type: whalley-wilmott}
  - {type: utility}

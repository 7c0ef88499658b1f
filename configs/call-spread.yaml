# A desk's sold call spread, with a spread and a fee.
market: {spot: 100, volatility: 20%, rate: 4%}
book:
  - {type: call, strike: 100, expiry: 3m, quantity: 1000}
  - {type: call, strike: 110, expiry: 3m, quantity: -1000}
side: short
costs: {one_way: 10bp, per_trade: 2}
risk_aversion: 0.001
strategies:
  - {type: black-scholes}
  - {type: leland}
  - {type: whalley-wilmott}
  - {type: utility}
simulation: {paths: 25000}

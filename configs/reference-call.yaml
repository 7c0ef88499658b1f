# Every family of rules on one call, on common paths.
market: {spot: 100, volatility: 20%}
book:
  - {type: call, strike: 100, expiry: 1y}
costs: {one_way: 0.5%, entry: true, exit: false}
risk_aversion: 1
strategies:
  - {type: utility, interval: 1/250}
  - {type: zakamouline, interval: 1/250}
  - {type: whalley-wilmott, interval: 1/250}
  - {type: leland, interval: 5/250}
  - {type: black-scholes, interval: 1/250}
simulation: {paths: 200000, seed: 1}

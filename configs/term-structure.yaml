# Two expiries, dividends and a volatility curve.
market:
  spot: 100
  volatility: [{until: 3m, value: 30%}, {until: 1y, value: 20%}]
  rate: 3%
  dividend_yield: 1.5%
book:
  - {type: put, strike: 95, expiry: 3m}
  - {type: call, strike: 105, expiry: 1y, quantity: 2}
costs: {one_way: 25bp}
strategies:
  - {type: black-scholes, interval: 1w}
  - {type: leland, interval: 1w}
  - {type: modified-leland, interval: 1w}

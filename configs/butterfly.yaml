# A butterfly: two volatilities, or an obstacle.
market: {spot: 100, volatility: 20%, rate: 4%}
book:
  - {type: call, strike: 90, expiry: 3m}
  - {type: call, strike: 100, expiry: 3m, quantity: -2}
  - {type: call, strike: 110, expiry: 3m}
costs: {round_trip: 2%}
strategies:
  - {type: black-scholes, interval: 1w}
  - {type: leland, interval: 1w, name: weekly}   # Leland number 0.58
  - {type: leland, interval: 1d, name: daily}    # Leland number 1.27

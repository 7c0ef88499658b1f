# A call plus a rebate, whose kink forms near expiry.
market: {spot: 97, volatility: 20%, rate: 2%}
book:
  - {type: call, strike: 100, expiry: 0.5}
  - {type: cash-call, strike: 100, expiry: 0.5, amount: 20}
costs: {round_trip: 1%}
strategies:
  - {type: leland, interval: 0.001}

# A call that offsets an existing book.
market: {spot: 100, volatility: 20%, rate: 4%}
existing_book:         # already sold; a negative quantity was bought
  - {type: call, strike: 100, expiry: 6m, quantity: -10}
book:
  - {type: call, strike: 105, expiry: 6m}
costs: {round_trip: 0.5%}
risk_aversion: 0.1
strategies:
  - {type: leland, interval: 1d}
  - {type: whalley-wilmott}

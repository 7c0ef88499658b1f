# Cao, Chen, Hull and Poulos's hedge, beside utility.
# Their Exhibits 3 and 4 (arXiv 2103.16409) give the mean and sd of the cost beyond the
# option's value, in percent of that value: 2.2565 at 20 days, and 3.9072 at 60.
market: {spot: 100, volatility: 20%, drift: 5%}
book:
  - {type: call, strike: 100, expiry: 20/250}
costs: {one_way: 1%}
risk_aversion: 2
strategies:
  - {type: black-scholes, interval: 1/250}
  - {type: utility, interval: 1/250}
sweep:
  book.0.expiry: [20/250, 60/250]

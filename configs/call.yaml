# A sold call, with the main keys explained.
# 'tchedge init --list' has examples of dates, positions and other worlds.
# Numbers: 0.005, 5e-3, 0.5%, 50bp or 1/200.
# Times: years, or 1d (1/252), 1w (1/52), 1m (1/12), 1y.

market:
  spot: 100
  volatility: 20%      # or [{until: 3m, value: 25%}, {until: 6m, value: 20%}]
  rate: 4%             # continuously compounded; default 0
  dividend_yield: 0
  # drift: 9%          # expected total return in simulations; default: the rate

# Legs: call, put, cash-call and cash-put (with amount), asset-call, asset-put,
# forward. A negative quantity reverses a leg.
book:
  - {type: call, strike: 100, expiry: 6m, quantity: 1}
side: short            # you sold the book; long if you bought it

costs:                 # they add up, and each defaults to 0
  round_trip: 0.5%     # of the value traded; or one_way: 0.25%
  per_share: 0
  per_trade: 0
  impact: 0            # impact x spot x shares^2
  minimum: 0           # the least that a trade costs
  entry: true          # charge the first trade
  exit: true           # charge the unwind at the end

# Of exponential utility, per unit of money, so it scales as 1 / (quantity x spot):
# 0.1 for this call is 0.0001 for 1,000 of them. Leave it out to get a suggestion.
risk_aversion: 0.1

strategies:            # name defaults to the type, and interval to 1d
  - {type: black-scholes, interval: 1d}
  - {type: leland, interval: 1d}
  - {type: leland, interval: 1w, name: leland-weekly}
  - {type: whalley-wilmott}

simulation:
  paths: 100000
  seed: 1
  # horizon: 1m        # stop early, and mark what is left

# sweep:               # run every combination
#   costs.round_trip: [0.1%, 1%]

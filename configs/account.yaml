# One morning's trades for a whole account.
market: {calendar: NYSE, rate: 4%}  # add 'date: now'; this file has its own
costs:
  per_share: 0.01                   # half the spread
  commission: {per_share: 0.005, minimum: 1}
  lot: 1
risk_aversion: {pay: 10, to_avoid_sd: 500}
strategies: [utility, whalley-wilmott, black-scholes]
positions: account.csv              # a made-up one is bundled
underlyings:
  ACME: {target_delta: 250}         # a covered call: the net delta to keep
  SPX:
    hedges: {/MES: 5}               # index units in one contract
    hedge_with: /MES
    costs: {per_share: 0.63, commission: {per_share: 0.6}}
    market: {spot: 6800, dividend_yield: 1.2%}
simulation: {paths: 25000}

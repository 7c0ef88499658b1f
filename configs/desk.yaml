# Each morning's trade, from a broker's file.
market:
  date: 2026-12-18     # or today; a time of day may follow
  calendar: NYSE
  volatility: 15%      # what you expect; each leg's mark gives its own
  rate: 4%
costs:
  per_share: 0.01      # half the spread
  commission: {per_share: 0.005, minimum: 1}
  lot: 1
risk_aversion: {pay: 10, to_avoid_sd: 500}
strategies: [black-scholes, leland, whalley-wilmott, utility]
positions: export.csv  # a made-up one is bundled
simulation: {paths: 25000}

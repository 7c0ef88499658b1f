# Cboe's delayed quotes, with the calls and the puts side by side.
headings: [Calls, Puts, Bid, Ask]
split_at: Puts
columns:
  symbol: [Calls, Puts]
  last: [Last Sale]
symbols: ["{any}({ticker}{yy}{dd}{month_right}{strike}<-{word}>)"]

# Cboe DataShop's end-of-day quotes. Those of 15:45 are tighter than those of the close.
headings: [expiration, strike, option_type, bid_1545]
columns:
  bid: [bid_1545, bid_eod]
  ask: [ask_1545, ask_eod]
  volatility: [implied_volatility_1545]
  symbol: [root]
unused: ["*underlying bid*", "*underlying ask*", "*underlying price*", vwap, delivery_code]

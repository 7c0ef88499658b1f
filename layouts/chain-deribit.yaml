# Deribit's book summary.
headings: [instrument_name, mark_price, mark_iv]
columns:
  bid: [best_bid_price]
  ask: [best_ask_price]
  volatility: [mark_iv]
unused: ["*timestamp*", min_trade_amount, spot_ref]

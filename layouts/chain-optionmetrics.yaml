# OptionMetrics' option prices.
headings: [exdate, cp_flag, strike_price]
columns:
  expiry: [exdate]
  right: [cp_flag]
  bid: [best_bid]
  ask: [best_offer]
  underlying: [ticker]
  volatility: [impl_volatility]
  session: [am_settlement]
unused: [secid, optionid, last_date, cfadj, issuer, index_flag, exercise_style, symbol_flag, ss_flag,
  forward_price, expiry_indicator, suffix]
units: {strike: 0.001}

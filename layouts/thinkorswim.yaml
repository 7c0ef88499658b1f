# thinkorswim: a position statement, or an account statement.
headings: [Instrument, Qty, Trade Price, Mark]
has_groups: true
unused: [BP Effect, Net Liq]
other_tables:
  - [P/L Open, P/L YTD]
  - [Amount, Balance]

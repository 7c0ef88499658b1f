# Deribit: positions.
headings: [instrument_name, size, mark_price]
columns:
  coins: [size_currency]
unused: [leverage, estimated_liquidation_price, "*funding*"]

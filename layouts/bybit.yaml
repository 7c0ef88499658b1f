# Bybit: positions. The size of a perpetual such as BTCUSD is in dollars.
headings: [symbol, side, size, markPrice]
dollar_symbols: ["{coin}USD"]

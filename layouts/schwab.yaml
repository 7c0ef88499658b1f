# Charles Schwab: positions.
headings: [Symbol, Qty (Quantity)]
columns:
  quantity: [Qty (Quantity)]
  value: [Mkt Val (Market Value)]
unused: ["*reinvest*", "*acct*", "*ex div*", "*div*", "*holdings*", "*p e*"]

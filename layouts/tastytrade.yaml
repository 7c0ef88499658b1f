# tastytrade: positions.
headings: [Symbol, Bid (Sell), Ask (Buy)]
columns:
  bid: [Bid (Sell)]
  ask: [Ask (Buy)]
unused: ["D's Opn", Indicators, PoP, Ext, Net Liq]

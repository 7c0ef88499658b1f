# A chain with a row for each option. Every other chain's layout adds to this one, and it to 'plain'.
columns:
  date: [Quote Date, Date, Data Date, Trade Date]
  expiry: [Expiry, Expiration, Expire Date]
  bid: [Bid, Call Bid, Put Bid, C Bid, P Bid]
  ask: [Ask, Call Ask, Put Ask, C Ask, P Ask]
unused: [Open, Net, Vol, "*oi*", "*open int*", "*size*", "*qty*"]

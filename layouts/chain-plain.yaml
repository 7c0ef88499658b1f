# A chain with a row for each option. Every other chain's layout adds to this one, and it to 'plain'.
columns:
  date: [Quote Date, Date, Data Date, Trade Date]
unused: [Open, Net, Vol, "*oi*", "*open int*", "*size*", "*qty*"]

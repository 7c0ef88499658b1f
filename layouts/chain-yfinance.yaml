# yfinance, with the calls and the puts in one file or in two.
headings: [contractSymbol, lastPrice, bid, ask]
unused: [lastTradeDate]

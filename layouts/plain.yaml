# A plain sheet of positions. Every other layout adds to this one.
columns:  # each role's headings, the best first
  symbol: [Symbol, Option Symbol, OCC Symbol, Local Symbol, Contract Symbol, Instrument Name, Instrument,
    Financial Instrument, Financial Instrument Description, Contract, Option, Security, Trading Symbol, Ticker]
  description: [Description, Security Description, Contract Desc, Option Code, Financial Instrument, Name]
  quantity: [Quantity, Qty, Position, Pos, Net Position, Net Quantity, Net Qty, Contracts, Size, Shares,
    Long Qty, Long Quantity]
  short: [Short Qty, Short Quantity]
  side: [Side, Long/Short, L/S, Direction, Position Direction, Buy/Sell, B/S, Bought/Sold, Position Type]
  status: [Status]
  mark: [Mark, Mark Price, Market Price, Mkt Price, Mid, Mid Price]
  bid: [Bid, Bid Price]
  ask: [Ask, Ask Price, Offer]
  last: [Current Price, Last Price, Last, LTP, Close Price, Closing Price, Close, Settlement Price, Settle]
  price: [Price]
  cost: [Cost Basis, Cost Price, Cost Basis Price, Cost, Average Price, Avg Price, Average Cost, Avg Cost,
    Trade Price, Open Price, Price Paid, Entry Price]
  value: [Market Value, Mkt Val, Mark Value, Position Value, Current Value, Value, Net Value]
  right: [Put/Call, Call/Put, Put or Call, Right, C/P, P/C, Option Type]
  type: [Type]
  strike: [Strike, Strike Price]
  expiry: [Expiry, Expiration, Expiry Date, Expiration Date, Exp Date, Exp, Maturity]
  underlying: [Underlying, Underlying Symbol, Root]
  spot: [Underlying Price, Underlying Last Price, Underlying Last, Underlying Mark, Index Price, Spot]
  multiplier: [Multiplier, Mult, Contract Multiplier, Contract Size, Shares per Contract]
  lot: [Lot Size]
  currency: [Currency, Market Price Currency, Ccy]
  value_currency: [Market Value Currency, Value Currency]
  class: [Asset Class, Asset Category, Security Type, Sec Type, Instrument Type, Asset Type, Kind]
  date: [Report Date, As Of, As Of Date, COB Date, Business Date, Statement Date, Valuation Date]
  account: [Account, Account Number, Account ID]
  volatility: [Implied Volatility, Implied Vol, IV]
unused: ["*gain*", "*loss*", "*p l*", "*pnl*", "*pl*", "*profit*", "*return*", "*unrealized*", "*unrealised*",
  "*realized*", "*realised*", "*change*", "*chg*", "*chng*", "*percent*", "*pct*", "*weight*", "*cost*", "*basis*",
  "*avg*", "*average*", "*delta*", "*gamma*", "*theta*", "*vega*", "*rho*", "*beta*", "*iv*", "*yield*", "*dividend*",
  "*margin*", "*commission*", "*commissions*", "*fee*", "*fees*", "*premium*", "*rating*", "*ratings*", "*volume*",
  "*interest*", "*days*", "*account*", "*intrinsic*", "*extrinsic*", "*earnings*", "*week*", "*wk*", "*eps*",
  "*breakeven*", "*break even*", "*accrued*", "*moneyness*", DTE, ITM, In The Money, High, Low, Exchange, Sector,
  Industry, Country, CUSIP, ISIN, FIGI, SEDOL, ID, Term, Holding Period, Open Date, Opened, Date Opened,
  Entry Date, Date Acquired, Purchase Date, Market Cap, P/E, P/E Ratio, Broker, Trader, Company, Company Name]
remarks: [Note, Notes, Comment, Comments, Memo, Strategy, Tag, Tags, Label, Group, Book, Portfolio, Desk]
other_tables:  # each is told by all of its headings
  - Exec Time
  - Time Placed
  - Order ID
  - Trade ID
  - Transaction
  - Transaction Type
  - Proceeds
  - Activity Date
  - Run Date
  - Order Type
  - Order Status
  - Limit Price
  - Time in Force
  - TIF
  - [Action, Date]
trade_dates: [Trade Date, Date/Time]  # beside no price of today, they show a list of trades
skip: ["*total*", "*totals*", "*subtotal*", "*subtotals*", "*cash*", "*forex*", "*money market*", "*pending*"]
words:
  long: [long, l, buy, b, bought, bto, bot, buy to open, bought to open]
  short: [short, s, sell, sold, sto, sld, sell to open, sold to open, written]
  maybe_short: [covered, secured, cc, csp, naked, received, collected, credit, wrote]
  open: [open, opened, active, live, held]
  closed: [closed, expired, "*bought back*"]
  maybe_closed: [rolled, assigned, exercised, cancelled, canceled, exited, settled, watchlist, proposed, pending, ideas]
  call: [c, call, calls]
  put: [p, put, puts]
  option: ["*option*", "*options*", opt, optidx, optstk]
  future_option: [fop, fsfop, "*future option*", "*futures option*", "*futures options*", "*options on futures*"]
  future: ["*future*", "*futures*", fut, futidx, futstk, perpetual]
  shares: ["*stock*", "*stocks*", "*equity*", "*equities*", "*etf*", "*etfs*", "*share*", "*shares*", stk, eq,
    underlying, adr, reit, common, fund, index, crypto]
  no_delta: ["*bond*", "*bonds*", "*fixed income*", "*treasury*", "*treasuries*", "*bill*", "*bills*", "*mutual*",
    "*cash*", "*forex*", "*money market*"]
  derivative: [war, "*warrant*", "*warrants*", "*cfd*", "*cfds*", "*convertible*", "*right*", "*rights*", "*swap*",
    "*swaps*", "*structured*"]
  kind_of_account: [cash, margin, positions]
  all_accounts: [all, all accounts, total, consolidated, combined]
share_symbols: ["{ticker}< {country}> EQUITY", "<NASDAQ|NYSE|NYSEARCA|AMEX>:{ticker}"]
coin_symbols: ["{coin}<-|_|><USDT|USDC><-PERP|-PERPETUAL|>"]
dollar_symbols: ["{coin}-PERPETUAL"]

# The National Stock Exchange of India's option chain. Give its one expiry as every_row.expiry.
headings: [OI, LTP, STRIKE, BID QTY]
split_at: Strike

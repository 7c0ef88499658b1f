# Zerodha Kite: positions. Monthly contracts have expired on the last Tuesday since September 2025.
headings: [Product, Instrument, Qty., LTP]
unused: [Product]
symbols: ["{ticker}{yy}{month_digit}{dd}{strike}{right}E", "{ticker}{yy}{mon}{strike}{right}E"]
monthly_expiry: last tuesday
units: {multiplier: 1}

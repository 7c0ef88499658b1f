# The spellings of an option that mean the same in any file, and in a leg's `symbol`.
- "{coin}<_USDC|_USDT|>-<{d}{mon}{year}|{yy}{mm}{dd}>-{strike}-{right}<-USDC|-USDT|>"  # Deribit, Bybit, Binance
- "./{future}< >{word}< >{yy}{mm}{dd}{right}{strike}"  # tastytrade's options on futures
- "{ticker}#{month_right}{dd}{yy}{places}{strike_digits}"  # Merrill
# The OCC's, alone or in Interactive Brokers' brackets, and Polygon's, Fidelity's and thinkorswim's short ones.
- "<{any}[|O:|-|.|>{ticker}< >{yy}{mm}{dd}{right}<{occ_strike}|{strike}>< {multiplier}><]>"
- "{ticker}_{mm}{dd}{yy}{right}{strike}"  # TD Ameritrade
- "{ticker} {yy}{mm}{dd} <{strike}{right}|{right} {strike}>"  # Futu, Vanguard
# Interactive Brokers, Schwab, thinkorswim, E*TRADE and Bloomberg.
- "<{ticker}< US>< |->><{multiplier} ><{series} >{date}<< |->{strike}< |-|>{right}| {right}< >{strike}>< EQUITY| INDEX| [{session}]|>"
- "{ticker} {strike}< >{right} {date}"

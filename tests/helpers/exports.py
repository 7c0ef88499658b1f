"""One made-up position in the headings of each bundled layout, and what it is."""

from datetime import date

JANUARY = date(2027, 1, 15)
MARCH = date(2027, 3, 19)
# The units held, and each option's right, strike, expiry, units and mark.
SPY = {"SPY": (500, [("call", 690, JANUARY, -4000, 5.1), ("put", 650, MARCH, -2500, 11.2)])}
OPTIONS_ALONE = {"SPY": (0, SPY["SPY"][1])}
BTC = {"BTC": (0.5, [("call", 95_000, date(2027, 1, 29), -2, 0.04)])}
BTC_IN_DOLLARS = {"BTC": (0.5, [("call", 95_000, date(2027, 1, 29), -2, 3600)])}
NIFTY = {
    "NIFTY": (
        0,
        [
            ("call", 24_200, date(2027, 1, 12), -750, 140.45),
            ("put", 24_000, date(2027, 1, 26), 750, 60),
        ],
    )
}

EXPORTS = {
    "plain": (SPY, """Ticker,Side,Type,Strike,Expiry,Contracts,Mark,Status,Notes
SPY,Long,Stock,,,500,680,Open,core
SPY,Short,Call,690,2027-01-15,40,5.10,Open,
SPY,Short,Put,650,2027-03-19,25,11.20,Open,
"""),
    "ib-activity": (SPY, """Statement,Header,Field Name,Field Value
Statement,Data,Period,"December 18, 2026"
Open Positions,Header,DataDiscriminator,Asset Category,Symbol,Quantity,Mult,Close Price,Value,Code
Open Positions,Data,Summary,Stocks,SPY,500,1,680,340000,
Open Positions,Data,Lot,Stocks,SPY,500,1,680,340000,
Open Positions,Total,,Stocks,,,,,340000,
Open Positions,Data,Summary,Equity and Index Options,SPY 15JAN27 690 C,-40,100,5.1,-20400,
Open Positions,Data,Summary,Equity and Index Options,SPY 19MAR27 650 P,-25,100,11.2,-28000,
Trades,Header,DataDiscriminator,Asset Category,Symbol,Date/Time,Quantity,Proceeds
Trades,Data,Order,Stocks,SPY,2026-12-01,100,-67000
"""),
    "ib-flex": (SPY, """CurrencyPrimary,AssetClass,Symbol,UnderlyingSymbol,Multiplier,Quantity,MarkPrice,Side,LevelOfDetail
USD,STK,SPY,SPY,1,500,680,Long,SUMMARY
USD,OPT,SPY   270115C00690000,SPY,100,-40,5.1,Short,SUMMARY
USD,OPT,SPY   270319P00650000,SPY,100,-25,11.2,Short,SUMMARY
"""),
    "ib-tws": (OPTIONS_ALONE, """Financial Instrument Description,Position,Market Price,Market Value,Liquidate Last,Security Type
SPY    JAN2027 690 C [SPY   270115C00690000 100],-40,5.1,-20400.00,No,OPT
SPY    MAR2027 650 P [SPY   270319P00650000 100],-25,11.2,-28000.00,No,OPT
"""),
    "schwab": (SPY, """Symbol,Description,Qty (Quantity),Price,Mkt Val (Market Value),Reinvest?,Security Type
SPY,AN INDEX FUND,500,$680.00,"$340,000.00",No,ETFs & Closed End Funds
SPY 01/15/2027 690.00 C,CALL AN INDEX FUND,-40,$5.10,"-$20,400.00",--,Option
SPY 03/19/2027 650.00 P,PUT AN INDEX FUND,-25,$11.20,"-$28,000.00",--,Option
Cash & Cash Investments,--,--,--,$9.00,--,Cash and Money Market
"""),
    "thinkorswim": (SPY, """Position Statement for 0 on 12/18/26 09:31:00
Instrument,Qty,Days,Trade Price,Mark,P/L Open,BP Effect
OTHR,+7,,10.00,11.00,$7.00,
OTHER HOLDINGS INC,+7,,10.00,11.00,$7.00,
SPY,,,,,$9.00,$0.00
AN S&P 500 INDEX FUND,+500,,675.00,680.00,$5.00,
100 15 JAN 27 690 CALL,-40,28,5.60,5.10,$2.00,
100 (Weeklys) 19 MAR 27 650 PUT,-25,91,12.10,11.20,$2.00,
OVERALL P/L YTD,"($1,200.00)"
AVAILABLE DOLLARS,"$50,000.00"
"""),
    "tastytrade": (SPY, """Symbol,Type,Quantity,Exp Date,DTE,Strike Price,Call/Put,Bid (Sell),Ask (Buy)
SPY,STOCK,500,,,,,679.99,680.01
SPY   270115C00690000,OPTION,-40,"Jan 15, 2027",28d,690,Call,5.05,5.15
SPY   270319P00650000,OPTION,-25,"Mar 19, 2027",91d,650,Put,11.10,11.30
"""),
    "fidelity": (SPY, """Account Name,Symbol,Quantity,Last Price,Last Price Change,Current Value,Type
Mine,FUNDX**,,,,$412.50,Cash
Mine,SPY,500,$680.00,+$1.20,$340000.00,Cash
Mine,-SPY270115C690,-40,$5.10,-$0.10,-$20400.00,Margin
Mine,-SPY270319P650,-25,$11.20,-$0.10,-$28000.00,Margin
Mine,Pending Activity,,,,$120.00,
"""),
    "etrade": (SPY, """Symbol,Last Price $,Quantity,Price Paid $,Value $
SPY,680.00,500.0000,675,340000.0000
SPY Jan 15 '27 $690 Call,5.90,-40.0000,5.60,-20400.0000
SPY Mar 19 '27 $650 Put,11.20,-25.0000,12.10,-28000.0000
"""),
    "vanguard": (SPY, """Investment Name,Symbol,Shares,Share Price,Total Value
AN INDEX FUND,SPY,500,680,340000
CALL AN INDEX FUND,SPY 270115 C 690.00,-40,5.1,-20400
PUT AN INDEX FUND,SPY 270319 P 650.00,-25,11.2,-28000
"""),
    "saxo": (SPY, """Instrument,L/S,Quantity,Current price,Symbol,Expiry date,Call/Put,Strike
An Index Fund,Long,500,680,SPY:arcx,,,
An Index Fund Jan2027 690 C,Short,-40,5.10,SPY/15F27C690:xcbf,15-Jan-2027,Call,690
An Index Fund Mar2027 650 P,Short,-25,11.20,SPY/19H27P650:xcbf,19-Mar-2027,Put,650
"""),
    "zerodha": (NIFTY, """Product,Instrument,Qty.,Avg.,LTP,P&L
NRML,NIFTY2711224200CE,-750,159.63,140.45,14385
NRML,NIFTY27JAN24000PE,750,56.99,60,2257.5
"""),
    "deribit": (BTC, """instrument_name,kind,direction,size,size_currency,mark_price,index_price
BTC-29JAN27-95000-C,option,sell,-2.0,,0.04,90000
BTC-PERPETUAL,future,buy,45000,0.5,90000,90000
"""),
    "bybit": (BTC_IN_DOLLARS, """symbol,side,size,markPrice
BTC-29JAN27-95000-C,Sell,2,3600
BTCUSD,Buy,45000,90000
"""),
}  # fmt: skip


def pasted(err):
    """Return the lines between the warning that offers a layout and the next message."""
    lines = err.partition("paste this")[2].splitlines()[1:]
    ends = [
        n for n, line in enumerate(lines) if line.startswith(("warning: ", "note: ", "error: "))
    ]
    return "".join(f"{line}\n" for line in lines[: min(ends, default=None)])

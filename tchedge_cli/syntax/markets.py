"""What is known of listed contracts by their roots, from the exchanges' specifications."""

from typing import NamedTuple

SHARES_A_CONTRACT = 100.0
WEEKLY_ROOTS = {"SPXW": "SPX", "SPXPM": "SPX", "NDXP": "NDX", "RUTW": "RUT", "VIXW": "VIX"}
EUROPEAN_INDICES = {"SPX", "XSP", "NDX", "XND", "RUT", "MRUT", "VIX", "DJX", "XEO"}
SETTLED_AT_THE_OPEN = {"SPX", "NDX", "RUT", "DJX"}  # their third Friday's series
VOLATILITY_INDICES = {"VIX", "VX", "VXM", "VSTOXX", "V2TX", "OVS2"}
# Roots that look like US tickers, and whose contracts are not of 100 units.
FOREIGN_INDICES = {"NIFTY", "DAX", "ODAX", "OESX", "SMI", "OSMI", "HSI", "HHI", "AEX", "XJO", "CAC"}
FUTURES = {
    **{"ES": 50, "MES": 5, "NQ": 20, "MNQ": 2, "RTY": 50, "M2K": 5, "YM": 5, "MYM": 0.5},
    **{"CL": 1000, "MCL": 100, "NG": 10_000, "GC": 100, "MGC": 10, "SI": 5000, "ZN": 1000},
    **{"ZB": 1000, "ZF": 1000, "ZC": 50, "ZS": 50, "ZW": 50},
}  # units in a contract, which only tell a future from a share of the same name
# Options on these end at 15:00 in Chicago, but at 08:30 if their future ends on the same day.
CME_EQUITY_INDICES = {"ES", "MES", "NQ", "MNQ", "RTY", "M2K", "YM", "MYM"}
CME_WITH_THE_FUTURE = "08:30 America/Chicago"
CME_BEFORE_THE_FUTURE = "15:00 America/Chicago"


class RelatedContracts(NamedTuple):
    """Contracts on the same thing, of which one may be held to hedge options on another."""

    indices: tuple[str, ...]
    futures: tuple[str, ...]
    funds: tuple[str, ...]


FAMILIES = (
    RelatedContracts(
        ("SPX", "XSP"),
        ("ES", "MES"),
        ("SPY", "VOO", "IVV", "SPLG", "SH", "SSO", "SDS", "UPRO", "SPXU", "SPXL", "SPXS"),
    ),
    RelatedContracts(
        ("NDX", "XND"), ("NQ", "MNQ"), ("QQQ", "QQQM", "PSQ", "QLD", "QID", "TQQQ", "SQQQ")
    ),
    RelatedContracts(("RUT", "MRUT"), ("RTY", "M2K"), ("IWM", "RWM", "TNA", "TZA")),
    RelatedContracts(("DJX",), ("YM", "MYM"), ("DIA",)),
    RelatedContracts((), ("CL", "MCL"), ("USO",)),
    RelatedContracts((), ("GC", "MGC"), ("GLD", "IAU")),
)


CASH_SETTLED_AMERICAN = frozenset({"OEX"})
COINS = frozenset(
    {"BTC", "ETH", "SOL", "XRP", "BNB", "DOGE", "ADA", "AVAX", "TRX", "MNT", "MATIC", "PAXG"}
)
# The price of each of these, as a share of the S&P 500's.
LEVELS = {"SPX": 1, "ES": 1, "MES": 1, "XSP": 0.1, "SPY": 0.1}

"""A small position sheet, and the trade that any sheet is advised."""

from pathlib import Path

import tchedge

HEAD = "Symbol,Qty,Mark"
CALL = "ACME270115C00255000"
PUT = "ACME270115P00240000"
MARKET = {"calendar": "NYSE", "rate": 0.04, "date": "2026-12-18", "spot": 250}
SIGNED = [HEAD, f"{CALL},-30,5.35", "ACME,300,250"]


def trade(lines, **keys):
    Path("sheet.csv").write_text("\n".join(lines) + "\n")
    return tchedge.hedge({"market": MARKET, "positions": "sheet.csv"} | keys).trade[0]

"""QuantLib's fit to implied volatilities from one good start: its seconds and its rms error."""

import csv
import sys
import time

import QuantLib as ql


def fitted(rows, has_jumps):
    today = ql.Settings.instance().evaluationDate = ql.Date(5, 7, 2002)
    rate, payout = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, each, ql.Actual365Fixed()))
        for each in (0.036, 0.0)
    )
    start = (rate, payout, ql.QuoteHandle(ql.SimpleQuote(4468.17)), 0.1, 1.0, 0.1, 0.5, -0.5)
    if has_jumps:
        model = ql.BatesModel(ql.BatesProcess(*start, 1.1, -0.12, 0.17))
        engine = ql.BatesEngine(model, 64)
    else:
        model = ql.HestonModel(ql.HestonProcess(*start))
        engine = ql.AnalyticHestonEngine(model, 64)
    helpers = [
        ql.HestonModelHelper(
            ql.Period(ql.DateParser.parseISO(row["expiry"]) - today, ql.Days),
            *(ql.NullCalendar(), 4468.17, float(row["strike"])),
            ql.QuoteHandle(ql.SimpleQuote(float(row["implied_volatility"]))),
            *(rate, payout, ql.BlackCalibrationHelper.ImpliedVolError),
        )
        for row in rows
    ]
    for helper in helpers:
        helper.setPricingEngine(engine)
    ends = ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8)
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), ends)
    return 100 * (sum(each.calibrationError() ** 2 for each in helpers) / len(helpers)) ** 0.5


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        quotes = list(csv.DictReader(file))
    times = []
    for _ in range(3):
        started = time.perf_counter()
        error = fitted(quotes, sys.argv[2] == "both")
        times.append(time.perf_counter() - started)
    print(min(times), error)

import math

import numpy as np
import pytest
from builders import (
    FREE_ENDS,
    along,
    config,
    leg,
    quote,
    results,
    rule,
    simulated,
    spread,
    strategy,
    textbook_call,
)
from scipy.integrate import quad

import tchedge_cli as tchedge

COSTS = {"one_way": 0.01} | FREE_ENDS
CURVE = [{"until": 0.5, "value": 0.3}, {"until": 2, "value": 0.2}]


def test_the_holding_is_delta_less_the_running_sum_of_its_decay():
    sigma, prices = math.sqrt(0.04 + 0.002 * math.sqrt(8 * 4 / math.pi)), [100, 108, 97, 103, 105]

    def delta(spot, time):
        return textbook_call(spot, sigma=sigma, years=1 - time)[1]

    dates = list(zip(prices, np.arange(4) / 4, strict=False))
    decay = [(delta(spot, t + 1e-6) - delta(spot, t - 1e-6)) / 2e-6 for spot, t in dates]
    expected = [delta(*date) - sum(decay[:i]) / 4 for i, date in enumerate(dates)]
    holdings, _ = along(prices, strategy(rule("modified-leland", interval="3m"), costs=COSTS))
    assert holdings[:-1] == pytest.approx(expected)


def test_with_even_dates_the_quote_is_lelands():
    tree = config(
        rule("modified-leland"), rule("leland"), costs=COSTS, market={"volatility": CURVE}
    )
    modified, plain = tchedge.price(tree).ask
    assert modified == pytest.approx(plain)


def test_uneven_dates_and_their_variance():
    settings = rule("modified-leland", interval=0.1, date_power=2)
    blocks = {"book": [leg(expiry=2)], "market": {"volatility": CURVE}, "costs": COSTS}
    assert strategy(settings, **blocks).dates == pytest.approx(
        2 - 2 * (1 - np.arange(20) / 20) ** 2
    )

    def variance(time):
        sigma, density = 0.3 if time < 0.5 else 0.2, 20 / 2 * 0.5 / math.sqrt(1 - time / 2)
        return sigma**2 + sigma * 0.01 * math.sqrt(8 * density / math.pi)

    total = quad(variance, 0, 2, points=[0.5])[0]
    assert quote(settings, **blocks).volatility == pytest.approx(math.sqrt(total / 2))
    row = simulated(settings | {"interval": 0.01}, **blocks)
    assert abs(row["mean"]) < 0.03 * row.costs


def test_the_correction_removes_lelands_bias_but_not_his_noise():
    def run(dates):
        rules = (rule(kind, interval=1 / dates) for kind in ("leland", "modified-leland"))
        return tchedge.simulate(config(*rules, costs=COSTS | {"one_way": 0.1}, paths=3000))

    for dates, independent in ((100, [-0.37, 0.22]), (1000, [-0.75, 0.12])):
        frame = run(dates)
        assert ((frame["mean"] - independent).abs() < 4 * math.sqrt(2) * frame.mean_se).all()
        assert frame.sd[1] > 2


def test_without_costs_a_book_of_two_expiries_is_the_sum_of_its_legs():
    hedge, legs = rule("modified-leland", interval="1m"), [leg("put", 90, 0.5), leg(quantity=2)]
    forward = [leg("forward", quantity=0)]  # keeps the dates, and so the paths, the same
    whole, *parts = (
        results(hedge, book=book + forward, paths=100)[0].pnl for book in (legs, legs[:1], legs[1:])
    )
    assert whole == pytest.approx(sum(parts))


@pytest.mark.parametrize("blocks", [{"book": spread()}, {"side": "long"}])
def test_only_a_convex_liability_is_covered(blocks):
    with pytest.raises(tchedge.NotCovered, match="seller of a convex book"):
        quote(rule("modified-leland"), costs=COSTS, **blocks)


def test_the_missing_bid_is_explained():
    row = quote(rule("modified-leland"), costs=COSTS)
    assert math.isnan(row.bid)
    assert row.note.startswith("no bid")

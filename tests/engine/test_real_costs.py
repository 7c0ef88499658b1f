"""Commissions, lots, minimum charges and impact, in the ledger and in every rule."""

import numpy as np
import pytest
from builders import along, config, leg, quote, rule, strategy
from exact_costs import certain_costs
from scipy.special import logsumexp

import tchedge_cli as tchedge
from tchedge_cli.model.costs import Commission, Costs
from tchedge_cli.model.market import Tick
from tchedge_cli.pricing.band_shape import optimal_band
from tchedge_cli.pricing.utility.induction import optimal_policy
from tchedge_cli.strategies.policy_hedger import PolicyHedger

COMMISSION = {"per_share": 0.2, "minimum": 0.03}
TARIFFS = {
    "minimum": {"one_way": 0.005, "minimum": 0.08},
    "impact": {"one_way": 0.001, "impact": 0.02},
    "lots": {"one_way": 0.002, "lot": 0.25},
    "all": {
        "per_share": 0.1,
        "per_trade": 0.01,
        "impact": 0.005,
        "commission": COMMISSION,
        "lot": 0.05,
    },
}


def test_the_ledger_by_hand():
    costs = {
        "per_share": 0.01,
        "minimum": 0.15,
        "commission": {"per_share": 0.05, "minimum": 1},
        "lot": 10,
    }
    hedge = strategy(rule("black-scholes", interval=0.25), book=[leg(quantity=100)], costs=costs)
    holdings, outcome = along([100, 100.5, 105, 130, 140], hedge)
    assert holdings.tolist() == [50, 50, 70, 100, 0]
    assert outcome.costs[0] == pytest.approx((0.5 + 2.5) + (0.2 + 1) + (0.3 + 1.5) + (1 + 5))


@pytest.mark.parametrize(
    "others", [{}, {"per_trade": 0.01, "impact": 0.01}, {"round_trip": 0.004, "minimum": 0.05}]
)
@pytest.mark.parametrize("commission", [(0.2, 0.03), (0, 0.03), (0.2, 0), (0.3, 0.001)])
def test_the_asymptotic_band_minimises_its_cost_rate_with_a_commission(others, commission):
    costs, gamma = Costs(commission=Commission(*commission), **others), np.geomspace(1e-3, 1, 7)
    band = optimal_band(costs, np.full(7, 100.0), gamma, 0.8)
    trades = np.geomspace(1e-7, 20, 40_001)[:, None] + 0 * gamma
    sums = np.cbrt(9.6 * gamma**2 * costs.charge(trades, np.full(7, 100.0)) / trades)
    assert band.cost_rate(0.8) == pytest.approx(
        ((3 * sums**2 + trades**2) / 19.2).min(axis=0), rel=2e-4
    )


@pytest.mark.parametrize("name", TARIFFS)
@pytest.mark.parametrize("held", [-1, 0, 0.25, 0.4, 0.75, 2])
def test_on_one_date_utility_is_as_good_as_trying_every_trade(name, held):
    hedge = strategy(
        rule("utility", interval=1),
        book=[leg(expiry="1m")],
        costs=TARIFFS[name],
        risk_aversion=0.05,
    )
    costs, scores = hedge.problem.costs, np.linspace(-5.5, 5.5, 801)
    held = costs.in_lots(np.array([held], float))
    prices = 100 * np.exp(0.2 / 12**0.5 * scores - 0.02 / 12)

    def certain_cost(shares):
        loss = (
            np.maximum(prices - 100, 0)
            - shares * (prices - 100)
            + costs.charge(abs(shares) + 0 * prices, prices)
        )
        weights = np.exp(-(scores**2) / 2)
        entry = costs.charge(np.abs(shares - held), np.array([100.0]))[0]
        return logsumexp(0.05 * loss, b=weights / weights.sum()) / 0.05 + entry

    ours = costs.in_lots(hedge.hedger().rebalance(Tick.at(0, 100), held))[0]
    choices = np.unique(costs.in_lots(np.append(np.arange(-100, 201) / 100, held)))
    assert certain_cost(ours) < min(map(certain_cost, choices)) + 0.001


@pytest.mark.parametrize("name", TARIFFS)
def test_utility_beats_every_rule_and_itself_blind_to_the_cost(name):
    blocks = {"book": [leg(expiry="2m")], "costs": TARIFFS[name], "risk_aversion": 0.7}
    rivals = ["whalley-wilmott", "zakamouline", *(rule("delta-band", width=w) for w in (0.1, 0.2))]
    best, *others = certain_costs(
        tchedge.load(config("utility", *rivals, **blocks)).scenario, 25_000
    )
    for other in others:
        assert other.value - best.value > 2 * other.minus(best).standard_error()


def test_a_quote_with_a_minimum_lies_between_its_affine_bounds():
    def cost(**costs):
        return (
            strategy("utility", book=[leg(expiry="1m")], costs=costs, risk_aversion=1).quote().value
        )

    assert max(cost(one_way=0.002), cost(per_trade=0.02)) < cost(one_way=0.002, minimum=0.02)
    assert cost(one_way=0.002, minimum=0.02) < cost(one_way=0.002, per_trade=0.02)
    assert cost(one_way=0.002, lot=0.5) > cost(one_way=0.002) + 0.01
    assert cost(one_way=0.002, lot=0.001) == pytest.approx(cost(one_way=0.002), abs=0.001)


@pytest.mark.parametrize(
    "settings",
    ["leland", "modified-leland", "zakamouline", rule("risk-reward", ratio=1, horizon=1)],
)
def test_a_cost_a_share_is_its_proportional_rate_to_a_theory_without_it(settings, caplog):
    caplog.set_level("INFO", "tchedge")
    by_share, by_rate = (
        quote(settings, costs=costs, risk_aversion=1)
        for costs in ({"per_share": 0.2}, {"one_way": 0.002})
    )
    assert (by_share.ask, by_share.first_trade) == pytest.approx((by_rate.ask, by_rate.first_trade))
    assert "equivalent one-way rate of 20bp" in caplog.text


def test_the_equivalent_rate_pays_for_a_minimum_charge():
    costs = {"per_share": 0.02, "minimum": 0.002, "impact": 0.002, "entry": False, "exit": False}
    row = tchedge.simulate(config("leland", book=[leg(expiry="6m")], costs=costs, paths=5000)).iloc[
        0
    ]
    assert abs(row["mean"]) < 0.1 * row.costs


@pytest.mark.parametrize("command", ["price", "simulate", "compare", "hedge", "backtest"])
def test_one_rule_does_not_stop_the_others(command, cli):
    more = {"hedge": ["--holding", 0], "backtest": ["sample"]}.get(command, [])
    changes = ("strategies=[modified-leland, leland]", "side=long", "simulation.paths=50")
    ran = cli(command, "call", *more, *(f"--set={each}" for each in changes), "--format=csv")
    assert ran.frame.strategy.iloc[-1] == "leland"
    assert "no answer: strategies.0 (modified-leland): covers only" in ran.err


def test_risk_aversion_in_a_traders_terms():
    terms = {"pay": 125, "to_avoid_sd": 500}
    assert tchedge.price(
        "bands", {"risk_aversion": terms, "strategies": ["whalley-wilmott"]}
    ).equals(tchedge.price("bands", {"risk_aversion": 0.001, "strategies": ["whalley-wilmott"]}))


@pytest.mark.parametrize("kind", ["whalley-wilmott", "utility", rule("delta-band", width=60)])
@pytest.mark.parametrize("holding", [0, 530])
def test_the_next_trade_falls_due_at_the_prices_given(kind, holding):
    blocks = {"book": [leg(expiry="1m", quantity=1000)], "risk_aversion": 0.002}
    blocks["costs"] = {"per_share": 0.05, "commission": {"minimum": 1}, "lot": 1}
    row = tchedge.hedge(config(kind, **blocks), holding=holding).iloc[0]
    assert row.target == round(row.target)
    assert row.action == ("none" if holding else "buy")
    spots = [
        row.next_below - 0.03,
        row.next_below + 0.03,
        row.next_above - 0.03,
        row.next_above + 0.03,
    ]
    later = tchedge.hedge(config(kind, sweep={"market.spot": spots}, **blocks), holding=row.target)
    assert later.action.tolist() == ["sell", "none", "none", "buy"]


def test_with_impact_utility_spreads_a_large_trade_as_almgren_and_chriss_do():
    """Their share f of what is left solves κf² = b(1 − f). Prices that move add about 2% to it."""
    impact, risk = 2e-5 * 100, 1e-4 / 2 * 20**2 / 252
    share = (np.sqrt(risk**2 + 4 * impact * risk) - risk) / (2 * impact)
    blocks = {"costs": {"impact": 2e-5, "exit": False}, "risk_aversion": 1e-4}
    posed = config("utility", book=[leg("call", 70, "1m", 3000)], **blocks)
    for holding in (0, 9000):
        trade = tchedge.hedge(posed, holding=holding).trade[0]
        assert trade == pytest.approx(share * (3000 - holding), rel=0.04)


@pytest.mark.parametrize("fee", [0, 1e-6])
def test_with_impact_utility_asks_what_its_own_rule_needs(fee):
    costs = {"impact": 2e-5, "one_way": 1e-4, "per_trade": fee, "entry": False, "exit": False}
    posed = config("utility", book=[leg("call", 100, "1m", 1000)], costs=costs, risk_aversion=1e-3)
    row = tchedge.simulate(posed).iloc[0]
    assert abs(row.premium - row.indifference) < 3 * row.indifference_se
    early = tchedge.simulate(posed, {"simulation.horizon": "1d"}).iloc[0]
    assert early["mean"] < 0.15 * row["mean"]  # the reserve for impact is not released at once


def test_a_tiny_impact_changes_utilitys_quote_little():
    def ask(impact):
        costs = {"impact": impact, "one_way": 1e-3}
        return (
            strategy("utility", book=[leg(expiry="1m")], costs=costs, risk_aversion=1).quote().value
        )

    assert ask(1e-9) == pytest.approx(ask(0))


@pytest.mark.parametrize(
    "costs",
    [
        {"one_way": 1e-4, "per_trade": 5},
        {"per_trade": 5},
        {"commission": {"per_share": 0.1, "minimum": 5}},
    ],
    ids=str,
)
def test_with_a_fee_utilitys_band_is_good_to_a_few_percent_of_its_width(costs):
    blocks = {"market": {"spot": 2500, "volatility": 0.22}, "costs": costs, "risk_aversion": 4e-6}
    hedge = strategy("utility", book=[leg("put", 2375, "1m", 5000)], **blocks)
    now, held = Tick.at(0, np.linspace(2200, 2700, 300)), np.ones(300)
    used, fine = (
        PolicyHedger(optimal_policy(hedge.problem, hedge.dates, each), hedge.problem).advise(
            now, held
        )
        for each in (1, 3)
    )
    errors = np.abs([used.lower - fine.lower, used.upper - fine.upper]) / (fine.upper - fine.lower)
    assert errors.max() < 0.05


def test_with_lots_a_yield_is_paid_in_cash():
    """Puts this far in the money are hedged once, in whole lots, so the yield is all they earn."""
    posed = {
        "book": [leg("put", 1000, quantity=100)],
        "market": {"rate": 0.05, "dividend_yield": 0.04},
    }
    hedge = strategy(rule("black-scholes", interval=0.5), costs={"lot": 100}, **posed)
    holdings, outcome = along([100, 90, 120], hedge)
    assert holdings.tolist() == [-100, -100, 0]
    dividends = 100 * np.expm1(0.02) * (90 * np.exp(-0.025) + 120 * np.exp(-0.05))
    owed = 100 * (1000 - 120) * np.exp(-0.05) + 100 * 120 * np.exp(-0.05) - 100 * 100
    assert outcome.gain[0] == pytest.approx(-owed - dividends)

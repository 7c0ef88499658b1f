"""When `compare` may name a winner, and the risk aversion that it suggests."""

import re

import numpy as np
import pytest
from builders import config, leg, rule

import tchedge_cli as tchedge
from tchedge_cli.engine.ledger import Outcome
from tchedge_cli.experiments.ranking.scores import OBJECTIVES, Score
from tchedge_cli.experiments.ranking.tuning import Trial
from tchedge_cli.experiments.ranking.verdicts import Contender, verdicts
from tchedge_cli.experiments.summary import Result
from tchedge_cli.pricing.aversion import suggested_aversion

DESK = {
    "market": {"spot": 680, "volatility": 0.15, "rate": 0.04, "dividend_yield": 0.011},
    "book": [leg("call", 690, "18d", 4000), leg("put", 650, "61d", 2500)],
    "costs": {"per_share": 0.01, "minimum": 1},
}
DAILY = rule("black-scholes", interval="1d")
RULES = DAILY, "whalley-wilmott", rule("delta-band", width=95)
NOISE = np.random.default_rng(0).standard_normal(10_000)


def said(*strategies, objective="indifference", **blocks):
    rows = tchedge.compare(config(*strategies, **blocks), objective=objective, workers=1)
    return dict(zip(rows.strategy, rows.verdict, strict=True))


def problem(**blocks):
    return tchedge.load(config(**blocks)).scenario.problem()


def hint(*book, **blocks):
    return suggested_aversion(problem(book=list(book), **blocks))


def judged(*costs, objective="indifference", trials=()):
    """The verdicts on these costs of hedging, in their order. The last was tuned by `trials`."""
    posed, field = problem(risk_aversion=1), []
    for cost in costs:
        result = Result("rule", posed, 1, 0.0, Outcome(-cost, 0 * cost, 0 * cost))
        field.append(
            Contender(Score(result, OBJECTIVES[objective]), trials if cost is costs[-1] else ())
        )
    order = np.argsort([each.score.value for each in field])
    words = verdicts([field[place] for place in order])
    return [words[rank] for rank in np.argsort(order)]


def with_disaster(cost, size):
    return np.append(cost[:-1], size)


@pytest.mark.parametrize("seed", range(1, 6))
def test_no_verdict_rests_on_one_path(seed, caplog):
    words = said(*RULES, risk_aversion=0.1, simulation={"paths": 4000, "seed": seed}, **DESK)
    assert set(words.values()) == {"unsure"}
    assert re.search(r"unsure.*lower risk_aversion \(about 2e-05", caplog.text)


def test_the_suggested_risk_aversion_gives_verdicts(caplog):
    with pytest.raises(tchedge.InputError) as refusal:
        said(*RULES, **DESK)
    (suggested,) = re.findall(r"'risk_aversion: (.*?)'", str(refusal.value))
    assert "unsure" not in said(*RULES, risk_aversion=suggested, paths=4000, **DESK).values()
    assert "rests on" not in caplog.text
    with pytest.raises(tchedge.InputError, match=f"risk_aversion: {suggested}'"):
        tchedge.price(config("whalley-wilmott", **DESK))


def test_the_suggestion_follows_the_money_at_risk():
    for expiry in ("1m", "6m", "1y"):
        assert 0.1 <= hint(leg(expiry=expiry)) <= 1
    one = hint(leg(expiry="3m"))
    assert hint(leg(expiry="3m", quantity=1000)) == pytest.approx(one / 1000)
    assert hint(leg(expiry="3m", strike=1), market={"spot": 1}) == pytest.approx(one * 100)
    assert hint(leg(expiry="3m"), leg("put", 50, "3m", -10_000)) == one
    assert hint(leg(), market={"volatility": 0}) == hint(leg(), leg(quantity=-1)) == 0.2


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("paths", [2, 60])
def test_a_handful_of_paths_gives_no_verdict(objective, paths, caplog):
    blocks = {"book": [leg(expiry="1m")], "risk_aversion": 0.01, "paths": paths}
    assert set(said(DAILY, "unhedged", objective=objective, **blocks).values()) == {"unsure"}
    assert "raise simulation.paths" in caplog.text


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("strike", [75, 83])
def test_a_strike_that_few_paths_reach_gives_no_winner(objective, strike):
    blocks = {"book": [leg("put", strike, "1m")], "costs": {"per_trade": 0.01}, "paths": 4000}
    words = said("unhedged", DAILY, objective=objective, risk_aversion=0.01, **blocks)
    assert words["unhedged"] == "unsure"
    assert "best" not in words.values()


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_cost_that_is_certain_needs_no_more_paths(objective):
    blocks = {"book": [leg("forward", expiry="1m")], "risk_aversion": 0.1, "paths": 4000}
    words = said(DAILY, "unhedged", objective=objective, **blocks)
    assert words == {"black-scholes": "best", "unhedged": "worse"}


def test_a_bounded_loss_has_a_sound_expected_shortfall():
    assert judged(np.minimum(NOISE, 1), NOISE, objective="es") == ["best", "worse"]


@pytest.mark.parametrize(("objective", "size"), [("indifference", 12), ("sd", 200), ("es", 900)])
def test_a_thin_tail_is_worse_only_if_it_loses_without_its_worst_paths(objective, size):
    loses_anyway, loses_by_one_path = (with_disaster(k * NOISE, size) for k in (2, 0.9))
    assert judged(NOISE, loses_anyway, objective=objective) == ["best", "worse"]
    assert judged(NOISE, loses_by_one_path, objective=objective) == ["unsure", "unsure"]


def test_a_doubtful_leader_beats_nobody_but_sound_rows_still_beat_others():
    assert judged(with_disaster(NOISE - 5, 5), NOISE, NOISE + 1) == ["unsure", "unsure", "worse"]


def test_a_setting_chosen_by_few_paths_is_worse_only_if_every_setting_is(caplog):
    chosen, hopeless, promising = (
        Trial(setting, 2 + setting, 0, 1, False, at_least)
        for setting, at_least in enumerate((1.4, 1.2, 0.1))
    )
    assert judged(NOISE, NOISE + 1, trials=[chosen, hopeless]) == ["best", "worse"]
    assert judged(NOISE, NOISE + 1, trials=[chosen, promising]) == ["unsure", "unsure"]
    assert judged(NOISE, NOISE - 1, trials=[chosen]) == ["unsure", "unsure"]
    assert "a few paths decide the tuned setting" in caplog.text

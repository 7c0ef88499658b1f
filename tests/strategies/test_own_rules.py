import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import config, leg, rule
from transcripts import ROOT

import tchedge_cli as tchedge
from tchedge_cli.marks.base import Marks

BLOCKS = {
    "book": [leg(expiry="1m")],
    "costs": {"one_way": 0.005},
    "risk_aversion": 1,
    "paths": 2000,
}
PLUGIN = """import tchedge_cli as tchedge

@tchedge.strategy("mine", tune={"share": (0.01, 1)})
def mine(state, held, *, share=0.5):
    return held + share * (state.delta - held)
"""


def register(body):
    """As a file would, so that the rule has lines of its own."""
    source = f"import numpy as np\n{PLUGIN.rpartition('    return')[0]}    {body}\n"
    exec(compile(source, "rules.py", "exec"), {})


def test_a_users_delta_hedge_is_ours_in_every_command():
    register("return state.delta")
    posed = config("mine", "black-scholes", **BLOCKS, sweep={"market.rate": [0, 0.05]})
    for frame in (
        tchedge.price(posed),
        tchedge.simulate(posed, workers=2),
        tchedge.hedge(posed, holding=0.1, columns=["target", "cost"]),
        tchedge.backtest(posed, "sample", trailing="3m"),
    ):
        mine, ours = (
            rows.drop(columns="strategy").reset_index(drop=True)
            for _, rows in frame.groupby("strategy")
        )
        pd.testing.assert_frame_equal(mine, ours)


def test_compare_tunes_only_what_is_left_out_and_a_stored_result_does_so_again(cli):
    Path("rules.py").write_text(PLUGIN)
    by_hand = [rule("mine", name=f"at {share}", share=share) for share in (0.05, 0.2, 0.5, 1)]
    Path("e.yaml").write_text(json.dumps(config("mine", *by_hand, **BLOCKS | {"paths": 10_000})))
    assert cli("compare", "e.yaml", "--plugin", "rules.py", "-o", "r.json").code == 0
    rows = cli("compare", "r.json", "--plugin", "rules.py", "--format=csv").frame.set_index(
        "strategy"
    )
    assert rows.tuned["mine"].startswith("share=0.")
    assert rows.tuned.drop("mine").isna().all()
    assert rows.gap["mine"] <= 3 * rows.gap_se["mine"]


def test_several_keys_are_tuned_in_turn():
    @tchedge.strategy("bowl", tune={"a": (-1, 1), "n": (1, 9)})
    def bowl(state, held, *, a, n=1):
        return state.delta + np.hypot(a - 0.3, (n - 4) / 10) * np.cos(300 * state.time)

    posed = config("bowl", book=[leg(expiry="1m")], paths=4000)
    a, n = re.fullmatch(r"a=(.*), n=(\d)", tchedge.compare(posed, objective="sd").tuned[0]).groups()
    assert (float(a), n) == (pytest.approx(0.3, abs=0.04), "4")
    with pytest.raises(tchedge.InputError, match="needs its key 'a'"):
        tchedge.simulate(posed)


def test_keys_take_the_types_of_their_parameters():
    seen = {}

    @tchedge.strategy("typed")
    def typed(state, held, *, rate=0.1, count=2, flag=False, word="a", Wait: float = 0):
        seen.update(rate=rate, count=count, flag=flag, word=word, wait=Wait)
        return 0

    keys = {"rate": "5bp", "count": "3", "flag": "yes", "word": "7", "Wait": "6m"}
    tchedge.hedge(config(rule("typed", **keys)), holding=0)
    assert repr(seen) == repr({"rate": 0.0005, "count": 3, "flag": True, "word": "7", "wait": 0.5})
    for bad, reason in (
        ({"rat": 1}, "did you mean 'rate'"),
        ({"rate": "x"}, "0.rate: cannot read"),
    ):
        with pytest.raises(tchedge.InputError, match=reason):
            tchedge.load(config(rule("typed", **bad)))


def test_registering_again_replaces_and_a_built_in_name_is_refused():
    experiment = config("mine", **BLOCKS)
    for target in (0.25, 0.75):
        register(f"return {target}")
        assert tchedge.hedge(experiment, holding=0).target[0] == target
    with pytest.raises(tchedge.InputError, match="built in"):
        tchedge.strategy("leland")
    with pytest.raises(tchedge.InputError, match="must have the form"):
        tchedge.strategy("other")(lambda state, held, share=1: held)


def test_only_what_is_used_is_computed(monkeypatch):
    for greek in ("gamma", "value"):
        monkeypatch.setattr(Marks, greek, lambda *_: pytest.fail("it was computed"))
    register("return state.delta")
    assert tchedge.hedge(config("mine"), holding=0).target[0] == pytest.approx(0.5398, abs=1e-4)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("return 1 / 0", "line 6.*ZeroDivisionError"),
        ("return state.dleta", "line 6.*AttributeError"),
        ("held += 1", "line 6.*writes to its inputs"),
        ("state.spot[0] = 1", "line 6.*writes to its inputs"),
        ("state.delta = 1", "line 6.*writes to its inputs"),
        (
            "return np.where(state.spot > 101, np.nan, 0)",
            "line 4.*NaN or a huge number at time 0.0039",
        ),
        ("return held[:, None]", r"line 4.*the shape \(2000, 1\)"),
        ("held.sum()", "line 4.*NoneType"),
    ],
)
def test_a_faulty_rule_is_blamed_by_name_and_line(body, reason):
    register(body)
    with pytest.raises(tchedge.InputError, match=rf"rule 'mine' \(rules.py, {reason}"):
        tchedge.simulate(config("mine", **BLOCKS))


def test_memory_lasts_for_a_block_and_hedge_replays_it():
    register("return state.memory.setdefault('first', state.delta)")
    assert tchedge.simulate(config("mine", **BLOCKS | {"paths": 30_000})).trades[0] == 1
    assert "remembers nothing" in tchedge.hedge(config("mine"), holding=0).note[0]
    assert tchedge.hedge(config("mine"), holding=0, prices=[80, 90, 100]).target[0] < 0.2


def test_only_the_option_runs_code(cli):
    Path("rules.py").write_text(PLUGIN)
    mine = ("price", "call", "--set", "strategies=[mine]")
    cli(*mine).assert_refused("--plugin")
    cli(*mine, "--set", "plugin=rules.py").assert_refused("unknown key")
    cli(*mine, "--plugin", "absent.py").assert_refused("no such file")
    Path("bad.py").write_text("x = 1\nx +")
    cli(*mine, "--plugin", "bad.py").assert_refused("bad.py, line 2", "SyntaxError")
    assert len(tchedge.price("call", {"strategies": ["mine"]}, plugin="rules.py")) == 1


def test_the_page_runs_and_says_what_it_gives():
    page, names = (ROOT / "docs" / "own-rules.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    best, mine = names["ranking"].itertuples()
    assert f"to {mine.tuned_value:g}, where the rule scores {mine.score:.2f} against" in page
    assert f"`utility`'s {best.score:.2f}" in page
    at_22 = tchedge.price("call", {"market.volatility": 0.22}).iloc[0]
    assert names["quotes"].iloc[0][["ask", "delta"]].tolist() == pytest.approx(
        [at_22.ask, at_22.delta]
    )
    assert tchedge.simulate(config("padded", paths=200), by_path=True).trades.max() == 49


def test_the_mark_at_a_horizon_remembers_the_path():
    @tchedge.strategy("learning")
    class Learning(tchedge.Rule):
        extra = 0

        def rebalance(self, state, held):
            self.extra, state.memory["extra"] = 1, 2
            return state.delta

        def quote(self, state):
            return state.value + self.extra + state.memory.get("extra", 0)

    means = tchedge.simulate(config("learning", "black-scholes", horizon="1w", paths=10))["mean"]
    assert means[0] == pytest.approx(means[1] - 3)


def test_own_dates_go_to_a_historys_rows_and_need_not_start_today():
    @tchedge.strategy("late")
    class Late(tchedge.Rule):
        def dates(self, life, interval):
            return [life / 2, life / 2 + 1e-5]

        def rebalance(self, state, held):
            return state.at_volatility(state.volatility).delta

    steps = {"volatility": [{"until": "1w", "value": 0.4}, {"until": "1m", "value": 0.1}]}
    posed = config("late", book=[leg(expiry="20d")], market=steps)
    assert tchedge.backtest(posed, "sample").trades[0] == pytest.approx(1, abs=0.01)
    assert (tchedge.price(posed).first_trade[0], tchedge.hedge(posed, holding=0).trade[0]) == (0, 0)

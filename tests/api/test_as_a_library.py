"""Frames, functions and figures as inputs, and what `help`, `repr` and a type checker show."""

import inspect
import subprocess
import sys

import pandas as pd
import pytest
from builders import config, leg
from matplotlib.figure import Figure

import tchedge
from tchedge import InputError
from tchedge_cli.resources import CONFIGS

QUICK = {"strategies": ["black-scholes"], "market.date": "2026-12-18"}


def test_a_frame_serves_as_a_book():
    legs = [leg("call", 100, "2027-01-15", 2, price=2.5), leg("put", 95, "2027-02-19", -1)]
    frame = pd.DataFrame(legs).astype({"expiry": "datetime64[ns]"}).rename(columns=str.title)
    posed = config("leland", book=legs, market={"date": "2026-12-18"})
    expected = tchedge.price(posed)
    pd.testing.assert_frame_equal(tchedge.price(posed | {"book": frame}), expected)
    pd.testing.assert_frame_equal(tchedge.price(posed, {"book": frame}), expected)


@pytest.mark.parametrize("index", [None, "Symbol"])
def test_a_frame_serves_as_positions(index):
    frame = pd.read_csv(CONFIGS / "account.csv", skiprows=1, index_col=index)
    expected = tchedge.hedge("account", QUICK)
    pd.testing.assert_frame_equal(tchedge.hedge("account", QUICK, positions=frame), expected)
    pd.testing.assert_frame_equal(tchedge.hedge("account", QUICK | {"positions": frame}), expected)


def test_a_frame_serves_as_a_chain():
    frame = pd.read_csv(CONFIGS / "sample-chain.csv", skiprows=1, parse_dates=["expiry"])
    ours, expected = (
        tchedge.fit("puts", chain=each, model="elasticity") for each in (frame, "sample")
    )
    pd.testing.assert_frame_equal(ours, expected)


def test_a_decorated_function_or_class_can_be_listed():
    @tchedge.strategy("a-share")
    def share(state, held, *, part=0.5):
        return part * state.delta

    @tchedge.strategy("a-class")
    class Whole(tchedge.Rule):
        def rebalance(self, state, held):
            return state.delta

    listed = [share, {"type": share, "part": 0.25, "name": "less"}, Whole]
    found = tchedge.hedge("call", {"strategies": listed}, holding=0).set_index("strategy").target
    assert (found / found["a-class"]).to_dict() == {"a-share": 0.5, "less": 0.25, "a-class": 1}
    with pytest.raises(InputError, match="decorate it"):
        tchedge.price("call", {"strategies": [lambda state, held: held]})


@pytest.mark.parametrize("is_part", [False, True])
def test_a_plot_is_drawn_into_the_callers_figure(is_part):
    whole = Figure(layout="constrained")
    target = whole.subfigures(1, 2)[0] if is_part else whole
    tchedge.simulate("call", {"simulation.paths": 200}, plot=target, title="Mine")
    assert target.get_suptitle() == "Mine"
    assert target.axes
    whole.draw_without_rendering()


def test_a_plot_is_left_open_for_a_notebook():
    from matplotlib import pyplot

    tchedge.history("sample", plot=True)
    (number,) = pyplot.get_fignums()
    assert pyplot.figure(number).axes[0].lines
    pyplot.close("all")


def test_public_objects_have_a_short_repr():
    seen = []

    @tchedge.strategy("looks")
    def looks(state, held):
        seen.append(repr(state))
        return held

    tchedge.simulate("call", {"strategies": [looks], "simulation.paths": 100})
    objects = [tchedge.read_prices("sample"), tchedge.load("account"), tchedge.load("leland-ii")]
    assert all(20 < len(each) < 160 for each in [*map(repr, objects), *seen])


def test_help_describes_each_keyword():
    for name in inspect.signature(tchedge.backtest).parameters:
        assert f"\n{name} : " in tchedge.backtest.__doc__


@pytest.mark.slow
def test_a_type_checker_sees_each_keyword(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import tchedge\n"
        "tchedge.backtest('call', 'sample', {'market.spot': 90}, step='1m', explain=True).shape\n"
        "tchedge.hedge('call', holdin=1)\n"
        "tchedge.hedge('call', holding='many')\n"
        "tchedge.price('call', details=True)\n"
    )
    command = [sys.executable, "-m", "mypy", script]
    said = subprocess.run(command, capture_output=True, text=True, cwd=CONFIGS.parent).stdout
    faults = [
        line.split(":")[1] for line in said.splitlines() if "script.py" in line and "error" in line
    ]
    assert faults == ["3", "4", "5"], said

"""Arguments of the wrong type, and what a call logs."""

import inspect
from decimal import Decimal
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest

import tchedge_cli as tchedge

FUNCTIONS = [name for name in tchedge.__all__ if inspect.isfunction(getattr(tchedge, name))]
AS_TEXT = ("trailing", "step", "start", "end", "hedge_at", "implied_unit")  # see their own tests
GOOD = {"config": "binary", "prices": "sample", "name": "leland-iii", "holding": 0}


@pytest.mark.parametrize("wrong", [object(), 1j, {1: 2}, np.ones((2, 2))], ids=type)
@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_refuses_a_wrong_type_in_one_line(name, wrong):
    function = getattr(tchedge, name)
    parameters = inspect.signature(function).parameters
    good = {key: value for key, value in GOOD.items() if key in parameters}
    for argument in parameters:
        if argument in AS_TEXT or (argument, type(wrong)) in (
            ("prices", np.ndarray),
            ("implied", np.ndarray),
            ("config", dict),
        ):
            continue
        with pytest.raises(tchedge.InputError, match=rf"{argument}: [^\n]*\Z"):
            function(**good | {argument: wrong})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tchedge.obstacle("binary", spots=100), r"spots: .*int '100'; give a list"),
        (lambda: tchedge.obstacle("binary", spots="100"), "spots: "),
        (lambda: tchedge.hedge("call", holding=np.array([1.0])), "holding: .*give one number"),
        (lambda: tchedge.hedge("call", holding=None), "holding: "),
        (lambda: tchedge.price("call", workers=1.5), "workers: "),
        (lambda: tchedge.price(None), "config: "),
        (lambda: tchedge.price({("a", "b"): 1}), "text keys"),
        (lambda: tchedge.load("call", {"sweep.market.spot": range(10**12)}), "spot: .*limit"),
    ],
)
def test_a_refusal_names_the_argument_and_the_fix(call, words):
    with pytest.raises(tchedge.InputError, match=words):
        call()


@pytest.mark.parametrize(
    "kind",
    [
        tuple,
        np.array,
        pd.Series,
        iter,
        lambda _: range(90, 101, 10),
        lambda x: dict.fromkeys(x).keys(),
    ],
)
def test_any_sequence_serves_as_a_list(kind):
    swept = tchedge.load("call", {"sweep.market.spot": kind([90, 100])})
    assert [point.scenario.market.spot for point in swept.points] == [90, 100]
    assert tchedge.obstacle("binary", spots=kind([90, 100])).spot.tolist() == [90, 100]


@pytest.mark.parametrize("holding", [np.int64(2), np.float32(2), np.array(2.0), Decimal(2)])
def test_any_number_and_any_mapping_serve(holding):
    changes = {"strategies": ["leland"], "costs": MappingProxyType({"one_way": 0.01})}
    assert tchedge.hedge("call", changes, holding=holding).holding.tolist() == [2]


def test_each_call_logs_a_sweeps_warning_once(caplog):
    changes = {"market.volatility": [{"until": "1m", "value": 0.2}], "sweep.market.spot": [90, 99]}
    for calls in (1, 2):
        tchedge.greeks("call", changes)
        assert caplog.text.count("ends at 1m") == calls


def test_a_warning_from_computing_is_logged_once_too(caplog):
    changes = {"costs.round_trip": "1%", "sweep.book.0.strike": [95, 100, 105]}
    tchedge.price("risk-reward-i", changes)
    assert caplog.text.count("the horizon holds only") == 1

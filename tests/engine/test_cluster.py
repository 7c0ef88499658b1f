"""A real scheduler and two worker processes, all on loopback."""

import json
import logging
import os
import re
import signal
import socket
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml
from builders import config, cost_for, leg, rule, spread
from random_books import marked_position
from transcripts import ROOT

import tchedge_cli as tchedge
from tchedge_cli.engine.connection import open_executor
from tchedge_cli.resources import bundled_configs

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")

EVERY_KIND = [
    *("unhedged", "black-scholes", "leland", "modified-leland", "whalley-wilmott"),
    *("zakamouline", "utility", rule("delta-band", width=0.1), rule("value-band", threshold=0.1)),
    rule("risk-reward", horizon="1m", ratio=1),
]


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


@pytest.fixture(scope="module")
def cluster():
    # Dask otherwise keeps calling a killed worker for 30 seconds.
    patience = {"distributed.comm.timeouts.connect": "10s"}
    with pytest.importorskip("dask").config.set(patience), local_cluster(2) as running:
        yield running


@pytest.mark.parametrize(
    ("command", "strategies", "book"),
    [
        (["simulate"], EVERY_KIND, [leg(expiry="5d")]),
        (["simulate"], ["leland"], spread("10d")),
        (["price"], ["leland", "whalley-wilmott"], spread("10d")),
        (["compare"], ["delta-band", "leland"], [leg(expiry="10d")]),
        (["backtest", "sample", "--trailing", "1y"], ["whalley-wilmott"], [leg(expiry="10d")]),
    ],
)
def test_output_and_warnings_are_those_of_a_local_run(cli, cluster, command, strategies, book):
    sweep = {"costs.round_trip": [0.002, cost_for(4)["round_trip"]]}
    posed = config(*strategies, book=book, paths=26_000, risk_aversion=5, sweep=sweep)
    Path("e.yaml").write_text(yaml.safe_dump(posed))
    arguments = (command[0], "e.yaml", *command[1:], "--format", "csv")
    local, remote = cli(*arguments), cli(*arguments, "--scheduler", cluster.scheduler_address)
    assert (remote.code, remote.out) == (0, local.out)
    assert set(local.err.splitlines()) == set(remote.err.splitlines())


def test_another_minor_version_of_python_is_refused(cli, cluster, monkeypatch):
    command = ("simulate", "call", "--scheduler", cluster.scheduler_address)
    monkeypatch.setattr("tchedge_cli.engine.cluster._python", lambda: "3.99")
    cli(*command).assert_refused("the scheduler runs Python", "3.99", "same minor version")
    # As for a worker that joins after the first check.
    monkeypatch.setattr("tchedge_cli.engine.cluster._check_versions", lambda _: None)
    cli(*command).assert_refused("a worker runs Python", "3.99")


def test_dask_logs_no_traceback_for_a_connection_that_ctrl_c_cuts(cluster):
    batched = logging.getLogger("distributed.batched")
    with open_executor(1, cluster.scheduler_address):
        assert not batched.isEnabledFor(logging.ERROR)
    assert batched.isEnabledFor(logging.ERROR)


def test_a_worker_killed_mid_run_changes_nothing(cluster):
    posed = config("black-scholes", paths=100_000, sweep={"costs.round_trip": [0, 0.01]})
    killed = []

    class Killer(distributed.SchedulerPlugin):
        """Kills the first worker to finish a block, which takes that result with it."""

        def transition(self, key, start, finish, *_, worker=None, **details):
            if finish == "memory" and "task" in key and not killed:
                killed.extend(n.pid for n in cluster.workers.values() if n.worker_address == worker)
                os.kill(killed[0], signal.SIGKILL)

    cluster.scheduler.add_plugin(Killer(), name="killer")
    remote = tchedge.simulate(posed, scheduler=cluster.scheduler_address)
    assert killed
    pd.testing.assert_frame_equal(remote, tchedge.simulate(posed), check_exact=True)


def test_a_scheduler_lost_mid_run_is_reported():
    with local_cluster(0) as empty, open_executor(1, empty.scheduler_address) as executor:
        threading.Timer(0.3, empty.close).start()
        with pytest.raises(tchedge.InputError, match="lost the connection"):
            executor.call(time.time)


def test_an_unreachable_scheduler_is_refused(cli, monkeypatch):
    monkeypatch.setattr("tchedge_cli.engine.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as closed, socket.create_server(("127.0.0.1", 0)) as silent:
        closed.bind(("127.0.0.1", 0))
        for end in (closed, silent):
            address = f"tcp://127.0.0.1:{end.getsockname()[1]}"
            cli("simulate", "call", "--scheduler", address).assert_refused(address, "start one")
    cli("simulate", "call", "--scheduler", "").assert_refused("tcp://HOST:PORT")


def test_without_the_extra_it_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "tchedge_cli.engine.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    cli("simulate", "call", "--scheduler", "tcp://unused").assert_refused("[dask]")


@pytest.mark.parametrize("command", [["price"], ["compare"], ["backtest", "sample"]])
def test_a_plugins_rules_travel_to_the_workers(cli, cluster, command):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/own-rules.md").read_text(), re.DOTALL)
    Path("rules.py").write_text(re.sub(r".* = tchedge\..*", "", "\n".join(blocks)))
    posed = config("partial-delta", "padded", book=[leg(expiry="1m")], paths=300, risk_aversion=1)
    Path("e.yaml").write_text(yaml.safe_dump(posed))
    if command[0] == "backtest":
        command = [*command, "--set", "strategies=[partial-delta]"]
    arguments = (command[0], "e.yaml", *command[1:], "--plugin", "rules.py", "--format", "csv")
    remote = cli(*arguments, "--scheduler", cluster.scheduler_address)
    assert (remote.code, remote.out) == (0, cli(*arguments).out)


@pytest.mark.parametrize(
    "line",
    [
        "simulate worlds --explain --set=simulation.paths=300 --set=book.0.expiry=3d",
        "backtest implied sample --implied=sample --to=2015-06-01 --set=strategies=[utility]",
    ],
)
def test_worlds_and_implied_volatility_travel_to_the_workers(cli, cluster, line):
    local = cli(*line.split(), "--format=csv")
    remote = cli(*line.split(), "--format=csv", "--scheduler", cluster.scheduler_address)
    assert (remote.code, remote.out) == (0, local.out)


@pytest.mark.parametrize("name", bundled_configs())
def test_every_bundled_example_gives_what_threads_give(cli, cluster, name):
    """Each runs at its first point. A dated one also has a calendar to send."""
    experiment = tchedge.load(name)
    changes = ["--set=sweep=null", "--set=simulation.paths=100", "--format=csv"]
    changes += [
        f"--set={key}={json.dumps(v)}"
        for key, v in experiment.points[0].swept.items()
        if key != "world"
    ]
    changes += [f"--ticker={ticker}" for ticker in experiment.tickers[:1]]
    commands = [["simulate"]]
    if experiment.scenario.valuation.timeline:
        commands += [["price"], ["backtest", "sample", "--step=200"]]
    if name == "puts":
        commands.append(["compare"])
    for command, *more in commands:
        local = cli(command, name, *more, *changes)
        remote = cli(command, name, *more, *changes, "--scheduler", cluster.scheduler_address)
        assert (remote.code, remote.out) == (0, local.out)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_position_gives_what_threads_give(cluster, seed):
    position = marked_position(seed) | {"strategies": ["leland", "whalley-wilmott"]}
    changes = {"simulation.paths": 200, "simulation.horizon": "1d"}
    for command in (tchedge.price, tchedge.simulate):
        remote = command(position, changes, scheduler=cluster.scheduler_address)
        pd.testing.assert_frame_equal(remote, command(position, changes), check_exact=True)

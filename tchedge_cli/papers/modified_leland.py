"""Lépinette (2012), the tables of sections 3.1 and 3.2."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from tchedge_cli.engine import statistics
from tchedge_cli.engine.account import Account
from tchedge_cli.engine.executor import Executor
from tchedge_cli.engine.ledger import run_ledger
from tchedge_cli.engine.monte_carlo import MonteCarlo
from tchedge_cli.errors import InputError
from tchedge_cli.experiments.simulation.runs import check_simulation, monte_carlo
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Tick
from tchedge_cli.papers.table import Cell, Printed, Quantity, Table

PAPER_PATHS = 5_000
_RULES = ("modified", "leland")  # in the order of the config's strategies


def _with_and_without_last_period(run: MonteCarlo, block: int) -> Array:
    """Return each strategy's gain, and that gain less what its shares made in the last period."""
    market = run.plan.problem.market
    (last_trade, expiry) = run.plan.times[-2:]
    shares: list[Array] = []
    prices: list[Array] = []

    def watch(tick: Tick, accounts: list[Account]) -> None:
        if tick.time == last_trade:
            shares.extend(account.holding for account in accounts)
        if tick.time >= last_trade:
            prices.append(tick.spot * market.discount(tick.time))

    gains = np.array([outcome.gain for outcome in run_ledger(run.plan, run.ticks(block), watch)])
    move = prices[1] / market.shares_per_forward(expiry - last_trade) - prices[0]
    return np.array([gains, gains - np.array(shares) * move])


def _cells(experiment: Experiment, executor: Executor) -> Iterator[Cell]:
    for _, scenario in experiment.points:
        strategies = check_simulation(scenario)
        if len({len(strategy.dates) for strategy in strategies}) > 1:
            raise InputError("strategies: a row has one n for both; set strategies.*.interval")
        quotes = [strategy.quote() for strategy in strategies]
        run = monte_carlo(scenario, strategies)
        blocks = executor.run(partial(_with_and_without_last_period, run), run.blocks)
        premiums = np.array([[quote.value] for quote in quotes])
        whole, dropped = np.concatenate(list(blocks), axis=-1) + premiums
        keys = (len(strategies[0].dates),)
        yield Cell(keys, "adjusted_vol", quotes[0].volatility)
        for name, statistic, samples in (
            ("gain_{}", statistics.mean, whole),
            ("sd_{}", statistics.standard_deviation, whole),
            ("sd_{}_last_period_dropped", statistics.standard_deviation, dropped),
        ):
            for rule, sample in zip(_RULES, samples, strict=True):
                yield Cell.estimated(keys, name.format(rule), statistic(sample))


def _tolerance(cell: Cell, printed: Printed) -> float:
    if cell.quantity == "adjusted_vol":
        return 0.0001
    if cell.quantity.startswith("sd_"):
        return 0.04 * printed.value
    printed_sd = float(printed.neighbours[cell.quantity.replace("gain", "sd")])
    return 4 * math.hypot(printed_sd / math.sqrt(PAPER_PATHS), cell.std_error or 0.0)


TABLES = tuple(
    Table(
        name=f"modified-leland-{option}",
        title=f"Lépinette (2012), section {section}",
        subject=f"The modified and the plain Leland hedge of a {option}",
        topic="The modified and the plain Leland hedge",
        keys={"revisions": "n"},
        quantities={
            "adjusted_vol": Quantity("Adj. vol.", 4),
            "gain_modified": Quantity("Gain, modified", 3, "g", interval=True),
            "gain_leland": Quantity("Gain, Leland", 3, "g", interval=True),
            "sd_modified": Quantity("Sd, modified", 3, "g"),
            "sd_leland": Quantity("Sd, Leland", 3, "g"),
            "sd_modified_last_period_dropped": Quantity(
                "Sd less last period, modified", 3, "g", variant=True
            ),
            "sd_leland_last_period_dropped": Quantity(
                "Sd less last period, Leland", 3, "g", variant=True
            ),
        },
        compute=_cells,
        tolerance=_tolerance,
        causes={
            "last-period": "The printed sd is not that of the stated strategy: by parity a call "
            "and a put have the same P&L, yet their printed figures differ. Leaving out the "
            "hedge's gain over the last period reproduces print, as the last two columns show."
        },
    )
    for option, section in (("call", "3.1"), ("put", "3.2"))
)

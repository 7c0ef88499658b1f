"""`fit`."""

import json
import math
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from tchedge_cli.commands.base import Command
from tchedge_cli.commands.record import HistoryInputs
from tchedge_cli.engine.executor import Executor
from tchedge_cli.errors import InputError, log
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.fitting.parameters import MODELS, Fit
from tchedge_cli.fitting.smiles import QuoteSurface, surface_of_chain, surface_of_marks
from tchedge_cli.fitting.to_history import Steps, fit_history, steps_of
from tchedge_cli.fitting.to_quotes import fit_quotes
from tchedge_cli.inputs.blocks import WorldBlock
from tchedge_cli.inputs.experiment import Experiment
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.inputs.world import world_of
from tchedge_cli.model.arrays import Array
from tchedge_cli.model.market import Market
from tchedge_cli.readers.chain import load_chain
from tchedge_cli.report.layouts import View
from tchedge_cli.resources import SAMPLE_CHAIN
from tchedge_cli.syntax.fields import pick_option

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUTLIER = 0.02  # in volatility; a smaller miss may be only a wide bid and ask
_PLOTTED_PATHS = 40


def _with_numbers(node: Any) -> Any:
    """Turn text that is a plain number back into one, so that it is written without quotes."""
    if isinstance(node, dict):
        return {key: _with_numbers(value) for key, value in node.items()}
    if isinstance(node, list):
        return [*map(_with_numbers, node)]
    is_plain = isinstance(node, str) and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", node)
    return json.loads(node) if is_plain else node


def _warn_of_outlier(surface: QuoteSurface, misses: Array) -> None:
    """Name a quote that the world misses by far more than it misses both its neighbours."""
    names = [f"{strike:g} of {each.name}" for each in surface.smiles for strike in each.strikes]
    beside = np.maximum(np.roll(misses, 1), np.roll(misses, -1))
    if misses[worst := int((misses - beside).argmax())] > max(2 * beside[worst], _OUTLIER):
        log.warning(
            "the fit misses the strike %s by %.1f points, and its neighbours by far less; if that "
            "quote is stale, remove it",
            *(names[worst], 100 * misses[worst]),
        )


@dataclass
class FitWorld(Command):
    """The world that fits a chain, a history, or else the book's own marks."""

    name = "fit"
    keys = ("parameter",)
    columns = ("parameter", "value", "value_se", "note")
    model: str = "heston"
    chain: str | None = None
    recorded: HistoryInputs | None = None
    ticker: str | None = None
    experiment: Experiment = field(init=False)
    fit: Fit = field(init=False)
    quoted: tuple[QuoteSurface, Array] | None = field(default=None, init=False)  # with its misses
    market_changes: dict[str, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.model = pick_option("--model", self.model, MODELS)
        if self.chain and self.recorded:
            raise InputError("--chain: --prices is given too; fit to one of them")
        if self.recorded and self.recorded.implied is None:
            raise InputError(
                "--implied: missing, and prices alone say little of the variance; add it, or draw "
                "paths from the prices themselves with 'world: {resample: {prices: FILE}}'"
            )

    def view(self, scenario: Scenario) -> View:
        what = "moves as the history did" if self.recorded else "reprices the quotes"
        return View(f"The world that {what}, with standard errors")

    @property
    def options(self) -> dict[str, Any]:
        own = {"model": self.model, "chain": self.chain}
        if not self.recorded:
            return own
        kept = self.recorded.options.items()
        return own | {k: v for k, v in kept if k not in ("trailing", "step", "hedge_at")}

    def check_sweep(self, experiment: Experiment) -> None:
        self.experiment = experiment

    def rows(self, scenario: Scenario, executor: Executor) -> list[Row]:
        if self.recorded:
            self.fit = fit_history(self._steps(), self.recorded.record.history.period, self.model)
            return self._parameter_rows("use a longer history")
        surface = self._surface(scenario)
        self.fit, misses = fit_quotes(surface, self.model)
        self.quoted = surface, misses
        _warn_of_outlier(surface, np.abs(misses))
        rms = {"parameter": "rms_error", "value": math.sqrt(np.mean(misses**2)), "value_se": None}
        note = f"of {surface.size:,} quotes at {len(surface.smiles)} expiries"
        return [*self._parameter_rows("give more strikes and expiries"), rms | {"note": note}]

    def _steps(self) -> Steps:
        assert self.recorded
        history, first, last, *_ = record = self.recorded.record
        assert record.implied is not None
        return steps_of(history.prices[first : last + 1], record.implied[first : last + 1])

    def _surface(self, scenario: Scenario) -> QuoteSurface:
        if self.chain is None:
            return surface_of_marks(scenario)
        is_sample = self.chain.lower() == "sample" and not os.path.isfile(self.chain)
        ticker = self.ticker or scenario.traded.ticker
        chain = load_chain(SAMPLE_CHAIN if is_sample else self.chain, {}, ticker)
        surface = surface_of_chain(scenario, chain)
        if dropped := +surface.dropped:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items())
            log.info("%s: dropped %s", self.chain, reasons)
        self.market_changes = (payouts := surface.payouts()) or {}
        if payouts is None:
            log.warning(
                "the fit uses the forwards of put-call parity, which are not the market's, so "
                "world_value will miss the quotes; check market.spot, rate and dividends"
            )
        elif payouts:
            what = (
                "cash dividends"
                if "dividends" in payouts
                else f"a yield of {payouts['dividend_yield']:.2%}"
            )
            log.warning(
                "put-call parity implies %s, which this world needs in its market and the written "
                "experiment has; if nothing like that is paid, check market.spot and rate",
                what,
            )
        return surface

    def _parameter_rows(self, fix: str) -> list[Row]:
        fit, rows = self.fit, []
        for name, value in fit.values.items():
            row: Row = {"parameter": name, "value": value, "value_se": fit.errors[name]}
            if not fit.is_pinned(name):
                row |= {"value": None, "value_se": None, "note": "the data do not pin it down"}
            elif fit.is_at_a_limit(name):
                row |= {"value_se": None, "note": "it is at the end of its range"}
            rows.append(row | {"note": row.get("note")})
        if loose := [name for name in fit.values if not fit.is_pinned(name)]:
            log.warning(
                "the data do not pin down %s, so other worlds fit as well; %s, or fit a simpler "
                "model",
                *(", ".join(loose), fix),
            )
        return rows

    def as_experiment(self, path: Path) -> str:
        """Return the experiment with the fitted world, as the text of a file at `path`."""
        tree: dict[str, Any] = self.experiment.tree | {"world": self.fit.world}
        if self.market_changes:
            tree["market"] = (tree.get("market") or {}) | self.market_changes
        if tree.get("positions") and os.path.isfile(tree["positions"]):
            tree["positions"] = os.path.relpath(tree["positions"], path.resolve().parent)
        lines = [f"# Its world is from 'tchedge fit --model {self.model}'."]
        lines += [
            f"# The data do not pin down {name}; its value is one of many."
            for name in self.fit.values
            if not self.fit.is_pinned(name)
        ]
        given = {key: value for key, value in tree.items() if value is not None}
        body = yaml.safe_dump(
            _with_numbers(given), sort_keys=False, default_flow_style=None, allow_unicode=True
        )
        return "\n".join([*lines, body])

    def figure(self, scenario: Scenario, executor: Executor) -> "Figure":
        from tchedge_cli.report.fit_plots import history_and_world, smiles

        if self.quoted:
            return smiles(*self.quoted)
        assert self.recorded
        steps, period = self._steps(), self.recorded.record.history.period
        world = world_of(WorldBlock.model_validate(self.fit.world), scenario.valuation)
        market = Market(scenario.market.spot, world.volatility)
        times = period * np.arange(min(len(steps.returns), 5000) + 1, dtype=float)
        generator = np.random.default_rng(scenario.simulation.seed)
        ticks = list(world.ticks(market, times, _PLOTTED_PATHS, generator))
        returns = np.diff([tick.log_spot for tick in ticks], axis=0).ravel()
        months = (world.diffusion(0.0, 1 / 12, tick.state) * 12 + 0 * tick.spot for tick in ticks)
        return history_and_world(steps, returns, np.sqrt([*months]).ravel(), period)

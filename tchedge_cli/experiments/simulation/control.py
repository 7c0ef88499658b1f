"""The control variate: P&L before costs, whose mean is known when shares earn only the rate."""

from tchedge_cli.errors import log
from tchedge_cli.inputs.schema import Scenario
from tchedge_cli.model.dates import SAME_TIME
from tchedge_cli.problem import Problem

_FEWEST_PATHS = 100  # on fewer, the regression's own noise could outweigh what it removes


def expected_payout(problem: Problem) -> float:
    """Return the mean of what the liability pays on paths that drift at the rate, in today's money.

    Paths escrow every dividend to the last expiry, and so must this.
    """
    risky = problem.european().without_dividends()
    return problem.dynamics.value(risky.liability, risky.market)


def known_payout(scenario: Scenario, problem: Problem) -> float | None:
    """Return `expected_payout` if the scenario asks for a control variate and can have one."""
    if not scenario.simulation.control_variate:
        return None
    if reason := _why_unknown(scenario, problem):
        log.info("no control variate is used, since %s", reason)
        return None
    return expected_payout(problem)


def _why_unknown(scenario: Scenario, problem: Problem) -> str | None:
    market = problem.market
    if market.drift != market.rate:
        return "the drift is not the rate"
    if (scenario.simulation.horizon or problem.end) < problem.end - SAME_TIME:
        return "the paths end at a horizon"
    if problem.schedule.period:
        return "the paths are drawn from a history"
    if any(
        leg.type.startswith("asset") and market.escrow(leg.expiry) for leg in problem.liability.legs
    ):
        return "a leg pays the share itself before a dividend"
    return "there are too few paths" if scenario.simulation.paths < _FEWEST_PATHS else None

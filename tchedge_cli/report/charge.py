"""What to charge: a fit's prices of the book, and the answer of `compare` in words."""

import math
from collections.abc import Sequence

from tchedge_cli.engine.statistics import FAR_TAIL
from tchedge_cli.experiments.ranking.comparison import Comparison
from tchedge_cli.experiments.sweep import Row
from tchedge_cli.fitting.legs import PricedLeg
from tchedge_cli.report.layouts import decimals_for, fixed
from tchedge_cli.report.sheet import Line, Sheet


def legs_sheet(legs: Sequence[PricedLeg]) -> Sheet:
    """Return each leg's price on the screen and in the fitted world."""
    decimals = max(2, decimals_for([each.screen for each in legs]) - 2)
    lines = [
        Line([each.name, fixed(each.screen, decimals), fixed(each.world, decimals), each.source])
        for each in legs
    ]
    return Sheet(["leg", "screen", "world", "screen is"], lines, 1, "Your legs' prices")


def answer_sheet(comparison: Comparison, rows: Sequence[Row]) -> Sheet:
    """Return the sentences that open the result. `rows` are the comparison's own."""
    score = comparison.ranked[0].score
    result = score.result
    values = comparison.values
    charge = comparison.charge(score)
    sign = 1 if values.market >= 0 else -1  # a book that is held has a negative liability
    early = values.early_exercise
    size = max(abs(charge.value), abs(values.market), 1e-3)
    decimals = max(0, 3 - math.floor(math.log10(size)))  # four digits

    def money(amount: float, error: float | None = None) -> str:
        spelt = f"{amount:,.{decimals}f}"
        return spelt if error is None else f"{spelt} ± {max(error, 0.1**decimals):,.{decimals}f}"

    scenario = comparison.tuner.scenario
    what = "What you owe" if sign > 0 else "What you hold"
    if scenario.existing_book:
        what += ", with existing_book,"
    worth = f"{what} is worth {money(sign * values.market)}"
    if values.world is None:
        worth += " at its marks, on average over the windows."
    else:
        where = "in your world" if scenario.world else "as prices move"
        worth += f" on the screen and {money(sign * (values.world + early))} {where}."
    best = rows[0]
    rule = best["strategy"] + (f" at {best['tuned']}" if best["tuned"] else "")
    added = charge.value - values.base
    effect = "adds" if sign * added >= 0 else "takes off"
    verb = "charge at least" if sign > 0 else "pay at most"
    price = money(sign * (charge.value + early), result.error(charge))
    advice = f"Hedging it by {rule} {effect} {money(abs(added))}, so {verb} {price}."
    if round(early, decimals):
        advice += (
            f" That includes {money(sign * early)} for early exercise, which the score leaves out."
        )
    if comparison.objective == "sd" and result.problem.risk_aversion is None:
        advice += " That is only its mean cost, with nothing for its risk."
    if charge.value + early < values.market - score.margin and comparison.objective != "sd":
        advice += " The screen's price is better for you than that, so deal no worse than there."

    tail = result.shortfall_of_cost(FAR_TAIL)
    cases = "windows" if result.overlap else "paths"
    loss = money(tail.value - charge.value, result.error(tail.minus(charge)))
    level = money(sign * (charge.value + early))
    risk = f"At {level}, the worst 1% of {cases} lose {loss} on average."
    return Sheet([], [], notes=[" ".join(filter(None, [worth, advice, risk, _standing(rows)]))])


def _standing(rows: Sequence[Row]) -> str:
    """Say if the first rule is not clearly the best."""
    if rows[0]["verdict"] == "unsure":
        return "The ranking is unsure, and so may these figures be."
    ties = [row["strategy"] for row in rows[1:] if row["verdict"] == "tie"]
    return f"It ties with {', '.join(ties)}." if ties else ""

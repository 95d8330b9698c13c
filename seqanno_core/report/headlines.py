"""The few large figures that an account of a result opens with. Each estimate comes with its interval."""

from types import SimpleNamespace
from typing import Any

import pandas as pd

from seqanno_core import phrases
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.problem import Problem
from seqanno_core.report.comparisons import cost_basis, cost_in_all, cost_or_saving
from seqanno_core.report.finding import decimals_for
from seqanno_core.report.headline_figure import HeadlineFigure
from seqanno_core.report.periods import Periods
from seqanno_core.report.rankings import ends_of_the_ranking, leading_policy, rank_range
from seqanno_core.vocabulary import Vocabulary


def of_everyone(answers: Answers, words: Vocabulary) -> HeadlineFigure:
    """A description's one figure."""
    [row] = words.rescaled(answers.estimates).itertuples()
    return _level(f"{_quantity(words)}, all {words.units}", row, answers.estimation.confidence, words)


def of_policy(answers: Answers, words: Vocabulary) -> list[HeadlineFigure]:
    """The leading policy's difference, the values that it lies between, its relative size and its cost."""
    policy, confidence = leading_policy(answers), answers.estimation.confidence
    row, size = _row(words.rescaled(answers.ranking), policy), _row(answers.effect_sizes, policy)
    now = answers.estimates["estimate"].iloc[0] * words.factor
    values = [phrases.fixed(value, decimals_for(row)) + "%" * words.is_percent for value in (now, now + row.estimate)]
    gap, policies = _gap(f"Difference with “{policy}”", row, confidence, words), len(answers.ranking)
    if policies > 1 and pd.notna(row.low):
        gap = gap._replace(note=f"{gap.note}, allowing for {policies} policies")
    shown = [
        gap,
        HeadlineFigure(_quantity(words), " → ".join(values), f"{_without_it(answers, words)}, and with the policy"),
    ]
    if pd.notna(size.relative):
        relative = SimpleNamespace(
            estimate=100 * size.relative, low=100 * size.relative_low, high=100 * size.relative_high
        )
        value = phrases.signed(relative.estimate, decimals_for(relative)) + "%"
        shown.append(HeadlineFigure("Relative change", value, _interval(relative, confidence, "%")))
    return shown + _costs(answers, [row], words)


def of_pair(answers: Answers, words: Vocabulary) -> list[HeadlineFigure]:
    """The gap between two policies, and what each costs."""
    [pair] = words.rescaled(answers.contrasts).itertuples()
    label = f"{_quantity(words)}: “{pair.policy}” minus “{pair.versus}”"
    gap = _gap(label, pair, answers.estimation.confidence, words)
    return [gap, *_costs(answers, list(answers.ranking.itertuples()), words)]


def of_groups(answers: Answers, test: Any, ranked: pd.DataFrame, words: Vocabulary) -> list[HeadlineFigure]:
    """The figure for everyone, and the two ends of the ranking if any groups can be told apart."""
    if test.target == "value":
        overall, written = [of_everyone(answers, words)], _level
    elif test.target == "contrast" and len(answers.contrasts) == 1:
        overall, written = of_pair(answers, words), _gap
    else:
        overall, written = of_policy(answers, words), _gap
    if not (ranked["best_rank"] > 1).any():
        return overall
    first, *_, last = ranked.itertuples()
    ends = []
    for end, row in zip(ends_of_the_ranking(words), (first, last), strict=True):
        is_sure = row.best_rank == row.worst_rank
        label = f"{end.capitalize()}{'' if is_sure else ' estimate'}: {row.level}"
        figure = written(label, row, answers.estimation.confidence, words)
        ends.append(figure if is_sure else figure._replace(note=f"{figure.note}; may rank {rank_range(row)}"))
    has_one_cost = "cost" in answers.ranking and test.target == "difference"
    return [overall[0], *ends, *(overall[-1:] if has_one_cost else [])]


def of_period(periods: Periods, words: Vocabulary) -> list[HeadlineFigure]:
    """The last calendar period's figure, and its change from the one before."""
    *earlier, level = periods.levels.itertuples()
    *_, change = periods.changes.itertuples()
    if pd.isna(level.estimate):
        return []
    label = f"{_quantity(words)} in {level.period}{', as published' if level.published else ''}"
    shown = [_level(label, level, level.confidence, words)]
    if earlier and pd.notna(change.estimate):
        shown.append(_gap(f"Change since {earlier[-1].period}", change, level.confidence, words))
    return shown


def units_costed(problem: Problem) -> int | None:
    """The units that a cost can be totalled over; None where they stand for others, or a change is made once."""
    return None if problem.estimand.pooled or problem.data.survey_weight is not None else problem.data.shape[0]


def cost_of(row: Any) -> SimpleNamespace:
    """A row of the ranking or the prices, with its extra cost as its estimate."""
    return SimpleNamespace(policy=row.policy, estimate=row.cost, low=row.cost_low, high=row.cost_high)


def _without_it(answers: Answers, words: Vocabulary) -> str:
    """Over calendar periods, current practice's value is not that of the latest."""
    problem = answers.analysis.problem
    return f"as it was over all {words.stages}" if problem.spec.by_period and problem.data.shape[1] > 1 else "now"


def _costs(answers: Answers, rows: list[Any], words: Vocabulary) -> list[HeadlineFigure]:
    if "cost" not in answers.ranking:
        return []
    shown, units = [], units_costed(answers.analysis.problem)
    for cost in map(cost_of, rows):
        places = min(decimals_for(cost), phrases.decimals(cost.estimate))  # a meeting needs no cents of $48
        way, size, low, high = cost_or_saving(cost, places, words)
        label = {"more": "Extra cost", "less": "Saving", "": "Change in cost"}[way]
        in_all = f"; {cost_in_all(cost, units, words)}" if units and way else ""
        label += f" of “{cost.policy}”" * (len(rows) > 1)
        shown.append(HeadlineFigure(label, size, f"{cost_basis(words)} ({low} to {high}){in_all}"))
    return shown


def _row(table: pd.DataFrame, policy: str) -> Any:
    return next(table[table["policy"] == policy].itertuples())


def _quantity(words: Vocabulary) -> str:
    return phrases.capitalised(words.quantity + words.span)


def _level(label: str, row: Any, confidence: float, words: Vocabulary) -> HeadlineFigure:
    sign = "%" * words.is_percent
    return HeadlineFigure(
        label, phrases.fixed(row.estimate, decimals_for(row)) + sign, _interval(row, confidence, sign)
    )


def _gap(label: str, row: Any, confidence: float, words: Vocabulary) -> HeadlineFigure:
    value = phrases.signed(row.estimate, decimals_for(row)) + " points" * words.is_percent
    return HeadlineFigure(label, value, _interval(row, confidence))


def _interval(row: Any, confidence: float, sign: str = "") -> str:
    if pd.isna(row.low):
        return "no valid interval"
    low, high = (phrases.fixed(end, decimals_for(row)) + sign for end in (row.low, row.high))
    return f"{phrases.level(confidence)} interval {low} to {high}"

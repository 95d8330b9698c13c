"""Whether the weights do their job: for any function f of the history, μ_t·f and μ_{t−1}·f have the same mean."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, Status, grade
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.learners.terms import evaluate, unpack_terms
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.models.features import Covariates, take
from seqanno_core.method.models.folds import one_numpy_thread
from seqanno_core.method.policy_arrays import for_units, of_action
from seqanno_core.method.problem import Problem
from seqanno_core.method.screening import FALSE_ALARMS, decisions, major_stages, some_units, to_come, z_beyond
from seqanno_core.method.trajectories import Floats, Ints
from seqanno_core.remembering import remembered

GAP_WARN = 0.1
"""Warn when weighting leaves a gap of this many standard deviations, the usual limit for a standardised difference."""
GAP_FAIL = 0.5
"""Fail at a gap that would by convention count as a medium effect."""
EARLIER_STAGES = -1
"""Stands for a column where what is compared is an earlier action or silver label."""
_MOST_ROWS = 20_000
"""Enough to see a gap of a tenth of a standard deviation, and quick on any table."""
_COLUMNS = ["policy", "stage", "column", "before", "after", "z", "matters"]


@dataclass(frozen=True)
class Balance:
    gaps: pd.DataFrame
    """A row for each policy, stage and function: the state column behind it, the gap `before` and `after` weighting,
    the latter's z, and whether the function `matters` by predicting silver."""

    @classmethod
    def of(cls, problem: Problem, covariates: Covariates, weights: Weights) -> Self:
        if not problem.policies:
            return cls(pd.DataFrame(columns=_COLUMNS))
        units = some_units(problem.data, _MOST_ROWS)
        some, markov = take(covariates, units), problem.spec.method.markov
        functions, sources = _functions(some, weights, markov)
        arriving, leaving = weights.arriving[:, units], weights.density_ratio[:, units]
        blind = _blind_ratios(problem, units)
        tables = []
        silver_to_come = to_come(some.silver.sum(-1), problem.span)
        for stage, cells in decisions(problem, units, np.flatnonzero(major_stages(problem.data)).tolist()):
            values, codes = functions[cells], some.codes[cells]
            matters = np.append(_predicts_silver(silver_to_come[cells], values), np.ones(codes.shape[1], bool))
            for row, policy in enumerate(problem.policies, 1):
                start, end = arriving[row][cells], leaving[row][cells]
                if start.any() and end.any():
                    after, z = _gaps(values, codes, start, end)
                    before, _ = _gaps(values, codes, start, start * blind[row - 1][cells])
                    columns = policy.name, stage, sources, before, after, z, matters
                    tables.append(pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))))
        return cls(pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS))

    @property
    def unbalanced(self) -> pd.DataFrame:
        """The gaps that matter, are large, and are beyond chance among so many tests; the widest first."""
        gaps = self.gaps
        by_chance = z_beyond(FALSE_ALARMS / 2 / max(len(gaps), 1))
        rows = gaps[gaps["matters"] & (gaps["after"] > GAP_WARN) & (gaps["z"] > by_chance)]
        return rows.sort_values("after", ascending=False, kind="stable")

    @property
    def status(self) -> Status:
        return grade(len(self.unbalanced) > 0, (self.unbalanced["after"] > GAP_FAIL).any())

    @property
    def by_column(self) -> pd.DataFrame:
        """column, before, after: the widest gap of each state column, averaged over the stages."""
        widest = self.gaps.groupby(["column", "policy", "stage"])[["before", "after"]].max()
        by_policy = widest.groupby(["column", "policy"]).mean()
        return by_policy.groupby("column").max().reset_index()


def _functions(covariates: Covariates, weights: Weights, markov: bool) -> tuple[Floats, Ints]:
    """The history at every lag, the state's ranks and the terms that were found; and the column behind each."""
    candidates, sources = covariates.candidates(markov), covariates.candidate_sources(markov)
    state = covariates.state
    graded = [j for j in range(state.shape[-1]) if len(np.unique(state[..., j])) > 2]
    parts, behind = [candidates, _ranks(state[..., graded])], [sources, sources[graded]]
    if terms := unpack_terms(weights.terms):
        parts.append(evaluate(terms, lambda number: candidates[..., number]))
        behind.append(np.array([sources[term.factors[0].column] for term in terms]))
    return np.concatenate(parts, axis=-1), np.concatenate([*behind, covariates.sources.codes]).astype(np.int64)


def _ranks(values: Floats) -> Floats:
    """Along the first axis, from 1; ties share their mean."""
    return pd.DataFrame(values.reshape(len(values), -1)).rank().to_numpy(float).reshape(values.shape)


def _blind_ratios(problem: Problem, units: Ints) -> Floats:
    """Each policy's step ratios if actions were taken to ignore the state: a comparison without any adjustment."""
    data = problem.data
    counts = [
        np.bincount(action[rows], minlength=data.action_count)
        for action, rows in zip(data.action.T, data.present.T, strict=True)
    ]
    shares = np.maximum(counts, 1e-9) / np.sum(counts, axis=1, keepdims=True)
    usual, taken = np.broadcast_to(shares, (len(units), *shares.shape)), data.action[units]
    targets = [for_units(policy, units).probabilities(usual) for policy in problem.policies]
    return np.stack([of_action(target, taken) / of_action(usual, taken) for target in targets])


def _predicts_silver(later: Floats, values: Floats) -> np.ndarray:
    """Without a silver label that anything predicts, every function may matter."""
    centred = values - values.mean(0)
    z = np.abs((later - later.mean()) @ centred) / (later.std() * np.sqrt((centred**2).sum(0)) + 1e-9)
    return z > 2 if (z > 3).any() else np.ones(len(z), bool)


def _gaps(values: Floats, codes: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """How far each function's mean moves from one weighting to the other, in standard deviations; and its z."""
    start, end = start / start.sum(), end / max(end.sum(), 1e-300)
    centred = values - start @ values
    spread = np.sqrt(start @ centred**2)
    moved, noise = np.abs((end - start) @ centred), np.sqrt((end - start) ** 2 @ centred**2)
    varies = spread > 1e-9
    gaps, z = (np.divide(moved, by + 1e-300, out=np.zeros(len(moved)), where=varies) for by in (spread, noise))
    for gap, evidence in _category_gaps(codes, start, end):
        gaps, z = np.append(gaps, gap), np.append(z, evidence)
    return gaps, z


def _category_gaps(codes: Floats, start: Floats, end: Floats) -> Iterator[tuple[float, float]]:
    """For a column of many categories, the widest gap that any scoring of them has beyond chance; and its z."""
    for code in codes.T.astype(np.int64):
        share, moved, noise = (np.bincount(code, each) for each in (start, end - start, (end - start) ** 2))
        seen = (share > 0) & (noise > 0)
        excess = (moved**2 - noise)[seen]
        gap = np.sqrt(max((excess / share[seen]).sum(), 0))
        yield gap, (excess / noise[seen]).sum() / np.sqrt(2 * max(seen.sum(), 1))


@remembered
def measure_balance(analysis: Analysis) -> Balance:
    problem, covariates, weights = analysis.problem, analysis.covariates, analysis.weights
    with one_numpy_thread():
        return Balance.of(problem, covariates, weights)


def column_name(column: int, problem: Problem) -> str:
    return "what came before" if column == EARLIER_STAGES else problem.column_names[column]


@rule("Balance", "records", needs="actions")
def balance(case: Case) -> Message:
    found, names, words = measure_balance(case.analysis), case.names, case.words
    if found.gaps.empty:
        return skipped(f"There is no column on which to compare {words.units}.")
    if found.unbalanced.empty:
        return Message.note(
            "balanced",
            f"After weighting, the {words.units} that stand in for each policy are like all {words.units}, as far as "
            "chance allows.",
        )
    widest = found.unbalanced.iloc[0]
    column = column_name(widest["column"], case.problem)
    cause = (
        f"Even after weighting, the {words.units} that stand in for “{widest['policy']}” at "
        f"{words.judged_stage(names.stages[widest['stage']])} differ from the rest in “{column}”, by "
        f"{widest['after']:.2f} standard deviations. Part of the finding may be that difference."
    )
    advice = "Let seqanno choose the models, if others were chosen, or evaluate a policy closer to current practice."
    if given := case.problem.spec.columns.propensity:
        advice = f"Check that “{given}” holds the chance of what was given, or have it estimated."
    fields = {"policy": widest["policy"], "column": column, "gap": float(widest["after"])}
    return Message("unbalanced", cause, status=found.status, advice=advice, fields=fields)

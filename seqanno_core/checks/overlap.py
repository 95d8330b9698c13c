"""Whether the records hold enough examples of what each policy would do. This is the one rule for overlap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, Status, grade, worst
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.problem import CURRENT_PRACTICE, Problem
from seqanno_core.method.screening import EFFECTIVE_FAIL, UNSUPPORTED_FAIL, major_stages
from seqanno_core.method.trajectories import Floats
from seqanno_core.remembering import remembered
from seqanno_core.spec import Spec
from seqanno_core.vocabulary import Vocabulary

UNSUPPORTED_WARN = 0.05
"""Warn when a model has to guess the outcomes of more than this share of units. Less seldom moves a finding."""
EFFECTIVE_WARN = 30
"""Warn when the weights leave fewer equal units than a normal approximation is usually said to need."""
CLIPPED_WARN = 0.01
"""Warn when more than this share of propensities were raised to the clip, since each such record adds bias."""
CLIPPED_FAIL = 0.05
"""Fail at this share, where clipping is no longer the exception."""
_FEWER_LOST = (
    "More labels will not mend this. Study fewer {words.stages}, or leave out the kind of {words.unit} that always "
    "leaves."
)
_LESS_CLIPPING = (
    "Merge rare levels of {words.action}, check that no state column gives it away, or allow a lower propensity and "
    "see whether the estimate moves."
)
_COLUMNS = ["policy", "stage", "units", "effective", "largest_weight", "unsupported"]


@dataclass(frozen=True)
class Overlap:
    table: pd.DataFrame
    """policy, stage (from 0), units, effective (Kish's (Σw)² / Σw²), largest_weight, unsupported.

    With a horizon there is one pooled stage, whose `units` are records.
    """
    deciding: pd.DataFrame
    """Its rows for the stages that enough units reach; for all stages if leavers are lost, since all then count."""
    clipped: int | None
    """Records that a policy relies on whose propensity was raised to the clip; None where propensities are given."""
    records: int
    lost: pd.DataFrame
    """If leavers are lost: policy, stage, `vanished` (the share of weight whose like almost never stays on to that
    stage) and `effective`, for the stages where either is a problem."""

    @classmethod
    def of(cls, problem: Problem, weights: Weights) -> Self:
        data, tables = problem.data, []
        for row, policy in enumerate(problem.policies):
            judged = problem.judged[row + 1, :, None]
            counted = problem.estimand.by_judged_stage(problem.decisions & judged)
            ratio, arriving = (each[row + 1] * judged for each in (weights.density_ratio, weights.arriving))
            ratio, arriving = (
                problem.estimand.by_judged_stage(each * _relative_weight(problem)) for each in (ratio, arriving)
            )
            # A unit that has already left the policy's path has no weight, so what it would get next is no matter.
            unsupported = (arriving * problem.estimand.by_judged_stage(weights.unsupported[row])).sum(0)
            columns = {
                "policy": policy.name,
                "stage": np.arange(counted.shape[1]),
                "units": counted.sum(0),
                "effective": effective_size(ratio),
                "largest_weight": ratio.max(0),
                "unsupported": unsupported / np.maximum(arriving.sum(0), 1e-300),
            }
            tables.append(pd.DataFrame(columns))
        table = (
            pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(np.zeros((0, 6), int), columns=_COLUMNS)
        )
        relied_on = (weights.density_ratio[1:] > 0).any(0)
        clipped = None if data.propensity is not None else int((weights.clipped & relied_on).sum())
        deciding = table if problem.leavers_lost else table[major_stages(data)[table["stage"]]]
        return cls(table, deciding, clipped, int(data.present.sum()), _lost(problem, weights))

    def of_policy(self, name: str) -> Self:
        """Without what concerns only other policies."""
        deciding, lost = (rows[rows["policy"].isin([name, CURRENT_PRACTICE])] for rows in (self.deciding, self.lost))
        return replace(self, deciding=deciding, lost=lost)

    @property
    def unsupported(self) -> pd.DataFrame:
        """Where a policy would give too many units an action that similar ones almost never get, worst first."""
        rows = self.deciding[self.deciding["unsupported"] > UNSUPPORTED_WARN]
        return rows.sort_values("unsupported", ascending=False, kind="stable")

    @property
    def thin(self) -> pd.DataFrame:
        """Where the weights leave too few units, worst first."""
        rows = self.deciding
        rows = rows[(rows["effective"] < EFFECTIVE_WARN) & (rows["effective"] < rows["units"] / 2)]
        return rows.sort_values("effective", kind="stable")

    @property
    def support_status(self) -> Status:
        return grade(len(self.unsupported) > 0, (self.unsupported["unsupported"] > UNSUPPORTED_FAIL).any())

    @property
    def size_status(self) -> Status:
        return grade(len(self.thin) > 0, (self.thin["effective"] < EFFECTIVE_FAIL).any())

    @property
    def clipping_status(self) -> Status:
        share = (self.clipped or 0) / self.records
        return grade(share > CLIPPED_WARN, share > CLIPPED_FAIL)

    @property
    def lost_status(self) -> Status:
        hopeless = (self.lost["vanished"] > UNSUPPORTED_FAIL) | (self.lost["effective"] < EFFECTIVE_FAIL)
        return grade(len(self.lost) > 0, hopeless.any())

    @property
    def status(self) -> Status:
        return worst(self.support_status, self.size_status, self.clipping_status, self.lost_status)


def _relative_weight(problem: Problem) -> Floats:
    return problem.survey_weight[:, None] / problem.survey_weight.mean()


def effective_size(weight: Floats) -> Floats:
    return weight.sum(0) ** 2 / np.maximum((weight**2).sum(0), 1e-300)


def _lost(problem: Problem, weights: Weights) -> pd.DataFrame:
    """Where those who stay cannot stand in for those who left; the worst first."""
    if not problem.leavers_lost:
        return pd.DataFrame(columns=["policy", "stage", "vanished", "effective"])
    units, tables = problem.data.shape[0], []
    for row, name in enumerate(problem.names):
        if problem.estimand.pooled:
            before, after = weights.density_ratio[row], weights.lag_weight(problem, problem.span - 1)[row]
            vanishing, after, stages = weights.vanishing, after * problem.unit_weight[:, None], np.zeros(1, int)
        else:
            before, after = weights.density_ratio[row, :, :-1], weights.density_ratio[row, :, 1:]
            vanishing, stages = weights.vanishing[:, :-1], np.arange(1, problem.span)
        before, after, vanishing = (problem.estimand.by_judged_stage(each) for each in (before, after, vanishing))
        vanished = (before * vanishing).sum(0) / np.maximum(before.sum(0), 1e-300)
        columns = {"stage": stages, "vanished": vanished, "effective": effective_size(after)}
        tables.append(pd.DataFrame({"policy": name, **columns}))
    table = pd.concat(tables, ignore_index=True)
    few_stay = (table["policy"] == problem.names[0]) & (table["effective"] < min(EFFECTIVE_WARN, units / 2))
    rows = table[(table["vanished"] > UNSUPPORTED_WARN) | few_stay]
    return rows.sort_values(["vanished", "effective"], ascending=[False, True], kind="stable")


@remembered
def measure_overlap(analysis: Analysis) -> Overlap:
    return Overlap.of(analysis.problem, analysis.weights)


@rule("Overlap", "records", needs="adjustment")
def overlap(case: Case) -> Message:
    """Support, effective size, clipping and stand-ins for lost leavers, judged together."""
    found, stages, words = measure_overlap(case.analysis), case.names.stages, case.words
    problems = {}
    if found.lost_status != "pass":
        problems["stayers"] = _lost_sentence(found, stages, words)
    if found.support_status != "pass":
        problems["support"] = _support(found, stages, words)
    if found.size_status != "pass":
        problems["size"] = _effective_size(found, stages, words)
    if found.clipping_status != "pass":
        problems["clipping"] = _clipping(found, case.problem.spec, words)
    if problems:
        cause = " ".join(["Poor overlap.", *problems.values()])
        advice = _FEWER_LOST.format(words=words) if "stayers" in problems else _gentler(stages, words)
        return Message("poor overlap", cause, status=found.status, advice=advice, fields={"measures": list(problems)})
    if not case.problem.policies:
        return Message.note("overlap", f"Every kind of {words.unit} that leaves has its like among those who stay.")
    return Message.note(
        "overlap", f"What each policy would do also happens under current practice, among similar {words.units}."
    )


@rule("Effective sample size", "detail")
def effective_sample_size(case: Case) -> Message | None:
    if not case.problem.policies:
        return None
    found, words = measure_overlap(case.analysis), case.words
    cause = _effective_size(found, case.names.stages, words)
    return Message("effective size", cause, status=found.size_status, advice=_gentler(case.names.stages, words))


@rule("Clipped propensities", "detail")
def clipping(case: Case) -> Message | None:
    if not case.problem.policies:
        return None
    found = measure_overlap(case.analysis)
    if found.clipped is None:
        return skipped("Propensities come with the data, and are not estimated.")
    cause, fields = _clipping(found, case.problem.spec, case.words), {"clipped": found.clipped}
    advice = _LESS_CLIPPING.format(words=case.words)
    return Message("clipping", cause, status=found.clipping_status, advice=advice, fields=fields)


def _gentler(stages: Sequence[str], words: Vocabulary) -> str:
    ways = f"a smaller shift, a tilt, or fewer {words.stages}" if len(stages) > 1 else "a smaller shift, or a tilt"
    return (
        f"More labels will not mend this. Evaluate a policy closer to current practice ({ways}), merge rare levels of "
        f"{words.action}, add {words.units}, or leave out those who could never get what it gives."
    )


def _support(found: Overlap, stages: Sequence[str], words: Vocabulary) -> str:
    first = found.unsupported.iloc[0]
    when = f"At {words.judged_stage(stages[first['stage']])}, " if len(stages) > 1 else ""
    return (
        f"{when}“{first['policy']}” would give {phrases.percent(first['unsupported'])} of {words.units} "
        f"{phrases.one(words.action)} that similar {words.units} almost never "
        f"get, so their outcomes are a model's guess.{_also(found.unsupported)}"
    )


def _effective_size(found: Overlap, stages: Sequence[str], words: Vocabulary) -> str:
    first = found.thin.iloc[0] if len(found.thin) else found.deciding.nsmallest(1, "effective").iloc[0]
    counted = phrases.count(first["units"], "record") if words.estimand.pooled else words.units_counted(first["units"])
    when = f" at {words.judged_stage(stages[first['stage']])}" if len(stages) > 1 else ""
    return (
        f"{phrases.capitalised(words.units)} count unequally, by how well they match a policy. The evidence is "
        f"thinnest for “{first['policy']}”{when}, where {counted} "
        f"carry as much evidence as {first['effective']:,.0f} equal ones.{_also(found.thin)}"
    )


def _lost_sentence(found: Overlap, stages: Sequence[str], words: Vocabulary) -> str:
    first = found.lost.iloc[0]
    stage = "the last outcome that is followed" if words.estimand.pooled else words.stage_called(stages[first["stage"]])
    if first["vanished"] > UNSUPPORTED_WARN:
        return (
            f"{phrases.percent(first['vanished'])} of {words.units} are of a kind that almost never stays until "
            f"{stage}, so their outcomes from then on are a model's guess."
        )
    return (
        f"Those who stay until {stage} must stand in for all who left, and carry only as much "
        f"evidence as {words.units_counted(first['effective'])}."
    )


def _also(affected: pd.DataFrame) -> str:
    others = [f"“{name}”" for name in affected["policy"].unique()[1:]]
    return f" The same problem touches {phrases.listed(others)}." if others else ""


def _clipping(found: Overlap, spec: Spec, words: Vocabulary) -> str:
    clip = spec.method.propensity_clip
    if not found.clipped:
        return f"No record's {words.action} was so unlikely that its chance (propensity) had to be raised to {clip:g}."
    return (
        f"For {phrases.count(found.clipped, 'record')} ({phrases.percent(found.clipped / found.records)}), the "
        f"chance of the {words.action} given (propensity) was raised to {clip:g}. That keeps single {words.units} "
        "from dominating, at the price of some bias."
    )

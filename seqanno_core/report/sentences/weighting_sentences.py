"""The checks on the weights: overlap, and balance."""

from collections.abc import Sequence

import pandas as pd

from seqanno_core import phrases
from seqanno_core.files.layouts.panel_types import Names
from seqanno_core.method.diagnostics.balance import EARLIER_STAGES, Balance
from seqanno_core.method.diagnostics.overlap_facts import UNSUPPORTED_WARN, Overlap
from seqanno_core.report.sentences.check import Check
from seqanno_core.spec import Spec
from seqanno_core.vocabulary import PLAIN, Vocabulary

_GENTLER = (
    "More labels will not mend this. Evaluate a policy closer to current practice (a smaller shift, a tilt, or fewer "
    "{words.stages}), merge rare action levels, add {words.units}, or leave out those who could never get that action."
)
_FEWER_LOST = (
    "More labels will not mend this. Study fewer {words.stages}, or leave out the kind of {words.unit} that always "
    "leaves."
)
_LESS_CLIPPING = (
    "Merge rare action levels, check that no state column gives the action away, or allow a lower propensity and see "
    "whether the estimate moves."
)


def overlap_check(overlap: Overlap, spec: Spec, stages: Sequence[str], words: Vocabulary = PLAIN) -> Check:
    """The one rule: support, effective size, clipping and stand-ins for lost leavers together."""
    parts = [
        (overlap.support_status, _support),
        (overlap.size_status, _effective_size),
        (overlap.clipping_status, lambda *_: _clipping(overlap, spec, words)),
    ]
    problems = [describe(overlap, stages, words) for status, describe in parts if status != "pass"]
    remedy = _GENTLER
    if overlap.lost_status != "pass":
        problems, remedy = [_lost(overlap, stages, words), *problems], _FEWER_LOST
    if not problems and spec.describes:
        return Check("Overlap", "pass", f"Every kind of {words.unit} that leaves has its like among those who stay.")
    if not problems:
        return Check(
            "Overlap",
            "pass",
            f"What each policy would do also happens under current practice, among similar {words.units}.",
        )
    return Check.of("Overlap", overlap.status, " ".join(["Poor overlap.", *problems]), remedy.format(words=words))


def overlap_parts(overlap: Overlap, spec: Spec, stages: Sequence[str], words: Vocabulary = PLAIN) -> list[Check]:
    """Two of that rule's measures, for the audit's list."""
    if spec.describes:
        return []
    remedy = _GENTLER.format(words=words)
    size = Check.of("Effective sample size", overlap.size_status, _effective_size(overlap, stages, words), remedy)
    name = "Clipped propensities"
    if overlap.clipped is None:
        return [size, Check.skipped(name, "Propensities come with the data, and are not estimated.")]
    return [size, Check.of(name, overlap.clipping_status, _clipping(overlap, spec, words), _LESS_CLIPPING)]


def _support(overlap: Overlap, stages: Sequence[str], words: Vocabulary) -> str:
    worst = overlap.unsupported.iloc[0]
    return (
        f"At {words.judged_stage(stages[worst['stage']])}, “{worst['policy']}” would give "
        f"{phrases.percent(worst['unsupported'])} of {words.units} an action that similar {words.units} almost never "
        f"get, so their outcomes are a model's guess.{_also(overlap.unsupported)}"
    )


def _effective_size(overlap: Overlap, stages: Sequence[str], words: Vocabulary) -> str:
    worst = overlap.thin.iloc[0] if len(overlap.thin) else overlap.deciding.nsmallest(1, "effective").iloc[0]
    counted = phrases.count(worst["units"], "record") if words.pooled else words.units_counted(worst["units"])
    return (
        f"{phrases.capitalised(words.units)} count unequally, by how well they match a policy. At the thinnest point, "
        f"“{worst['policy']}” at {words.judged_stage(stages[worst['stage']])}, {counted} "
        f"carry as much evidence as {worst['effective']:,.0f} equal ones.{_also(overlap.thin)}"
    )


def _lost(overlap: Overlap, stages: Sequence[str], words: Vocabulary) -> str:
    worst = overlap.lost.iloc[0]
    stage = "the last outcome that is followed" if words.pooled else words.stage_called(stages[worst["stage"]])
    if worst["vanished"] > UNSUPPORTED_WARN:
        return (
            f"{phrases.percent(worst['vanished'])} of {words.units} are of a kind that almost never stays until "
            f"{stage}, so their outcomes from then on are a model's guess."
        )
    return (
        f"Those who stay until {stage} must stand in for all who left, and carry only as much "
        f"evidence as {words.units_counted(worst['effective'])}."
    )


def _also(affected: pd.DataFrame) -> str:
    others = [f"“{name}”" for name in affected["policy"].unique()[1:]]
    return f" The same problem touches {phrases.listed(others)}." if others else ""


def _clipping(overlap: Overlap, spec: Spec, words: Vocabulary) -> str:
    clip = spec.method.propensity_clip
    if not overlap.clipped:
        return f"No record's action was so unlikely that its chance (propensity) had to be raised to {clip:g}."
    return (
        f"For {phrases.count(overlap.clipped, 'record')} ({phrases.percent(overlap.clipped / overlap.records)}), the "
        f"chance of the action taken (propensity) was raised to {clip:g}. That keeps single {words.units} from "
        "dominating, at the price of some bias."
    )


def column_name(column: int, names: Names) -> str:
    return "earlier actions and silver" if column == EARLIER_STAGES else names.state[column]


def balance_check(balance: Balance, spec: Spec, names: Names, words: Vocabulary = PLAIN) -> Check:
    name = "Balance"
    if balance.gaps.empty:
        return Check.skipped(name, f"There is no column on which to compare {words.units}.")
    if balance.unbalanced.empty:
        detail = (
            f"After weighting, the {words.units} that stand in for each policy are like all {words.units}, as far as "
            "chance allows."
        )
        return Check(name, "pass", detail)
    worst = balance.unbalanced.iloc[0]
    detail = (
        f"Even after weighting, the {words.units} that stand in for “{worst['policy']}” at "
        f"{words.judged_stage(names.stages[worst['stage']])} differ from the rest in "
        f"“{column_name(worst['column'], names)}”, by {worst['after']:.2f} standard deviations. "
        "Part of the finding may be that difference."
    )
    if spec.columns.propensity:
        remedy = f"Check that “{spec.columns.propensity}” holds the chance of the action taken, or have it estimated."
    else:
        remedy = (
            "Let seqanno choose the models, if others were chosen, or evaluate a policy closer to current practice."
        )
    return Check.of(name, balance.status, detail, remedy)

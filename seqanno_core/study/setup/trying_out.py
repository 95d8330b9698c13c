"""What a study would be, found without creating it.

That is its verdict without labels, the margin of error to expect, the state columns that may have been filled in after
the action, and the nearest questions that the records can answer. Only checks that need no label choose among those
questions, so none is picked for its answer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.checks.check import Case
from seqanno_core.checks.hindsight import find_suspects
from seqanno_core.checks.registry import judge
from seqanno_core.checks.verdict import Verdict
from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.spelling import find_level, header_words
from seqanno_core.files.layouts.import_files import ImportFiles
from seqanno_core.files.layouts.panel import Names, panel_of
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.to_arrays import encode
from seqanno_core.messages import SEVERITY
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.estimate.intervals import critical_value
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.sampling.order import USUAL_BUDGET
from seqanno_core.method.trajectories import Labels
from seqanno_core.spec import Spec, load_spec
from seqanno_core.study.setup import wording
from seqanno_core.vocabulary import Vocabulary

_SHOWN_UNITS, _SHOWN_CHARACTERS = 3, 300
_MOST_OFFERED = 3
"""Few enough other questions to compare at a glance. Each one that is tried takes a fit."""
_GENTLE_FACTOR = 2.0
"""The tilt that is offered in place of a fixed policy doubles its action's odds: a change that is easy to state, and
that keeps the weights small."""
_HORIZON = 3
"""A change at one stage is offered with this many stages of outcomes, or fewer in a short study. A judgement."""
_FEWER_STAGES = (6, 3, 2, 1)
"""The numbers of stages to try, nearest first."""
Draft = dict[str, Any]
_LATER = """
    exit exited destination discharge discharged closed closing end ended final outcome result current latest status
    total lifetime stay graduated completed placed movein followup"""
"""Words in a column's name which suggest that it was filled in after the action, unless it also has one of
`_EARLIER`."""
_EARLIER = "intake entry baseline initial prior previous before referral marital veteran"


@dataclass(frozen=True)
class Outlook:
    """What a spec would give on a table, before any label."""

    spec: Spec
    verdict: Verdict
    mendable: bool
    """Whether the verdict objects to the periods or the policy: too few examples, or an effect of looking."""
    margin: str
    """A sentence on the margin of error at the usual budget; empty where that budget cannot be planned."""


@dataclass(frozen=True)
class Alternative:
    """Another question that the same records could answer."""

    change: str
    """How it differs from the question that was asked."""
    outlook: Outlook


def try_out(panel: Panel, spec: Spec) -> Outlook:
    analysis = Analysis(encode(panel, spec))
    verdict = judge(Case(analysis, panel.names), only="records").verdict
    mendable = any(check.id in ("overlap", "looks") for check in verdict.objections)
    return Outlook(spec, verdict, mendable, _margin(analysis))


def timelines(panel: Panel, words: Vocabulary) -> pd.DataFrame:
    """A few units' stages as the study would hold them: ones with little, a usual amount and much text."""
    rows = panel.rows
    size = rows["text"].str.len().fillna(0) if "text" in rows else pd.Series(1, rows.index)
    by_size = size.groupby(rows["unit_index"]).sum().sort_values(kind="stable").index
    places = np.linspace(0, len(by_size) - 1, _SHOWN_UNITS + 2)[1:-1].round().astype(int)
    shown = rows[rows["unit_index"].isin(by_size[places])]
    columns = {
        "unit": shown["unit"],
        "stage": [panel.names.stages[stage] for stage in shown["stage_index"]],
        "action": [words.action_called(panel.names.actions[action]) for action in shown["action_index"]],
        "silver": shown.get("silver_0", np.nan),
        "text": shown["text"].str.slice(0, _SHOWN_CHARACTERS) if "text" in shown else "",
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def nearer_questions(files: ImportFiles, asked: Outlook, stages: int) -> list[Alternative]:
    """Those with a better verdict and no objection to their periods or policy: the soundest first, then the nearest."""
    found: list[Alternative] = []
    for alternative in _tried(files, asked.spec, stages):
        verdict = alternative.outlook.verdict
        better = SEVERITY.index(verdict.status) < SEVERITY.index(asked.verdict.status) or asked.mendable
        if better and verdict.status != "fail" and not alternative.outlook.mendable:
            found.append(alternative)
        if len(found) >= _MOST_OFFERED and any(each.outlook.verdict.status == "pass" for each in found):
            break
    return sorted(found, key=lambda each: SEVERITY.index(each.outlook.verdict.status))[:_MOST_OFFERED]


def hindsight_queries(panel: Panel, spec: Spec) -> dict[str, str]:
    """Why each column is in doubt, for those that the user has not confirmed."""
    analysis, state = Analysis(encode(panel, spec)), spec.columns.state
    suspects = find_suspects(analysis)
    by_data = {panel.names.state[suspect.column] for suspect in suspects if suspect.role == "state"}
    return {
        name: wording.hindsight(name, by_name=_sounds_later(name))
        for name in state
        if name not in spec.known_before and (name in by_data or _sounds_later(name))
    }


def _margin(analysis: Analysis) -> str:
    problem = analysis.problem
    data, spec = problem.data, problem.spec
    try:
        planner = analysis.planner(Sample.of(data), Labels.start(data, len(spec.annotation.state)))
        if data.earlier is not None and np.isfinite(alone := float(planner.frontier(0.0))):
            half_width, labels = float(critical_value(data, spec.confidence)) * alone, (data.open & ~data.buyable).sum()
            return wording.margin(half_width, labels, Vocabulary.of(problem))
        projection = planner.project(USUAL_BUDGET, pilot=0)
    except SeqannoError:
        return ""
    half_width = float(critical_value(data, spec.confidence)) * projection.se
    words = replace(Vocabulary.of(problem), yardstick=planner.yardstick)
    return wording.margin(half_width, projection.inclusion[data.open].sum(), words)


def _tried(files: ImportFiles, spec: Spec, stages: int) -> Iterator[Alternative]:
    words = Vocabulary.of_spec(spec, stage_count=stages, some_leave=False)
    draft, fairer = _with_fairer_rollup(spec.model_dump(mode="json", exclude_none=True))
    for periods, by_periods in _other_periods(draft, stages, words):
        try:
            panel = panel_of(files, load_spec(periods))
        except SeqannoError:
            continue
        gentler = [_gentler(policy, panel.names, words) for policy in periods["policy"]]
        for policies in [periods["policy"], gentler][: 1 + (gentler != periods["policy"])]:
            by_policy = _gentler_sentence(periods["policy"], gentler) if policies is gentler else ""
            if not (changes := [change for change in (fairer, by_periods, by_policy) if change]):
                continue
            try:
                yield Alternative(" ".join(changes), try_out(panel, load_spec(periods | {"policy": policies})))
            except SeqannoError:  # such as a policy that names a stage which is gone
                continue


def _with_fairer_rollup(draft: Draft) -> tuple[Draft, str]:
    """A log's spec in which more notes cannot by themselves raise a window's outcome, and the change in words."""
    log = draft.get("log")
    if not log or (log["reward"] in ("mean", "last") and log["empty_windows"] == "carry"):
        return draft, ""
    rollup = "mean" if draft["reward"]["kind"] == "number" else "last"
    return draft | {"log": log | {"reward": rollup, "silver": rollup, "empty_windows": "carry"}}, wording.fairer(rollup)


def _other_periods(draft: Draft, stages: int, words: Vocabulary) -> Iterator[tuple[Draft, str]]:
    """The same, half as many of twice the length, fewer and fewer, a change at one, and one long one."""
    log = draft.get("log")

    def windows(count: int, length: int = 1) -> tuple[Draft, str]:
        if not log:
            return draft | {"keep_stages": count}, wording.fewer(count, words)
        if log.get("period"):
            return draft | {"log": log | {"windows": count}}, wording.fewer(count, words)
        days = log["window_days"] * length
        changed = draft | {"log": log | {"windows": count, "window_days": days}}
        if length == 1:
            return changed, wording.fewer(count, words)
        return changed | {"names": draft.get("names", {}) | {"stage": "period"}}, wording.longer(count, days)

    yield draft, ""
    in_days = log and not log.get("period")
    if in_days and stages > 2:
        yield windows(math.ceil(stages / 2), 2)
    yield from (windows(count) for count in _FEWER_STAGES if count < stages)
    if stages > 1 and "horizon" not in draft:
        horizon = min(_HORIZON, stages - 1)
        yield draft | {"horizon": horizon}, wording.one_stage(horizon, words)
    if in_days and stages > 1:
        yield windows(1, stages)


def _gentler_sentence(asked: list[Draft], gentler: list[Draft]) -> str:
    first = next(new for old, new in zip(asked, gentler, strict=True) if new != old)
    factors = [1.0, *first["factors"].values()]
    return wording.gentler(first["name"], round(max(factors) / min(factors)))


def _gentler(policy: Draft, names: Names, words: Vocabulary) -> Draft:
    """A tilt towards what the policy would do, which needs only actions that staff do take."""
    if policy["kind"] == "fixed" and isinstance(policy["action"], str):
        if (place := find_level(policy["action"], names.actions)) is None:
            return policy
        name, factors = (
            wording.more_often(words.action_called(names.actions[place])),
            {policy["action"]: _GENTLE_FACTOR},
        )
    elif policy["kind"] == "shift" and len(names.actions) > 1:
        step = math.copysign(_GENTLE_FACTOR / (len(names.actions) - 1), policy["by"])
        name = wording.somewhat(policy["by"] > 0, words)
        factors = {action: round(_GENTLE_FACTOR ** (step * rank), 2) for rank, action in enumerate(names.actions)}
    else:
        return policy
    return {"name": name, "kind": "tilt", "factors": factors}


def _sounds_later(name: str) -> bool:
    words = set(header_words(name))
    return not words.isdisjoint(_LATER.split()) and words.isdisjoint(_EARLIER.split())

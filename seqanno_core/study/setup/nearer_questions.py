"""The nearest questions that the records can answer: with other periods, a change in one only, or a gentler policy.

Only checks that need no label choose among them, so no question is picked for its answer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.spelling import find_level
from seqanno_core.files.layouts.import_files import ImportFiles
from seqanno_core.files.layouts.panel import Names, panel_of
from seqanno_core.method.diagnostics.grades import SEVERITY
from seqanno_core.report.sentences import guiding_sentences as say
from seqanno_core.report.sentences.vocabulary import Vocabulary
from seqanno_core.spec import Spec, load_spec
from seqanno_core.study.setup.trying_out import Outlook, try_out

_MOST_OFFERED = 3
_GENTLE_FACTOR = 2.0
_HORIZON = 3
_FEWER = (6, 3, 2, 1)

Draft = dict[str, Any]


@dataclass(frozen=True)
class Alternative:
    change: str
    """How it differs from the question that was asked."""
    outlook: Outlook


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


def _tried(files: ImportFiles, spec: Spec, stages: int) -> Iterator[Alternative]:
    words = Vocabulary.of_spec(spec, stage_count=stages, some_leave=False)
    draft, fairer = _without_looking(spec.model_dump(mode="json", exclude_none=True))
    for periods, by_periods in _other_periods(draft, stages, words):
        try:
            panel = panel_of(files, load_spec(periods))
        except SeqannoError:
            continue
        gentler = [_gentler(policy, panel.names, words) for policy in periods["policy"]]
        for policies in [periods["policy"], gentler][: 1 + (gentler != periods["policy"])]:
            by_policy = _softening(periods["policy"], gentler) if policies is gentler else ""
            if not (changes := [change for change in (fairer, by_periods, by_policy) if change]):
                continue
            try:
                yield Alternative(" ".join(changes), try_out(panel, load_spec(periods | {"policy": policies})))
            except SeqannoError:  # such as a policy that names a stage which is gone
                continue


def _without_looking(draft: Draft) -> tuple[Draft, str]:
    log = draft.get("log")
    if not log or (log["reward"] in ("mean", "last") and log["empty_windows"] == "carry"):
        return draft, ""
    rollup = "mean" if draft["reward"]["kind"] == "number" else "last"
    return draft | {"log": log | {"reward": rollup, "silver": rollup, "empty_windows": "carry"}}, say.fairer(rollup)


def _other_periods(draft: Draft, stages: int, words: Vocabulary) -> Iterator[tuple[Draft, str]]:
    """The same, half as many of twice the length, fewer and fewer, a change at one, and one long one."""
    log = draft.get("log")

    def windows(count: int, length: int = 1) -> tuple[Draft, str]:
        if not log:
            return draft | {"keep_stages": count}, say.fewer(count, words)
        days = log["window_days"] * length
        changed = draft | {"log": log | {"windows": count, "window_days": days}}
        if length == 1:
            return changed, say.fewer(count, words)
        return changed | {"names": draft.get("names", {}) | {"stage": "period"}}, say.longer(count, days)

    yield draft, ""
    if log and stages > 2:
        yield windows(math.ceil(stages / 2), 2)
    yield from (windows(count) for count in _FEWER if count < stages)
    if stages > 1 and "horizon" not in draft:
        horizon = min(_HORIZON, stages - 1)
        yield draft | {"horizon": horizon}, say.one_stage(horizon, words)
    if log and stages > 1:
        yield windows(1, stages)


def _softening(asked: list[Draft], gentler: list[Draft]) -> str:
    first = next(new for old, new in zip(asked, gentler, strict=True) if new != old)
    factors = [1.0, *first["factors"].values()]
    return say.gentler(first["name"], round(max(factors) / min(factors)))


def _gentler(policy: Draft, names: Names, words: Vocabulary) -> Draft:
    """A tilt towards what the policy would do, which needs only actions that staff do take."""
    if policy["kind"] == "fixed" and isinstance(policy["action"], str):
        if (place := find_level(policy["action"], names.actions)) is None:
            return policy
        name, factors = say.more_often(words.action_called(names.actions[place])), {policy["action"]: _GENTLE_FACTOR}
    elif policy["kind"] == "shift" and len(names.actions) > 1:
        step = math.copysign(_GENTLE_FACTOR / (len(names.actions) - 1), policy["by"])
        name = say.somewhat(policy["by"] > 0, words)
        factors = {action: round(_GENTLE_FACTOR ** (step * rank), 2) for rank, action in enumerate(names.actions)}
    else:
        return policy
    return {"name": name, "kind": "tilt", "factors": factors}

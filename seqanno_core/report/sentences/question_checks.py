"""The checks that only some questions need. None names a group, since a small one could be recognised."""

from collections.abc import Sequence

import numpy as np

from seqanno_core import phrases
from seqanno_core.method.diagnostics.artefacts import FEW_EMPTY
from seqanno_core.method.diagnostics.diagnosis import Diagnosis
from seqanno_core.method.diagnostics.earlier_sample import EarlierSample
from seqanno_core.method.diagnostics.group_facts import TILT_WARN, GroupFacts
from seqanno_core.method.problem import Problem
from seqanno_core.report.sentences.check import Check
from seqanno_core.spec.model import Outcome
from seqanno_core.vocabulary import Vocabulary

NO_ACTION = "This study compares no actions."


def question_checks(diagnosis: Diagnosis, words: Vocabulary) -> list[Check]:
    adjusts = not words.describes or words.leavers == "lost"
    checks = [_groups(diagnosis.groups, words)] if diagnosis.groups and adjusts else []
    if diagnosis.weight_tilt is not None:
        checks.append(_survey_weights(diagnosis.weight_tilt, words))
    if diagnosis.earlier_sample:
        checks.append(_earlier_sample(diagnosis.earlier_sample))
    return checks


def further_outcome_check(outcome: str, checks: Sequence[Check] | None) -> Check:
    """`checks` are those made again for that outcome; None if it has no label. They cannot fail the main answer."""
    name = f"Outcome “{outcome}”"
    if checks is None:
        return Check(name, "warn", f"No record has a label for “{outcome}”.", "Have them read again for it.")
    objections = [check for check in checks if check.status != "pass"]
    if not objections:
        return Check(name, "pass", "The checks that depend on the outcome pass for this one too.")
    detail = " ".join([f"For “{outcome}” only:", *(check.detail for check in objections)])
    return Check(name, "warn", detail, " ".join(dict.fromkeys(check.remedy for check in objections)))


def empty_windows(outcome: Outcome, problem: Problem) -> list[Check]:
    """A warning if many of a log's windows got a value for this outcome that nobody chose."""
    data, stage = problem.data, problem.spec.names.stage or "window"
    share = np.count_nonzero(data.rewarded & (data.held == outcome.when_empty)) / max(data.rewarded.sum(), 1)
    if problem.spec.log is None or outcome.empty_reward is not None or share <= FEW_EMPTY:
        return []
    empty = f"{phrases.percent(share)} of {phrases.plural(stage)}"
    detail = f"{empty} have nothing to read, and count as {outcome.when_empty:g}."
    remedy = (
        f"Amend the study to read such a {stage} from the last note before it, or to say what this outcome is then."
    )
    return [Check("Empty windows", "warn", detail, remedy)]


def _groups(groups: Sequence[GroupFacts], words: Vocabulary) -> Check:
    problems, remedies = [], []
    if confounded := [f"“{each.grouping.column}”" for each in groups if each.confounded]:
        problems.append(
            f"The groups of {phrases.listed(confounded)} differ in who gets which action, or in who leaves, beyond "
            "what the other columns explain. That can bias the result for each group and for everyone."
        )
        remedies.append(
            "If that column was known before the action, amend the study to say so. If it came afterwards, do not "
            "compare its groups."
        )
    for each in groups:
        if thin := int((each.thin & ~each.small).any(0).sum()):
            problems.append(
                f"In {thin} of the groups of “{each.grouping.column}”, too few {words.units} were treated as a policy "
                "would treat them."
            )
            remedies.append("Do not quote the groups marked “little overlap”, or merge them into larger ones.")
    if not problems:
        return Check("Groups", "pass", "No group is seen to differ in its actions or its leavers beyond the state.")
    return Check("Groups", "warn", " ".join(problems), " ".join(dict.fromkeys(remedies)))


def _survey_weights(tilt: float, words: Vocabulary) -> Check:
    name = "Survey weights"
    if tilt <= TILT_WARN:
        return Check(name, "pass", "The weights say nothing about the action that the other columns do not.")
    detail = (
        f"{phrases.capitalised(words.units)} with larger survey weights got different actions, for reasons that the "
        "other columns do not explain, which can bias the result."
    )
    return Check(name, "warn", detail, "Add the columns that the weights were made from to those known beforehand.")


def _earlier_sample(sample: EarlierSample) -> Check:
    name = "Earlier sample"
    if sample.status == "pass":
        return Check(name, "pass", f"Its {sample.labels:,} labels look like a random sample at the stated chance.")
    problems = []
    if sample.miscounted:
        problems.append(f"The stated chance would give about {sample.expected:,.0f} labels, not {sample.labels:,}.")
    if sample.unlike:
        problems.append("The records that were labelled earlier differ from the rest by more than chance allows.")
    remedy = (
        "Correct the chance. If the records were not picked at random, amend the study to give no chance: their "
        "labels still count, and a new draw covers the rest."
    )
    return Check(name, sample.status, " ".join(problems), remedy)

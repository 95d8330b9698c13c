"""Groups that are too thin for a figure of their own. They are marked where shown, and leave the verdict alone."""

import numpy as np

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.answers import by_group
from seqanno_core.method.problem import FEWEST_IN_A_GROUP, Grouping
from seqanno_core.method.screening import FEWEST_LABELS
from seqanno_core.method.trajectories import Mask

AIM_AT_GROUPS = Remedy("Aim further labels at the groups", (), "aim", "groups")


def _short_of_labels(case: Case, grouping: Grouping) -> Mask:
    if case.estimation is None:
        return np.zeros(len(grouping.levels), bool)
    drawable = case.problem.data.open
    if case.problem.spec.describes_periods:  # the latest is the one that is reported
        drawable = drawable & (np.arange(drawable.shape[1]) == np.flatnonzero(case.problem.data.rewarded.any(0))[-1])
    labels, possible = (grouping.total(records.sum(1)) for records in (case.labels.known & drawable, drawable))
    return labels < np.minimum(FEWEST_LABELS, possible)


@rule("Thin groups", "progress")
def thin_groups(case: Case) -> Message | None:
    """Names no group, since a small one could be recognised. Those of only a few units cannot be helped."""
    problem, said, advice = case.problem, [], []
    little_overlap, few_labels = {}, {}
    for grouping in problem.groupings:
        large, column = grouping.sizes >= FEWEST_IN_A_GROUP, grouping.column
        if count := int((by_group.thin_groups(problem, case.analysis.weights, grouping) & large).any(0).sum()):
            little_overlap[column] = count
            said.append(
                f"In {count} of the groups of “{column}”, too few {case.words.units} were treated as a policy would "
                "treat them."
            )
        if count := int((_short_of_labels(case, grouping) & large).sum()):
            few_labels[column] = count
            said.append(f"{phrases.count(count, 'group')} of “{column}” got too few labels to be tested.")
    if not said:
        return None
    if little_overlap:
        advice.append("Do not quote the groups marked “little overlap”, or merge them into larger ones.")
    aims = bool(few_labels) and problem.spec.aim != "groups"
    if few_labels:
        advice.append("Aim the labels at the groups, and top up." if aims else "Top up the budget.")
    fields = {"little_overlap": little_overlap, "few_labels": few_labels}
    return Message("thin groups", " ".join(said), "", (AIM_AT_GROUPS,) * aims, advice=" ".join(advice), fields=fields)

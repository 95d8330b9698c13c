"""Whether a suggested rule is still judged only on units that had no part in choosing it."""

from seqanno_core.checks.check import Case, rule
from seqanno_core.files.rules import CHOOSERS_JUDGE, fingerprint, saved_rules
from seqanno_core.messages import Message


@rule("Units that judge a rule", "labelling", needs="study")
def judging_units(case: Case) -> Message | None:
    """A unit's side follows from its cluster's name, so an amendment can move it."""
    mixed = {mark for details in case.study.history["details"] for mark in details.get(CHOOSERS_JUDGE, [])}
    saved = saved_rules(case.problem.spec).values()
    if not (name := next((each.name for each in saved if fingerprint(each) in mixed), None)):
        return None
    cause = (
        f"Since an amendment changed their clusters, some {case.words.units} who helped to choose “{name}” now also "
        "judge it, so it may look better than it is."
    )
    advice = "Remove that policy, and ask for a new suggestion."
    return Message("choosers judge", cause, status="warn", advice=advice)

"""Whether the question was changed once its answer could be seen, and so may have been picked for that answer."""

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, grade
from seqanno_core.vocabulary import plain_parts


@rule("Amendments", "labelling", needs="study")
def amendments(case: Case) -> Message:
    """More records are harmless. Dropping or altering a policy counts even without an amendment."""
    entries, history = case.study.amendments, case.study.history
    late = [part for each in history["details"] if each.get("after_results") for part in each.get("question", [])]
    if entries.empty and not late:
        return skipped("The study was not amended.")
    latest = entries["details"].iloc[-1] if len(entries) else {}
    erasures, set_aside = int((entries["event"] == "erased").sum()), latest.get("set_aside", 0)
    amended, erased = phrases.count(len(entries) - erasures, "amendment"), phrases.count(erasures, "erasure")
    said = [f"The study has had {amended} and {erased}."] if len(entries) else []
    if set_aside:
        said.append(f"That set aside {phrases.count(set_aside, 'label')}.")
    if late:
        said.append(f"The question was changed after a result could be seen: {plain_parts(late)}.")
    advice = (
        "A question that is chosen for its answer proves little. Report the earlier result too, and why it changed."
    )
    fields = {"changed_late": late, "erasures": erasures, "set_aside": set_aside}
    return Message("amended", " ".join(said), status=grade(bool(late)), advice=advice, fields=fields)

"""Publishing a calendar period's figures."""

from seqanno_core.checks.verdict import Verdict
from seqanno_core.errors import SeqannoError
from seqanno_core.method.answers.by_period import CHANGE
from seqanno_core.method.estimate.figures import FIGURES
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.study.json_values import plain
from seqanno_core.study.published import PUBLISHED, Published, meaning_of
from seqanno_core.study.snapshot import Snapshot, period_place
from seqanno_core.study.standing import more_to_draw
from seqanno_core.study.store.history import Change

_AS_REPORTED = [*FIGURES, "records", "labels", *CHANGE, "caution"]


def change_to_publish(snapshot: Snapshot, period: str, verdict: Verdict) -> Change | None:
    """None if the period is published already."""
    names, place = snapshot.problem.stage_names, period_place(snapshot.problem, period)
    name = names[place]
    if name in Published.of(snapshot).entries:
        return None
    rows = snapshot.answers.periods.set_index("period")
    latest = snapshot.batches["period"].iloc[-1] if len(snapshot.batches) else None
    if name not in rows.index or (more_to_draw(snapshot) and latest in (None, name)):
        raise SeqannoError(f"The labelling of {name} is not finished. Draw and label the rest of it first.")
    if place and snapshot.sample.unsampled_since_first[place - 1]:
        raise SeqannoError(f"{name} would be published without its change. Draw and label {names[place - 1]} first.")
    if snapshot.last_recheck and snapshot.double_coding.unsettled:
        raise SeqannoError("The recheck corrects the figures only once its differences are settled. Settle them first.")
    if verdict.status == "fail" or not snapshot.estimation.valid_interval:
        raise SeqannoError(
            "A figure is published only with an interval, and a verdict that does not fail. See the audit."
        )
    details = {"period": name, "confidence": snapshot.estimation.confidence, "verdict": verdict.status}
    details |= {"meaning": meaning_of(snapshot.spec), "population": snapshot.spec.population}
    details["figures"] = plain(rows.loc[name, _AS_REPORTED].to_dict())
    # The history outlasts an erasure, so it gets no figure about a handful of people.
    groups = snapshot.answers.period_groups
    groups = groups[(groups["period"] == name) & (groups["records"] >= FEWEST_IN_A_GROUP)]
    details["groups"] = plain(groups[["column", "level", *_AS_REPORTED]])
    return Change(PUBLISHED, f"Published the figures of {name}.", details, {})

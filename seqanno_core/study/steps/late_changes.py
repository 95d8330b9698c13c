"""What the history records of a spec that changes after labels or results, for the checks to read."""

import hashlib
from typing import Any

from seqanno_core.checks.coding_guide import GUIDE, open_changes
from seqanno_core.estimands import ESTIMAND_KEYS
from seqanno_core.spec import Spec
from seqanno_core.study.steps.status import status_of
from seqanno_core.study.store.ledger import Ledger

NARROWED = "The question was changed after a result could be seen, so the verdict says so from now on."
_MEANINGS = {
    False: "The coding guide means the same as before, so the labels stand.",
    True: "The coding guide's meaning has changed, so the verdict warns that earlier labels measure something else.",
    None: "Labels were given under the earlier coding guide. The verdict warns until you say that it means the same.",
}


def results_seen(ledger: Ledger) -> bool:
    """Whether an estimate could have been read: now, or before an earlier amendment or a top-up."""
    earlier = any(details.get("after_results") for details in ledger.history["details"])
    return bool(earlier or status_of(ledger).step == "results" or (ledger.batches["kind"] == "top-up").any())


def narrows_policies(old: Spec, new: Spec) -> bool:
    """Whether a policy is no longer reported. Adding, renaming and reordering hide nothing."""
    kept = [policy.model_dump(exclude={"name"}) for policy in new.policy]
    return any(policy.model_dump(exclude={"name"}) not in kept for policy in old.policy)


def narrowing_facts(ledger: Ledger, spec: Spec) -> dict[str, Any]:
    """As an amendment would record it."""
    old = ledger.definition.spec
    parts = ["policy"] * narrows_policies(old, spec)
    parts += [key for key in ("discount", *ESTIMAND_KEYS) if getattr(old, key) != getattr(spec, key)]
    return {"question": parts, "after_results": True} if parts and results_seen(ledger) else {}


def guide_facts(ledger: Ledger, spec: Spec, meaning_changed: bool | None = None) -> dict[str, Any]:
    """Empty unless the guide changes after labelling, or this is a new answer about an earlier change."""
    before, after = (_hash(each.annotation.guide) for each in (ledger.definition.spec, spec))
    if before != after:
        matters = not ledger.answered.empty
    else:
        answers = [each["meaning_changed"] for each in open_changes(ledger.history)]
        matters = meaning_changed is not None and any(answer != meaning_changed for answer in answers)
    facts = {"before": before, "after": after, "labels": len(ledger.answered), "meaning_changed": meaning_changed}
    return {GUIDE: facts} if matters else {}


def late_sentences(details: dict[str, Any]) -> list[str]:
    """To follow the summary of a change of the spec."""
    of_guide = [_MEANINGS[details[GUIDE]["meaning_changed"]]] if GUIDE in details else []
    return of_guide + [NARROWED] * bool(details.get("after_results"))


def _hash(guide: str) -> str:
    """The same however the words are spaced."""
    return hashlib.sha256(" ".join(guide.split()).encode(errors="replace")).hexdigest()[:12]

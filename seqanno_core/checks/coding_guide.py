"""Whether the coding guide changed its meaning after labelling, so that the labels measure two different things."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule
from seqanno_core.messages import Message

GUIDE = "guide"
"""In the details of an entry that changed the guide after labelling, or that says what such a change meant: the hashes
`before` and `after`, the `labels` that were back, and `meaning_changed`, which is None if nobody said."""
GUIDE_QUESTION = "Did the coding guide's meaning change, so that an expert might now label the same note differently?"
"""What is asked when the guide changes after labelling."""


def open_changes(history: pd.DataFrame) -> list[Mapping[str, Any]]:
    """The changes of the guide that may have changed its meaning, oldest first.

    One is closed by putting the guide back before any further label. An answer on its own is about all that are open.
    """
    changes: list[Mapping[str, Any]] = []
    for change in (details[GUIDE] for details in history["details"] if GUIDE in details):
        undone = [each["before"] == change["after"] and each["labels"] == change["labels"] for each in changes]
        if change["before"] == change["after"]:
            changes = [{**each, "meaning_changed": True} for each in changes if change["meaning_changed"]]
        elif any(undone):
            del changes[undone.index(True) :]
        elif change["meaning_changed"] is not False:
            changes.append(change)
    return changes


def is_unanswered(history: pd.DataFrame) -> bool:
    """Whether the guide was changed after labelling, and nobody has said whether its meaning changed."""
    return any(each["meaning_changed"] is None for each in open_changes(history))


@rule("Coding guide", "labelling", needs="study")
def coding_guide(case: Case) -> Message | None:
    history = case.study.history
    if not any(GUIDE in details for details in history["details"]):
        return None
    if not (changes := open_changes(history)):
        return Message.note("guide reworded", "The coding guide was changed after labelling, but means the same.")
    known = [each for each in changes if each["meaning_changed"]]
    labels = (known or changes)[-1]["labels"]
    after, fields = f"after {phrases.count(labels, 'label')} had come back", {"labels": labels}
    if known:
        cause = f"The coding guide's meaning was changed {after}, so earlier and later labels measure different things."
        advice = "Create a new study for the new meaning. Put the earlier guide back here before any more labelling."
        return Message("guide's meaning changed", cause, advice=advice, fields=fields)
    cause = f"The coding guide was changed {after}, and nobody has said whether its meaning changed."
    return Message("guide changed", cause, advice="Say whether it did, where you change the guide.", fields=fields)

"""Saying which words of a conversation a reply's outcome is read from, for lists of messages and for rows of them."""

from collections.abc import Iterable

from seqanno_core.files.read.messages_in_cells import is_helper
from seqanno_core.messages import Message, Remedy

PAIRING = "turns paired"
WITH_WORDS_BEFORE = "Each reply is paired with the words before it, so the outcome is the reply itself."
WITH_NEXT_TURN = "Each reply is paired with the other speaker's next turn, which is the outcome."


def pairing_by_default(roles: Iterable[str]) -> Message:
    """For a spec that does not say. A model's reply is usually judged itself, but a counsellor's by what follows it."""
    if not any(map(is_helper, roles)):
        return Message.note(PAIRING, WITH_WORDS_BEFORE, outcome="reply")
    return Message.doubt(
        PAIRING,
        WITH_WORDS_BEFORE,
        "If the outcome is how the other speaker responds, each label would be about words from before the action.",
        Remedy("Take the outcome from the other speaker's next turn", ("turns",), "outcome", "next"),
    )

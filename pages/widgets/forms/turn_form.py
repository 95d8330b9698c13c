"""How a conversation's turns are paired, and what is known from the turn before."""

from collections.abc import Iterable, Mapping

from pages.widgets import text
from pages.widgets.forms.fields import Fields
from seqanno_core.guessing import Table
from seqanno_core.spec.layout import SPEAKER_IN_LISTS

OUTCOMES = {
    "reply": "The reply itself, such as how good a chatbot's answer is",
    "next": "The other speaker's next turn, such as how a client responds to a counsellor",
}
PAIRINGS = {
    "reply": "Experts will read each reply with the words before it.",
    "next": "Experts will read each reply with the answer that it got.",
}
UNANSWERED = {"drop": "Leave it out", "keep": "Label it too: the silence is an outcome"}


def from_lists(table: Table) -> bool:
    """Whether the table's rows were split from lists of messages, which say by themselves who is speaking."""
    return table.detected.get("chats") in ("turns", "speakers")


def layouts_for(table: Table, layouts: Mapping[str, str]) -> dict[str, str]:
    """Rows that were split from lists are turns already."""
    if not from_lists(table):
        return dict(layouts)
    return {"turns": "A list of messages for each conversation", "log": layouts["log"]}


def layout_of(start: Mapping[str, object], layouts: Mapping[str, str]) -> str:
    """The layout that these answers have chosen, or else the first that is offered."""
    return next((name for name in layouts if name in start), next(iter(layouts)))


def ask_turns(turns: Fields, names: Iterable[str], has_speakers: bool) -> None:
    """Without speakers there is no other speaker's turn to take."""
    if has_speakers:
        outcome = turns.radio("outcome", "What is the outcome of a reply?", OUTCOMES)
        text.aside(PAIRINGS[outcome])
        if outcome == "next":
            turns.radio("unanswered", "If a conversation ends on a reply that got no answer", UNANSWERED)
    turns.several(
        "previous",
        "Which columns of the turn before were known when replying?",
        [name for name in names if name != SPEAKER_IN_LISTS],
        placeholder="None",
        help="Such as the client's last mood. They count as known before the action.",
    )

"""What is said to and about someone who labels one record at a time."""

from collections.abc import Sequence

from seqanno_core.files.cells.cell_values import describe_scale
from seqanno_core.phrases import capitalised, count, listed
from seqanno_core.spec import Scale
from seqanno_core.spec.naming import Naming

NO_TEXT = "The study holds no text for this record. Look it up in your own system."
NO_WAY_BACK = "There is no earlier answer of yours to go back to in this batch."
MORE_MAY_COME = "If more are drawn once the others have finished, they will appear here."
NEEDS_A_DECISION = "The next batch would cost more than was agreed, so whoever runs the study must draw it."
OUT_OF_TURN = (
    "That answer was not saved: records are read in the drawn order, and another comes first. Someone may have undone "
    "earlier answers."
)
ALREADY_LABELLED = "That answer was not saved: the record already has a label, which can no longer be changed here."
NOT_YOURS = "That answer was not saved: the record is not in your queue. It may have gone to someone else meanwhile."
NO_LONGER_NEEDED = (
    "That answer was not saved: the record is not waiting for a label. Its batch may have been closed, or "
    "the record changed or erased."
)

_OF_A_WINDOW = {
    "max": "Give the highest value that any of these notes shows.",
    "mean": "Give the average over these notes.",
    "sum": "Give the total over these notes.",
    "last": "Give the value that the last of these notes shows.",
}


def about(unit: str, stage: str, names: Naming, over_time: bool) -> str:
    who = f"{capitalised(names.unit or 'unit')} {unit}"
    return f"{who}, {names.stage or 'stage'} {stage}" if over_time else who


def period(stage: str, names: Naming) -> str:
    return f"{capitalised(names.stage or 'stage')} {stage}"


def of_a_window(rollup: str) -> str:
    return _OF_A_WINDOW[rollup]


def how_to_answer(scale: Scale) -> str:
    return capitalised(describe_scale(scale))


def off_scale(question: str, scale: str) -> str:
    which = "The answer" if question == "gold" else f'The answer for "{question}"'
    return f'{which} is not on the scale, so nothing was saved. Give {scale}, or "cannot tell".'


def other_questions(names: Sequence[str]) -> str:
    return f"Nothing was saved. Give one answer for each of: {', '.join(names)}."


def total_off_scale(total: float, scale: str) -> str:
    return (
        f"That answer was not saved: these notes would come to {total:g}, and together they must be {scale}. "
        "Give another, or go back and correct an earlier note."
    )


def answered_meanwhile(label: str) -> str:
    return (
        f"That answer was not saved: “{label}” was saved for this record under your name meanwhile, perhaps in another "
        "tab. Choose again to replace it, or keep it and go on."
    )


def stands_out(label: float) -> str:
    return f"Your last answer, {label:g}, is saved, but lies far from your others. If it was a slip, go back."


def how_to_work(typed: bool) -> str:
    giving = "Type a number and press Enter" if typed else "Press a level's key, or choose it"
    return f"{giving}. It is saved at once, and the next record appears."


def long_comment(most: int) -> str:
    return f"Nothing was saved: a comment may have {most:,} characters. Shorten it."


def took(annotator: str) -> str:
    return f"{annotator} took the next free items."


def labelled(annotator: str, item: str, note: int | None, correcting: bool) -> str:
    what = f"item {item}" if note is None else f"note {note} of item {item}"
    return f"{annotator} {'corrected their answer to' if correcting else 'labelled'} {what}."


def sitting(annotator: str) -> str:
    return f"{annotator}, in the browser"


def run_of_answers(annotators: Sequence[str], labels: int, corrections: int) -> str:
    corrected = f", with {count(corrections, 'correction')}" if corrections else ""
    return f"{listed(annotators)} labelled {count(labels, 'item')} in the browser{corrected}."


def pace(minutes: float, labels: int) -> str:
    time = "1 minute" if minutes == 1 else f"{minutes:g} minutes"
    return f"Annotators have taken {time} a label, measured over {count(labels, 'label')}."


def standing(annotator: str, done: int, left: int, free: int, with_others: int) -> str:
    """The first sentence that an annotator reads."""
    so_far = f"{annotator}, you have labelled {count(done, 'record')}"
    if left and free:
        return f"{so_far}, with {left + free:,} left to share with anyone else at work."
    if left:
        return f"{so_far}, with {left:,} to go."
    if free:
        return f"{annotator}, {count(free, 'record')} can be taken next."
    others = f" Others still have {count(with_others, 'record')}." if with_others else ""
    return f"{so_far}, and nothing is waiting for you.{others}"

"""A question's options as the Label page offers them, each with its key."""

from itertools import zip_longest
from typing import Any

from seqanno_core.report.sentences.desk_sentences import how_to_answer
from seqanno_core.report.sentences.phrases import capitalised
from seqanno_core.spec import Scale

DIGITS = "0123456789"
LETTERS = "qwertyuiopasdfghjklzvnm"
"""Along the keyboard's rows, without the keys for back, comment and "cannot tell"."""
CANNOT_TELL = {"value": "cannot tell", "label": "Cannot tell", "key": "x"}


def keys_of(scale: Scale) -> list[str]:
    """A digit is only ever the key of the level with that value, so that 2 cannot give a 2.5."""
    values = [f"{value:g}" for value in scale.choices.values()]
    by_value = set(values) <= set(DIGITS) and len(set(values)) == len(values)
    return values if by_value else list(LETTERS[: len(values)])


def question(name: str, scale: Scale) -> dict[str, Any]:
    labels = {"0": "No", "1": "Yes"} if scale.kind == "binary" else {}
    options = [
        {"value": level, "label": labels.get(level, level), "key": key}
        for level, key in zip_longest(scale.choices, keys_of(scale), fillvalue="")
    ]
    return {
        "name": name,
        "title": capitalised(getattr(scale, "name", "") or "label"),
        "options": options + [CANNOT_TELL] * (CANNOT_TELL["value"] not in scale.choices),
        "number": "" if scale.choices else how_to_answer(scale),
    }

"""What Label Studio is given: tasks as JSON, since its CSV import turns 007 into 7, and a labelling config."""

import json
import re
from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from seqanno_core.files.cells.cell_values import describe_scale
from seqanno_core.files.cells.spelling import number_text
from seqanno_core.files.sheets.sheet_format import is_needed
from seqanno_core.files.sheets.sheet_workbook import CANNOT_TELL, questions_of
from seqanno_core.spec import Scale, Spec

TASK_KEYS = ("item", "unit", "stage", "about", "text", "earlier", "guide", "assigned_to")
UNCLEAR = "_unclear"
"""After a number's control, the name of the box that says "cannot tell" in its place."""

_NOT_IN_XML = re.compile(r"[\x00-\x1f\ufffe\uffff]")
_AS_WRITTEN = ".lsf-htx-richtext { white-space: pre-wrap; }"


def controls_of(spec: Spec) -> dict[str, str]:
    """Each question's control. A user's name for a question may not be one that Label Studio takes."""
    return {header: f"question_{place}" if place else "gold" for place, header in enumerate(questions_of(spec))}


def shown(text: str) -> str:
    """A user's words in a config, where Label Studio would take $word for a key of the task.

    >>> shown("over $5")
    'over ＄5'
    """
    return _NOT_IN_XML.sub(" ", text).replace("$", "＄")


def write_tasks(tasks: Iterable[Mapping[str, str]]) -> bytes:
    return json.dumps([{"data": {key: task[key] for key in TASK_KEYS}} for task in tasks], indent=1).encode()


def is_task_list(content: bytes) -> bool:
    """Whether a file is tasks as they were written, with nothing added."""
    try:
        return content.startswith(b"[") and write_tasks(task["data"] for task in json.loads(content)) == content
    except (ValueError, TypeError, KeyError, RecursionError):
        return False


def write_config(spec: Spec) -> bytes:
    """The guide travels in the tasks, where it is plain text whatever it holds."""
    view = Element("View")
    SubElement(view, "Style").text = _AS_WRITTEN
    SubElement(view, "Header", value="$about")
    SubElement(view, "Text", name="note", value="$text")
    for (header, scale), control in zip(questions_of(spec).items(), controls_of(spec).values(), strict=True):
        _ask(view, control, scale, always=header == "gold" or (is_needed(scale, True) and is_needed(scale, False)))
    SubElement(view, "Header", value="Comment", size="5")
    SubElement(view, "TextArea", name="comment", toName="note", maxSubmissions="1", editable="true")
    folds = {"earlier": "Earlier notes"} if spec.annotation.earlier_notes else {}
    for key, title in (folds | {"guide": "Coding guide"}).items():
        SubElement(view, "Header", value=title, size="5")
        SubElement(view, "Text", name=f"{key}_text", value=f"${key}")
    indent(view)
    return tostring(view, encoding="unicode").encode() + b"\n"


def _ask(view: Element, control: str, scale: Scale, always: bool) -> None:
    title = getattr(scale, "name", "") or "Label"
    if not always:
        title += (
            " (needed only where the heading says “last”)" if is_needed(scale, True) else " (unless it says “last”)"
        )
    SubElement(view, "Header", value=shown(f"{title}: {describe_scale(scale)}"), size="5")
    if not scale.choices:
        limits = {
            end: number_text(limit) for end, limit in (("min", scale.min), ("max", scale.max)) if limit is not None
        }
        SubElement(view, "Number", {"name": control, "toName": "note", "step": "any", **limits})
        box = SubElement(view, "Choices", name=control + UNCLEAR, toName="note", choice="multiple")
        SubElement(box, "Choice", value=CANNOT_TELL)
        return
    required = {"required": "true"} if always else {}
    choices = SubElement(view, "Choices", {"name": control, "toName": "note", "choice": "single-radio", **required})
    for level in dict.fromkeys([*scale.choices, CANNOT_TELL]):
        # Left alone, Label Studio would give the key 1 to the level 0.
        key = {CANNOT_TELL: "x"}.get(level, level if re.fullmatch("[0-9]", level) else None)
        SubElement(choices, "Choice", {"value": shown(level)} | ({"hotkey": key} if key and control == "gold" else {}))

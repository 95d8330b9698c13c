"""Label Studio's formats: the tasks and labelling config that it is given, and the exports that come back.

Tasks go as JSON, since its CSV import turns 007 into 7. Its JSON, JSON-MIN and CSV exports are read as a sheet with one
row for each annotation.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import describe_scale
from seqanno_core.files.cells.spelling import number_text
from seqanno_core.files.read.records import RowNames
from seqanno_core.files.read.table import Table, Upload, read_table
from seqanno_core.files.sheets.sheet_format import is_needed
from seqanno_core.files.sheets.sheet_workbook import CANNOT_TELL, questions_of
from seqanno_core.spec import Scale, Spec
from seqanno_core.spec.layout import FileOptions

_TASK_KEYS = ("item", "unit", "stage", "about", "text", "earlier", "guide", "assigned_to")
_UNCLEAR = "_unclear"
"""After a number's control, the name of the box that says "cannot tell" in its place."""

_NOT_IN_XML = re.compile(r"[\x00-\x1f\ufffe\uffff]")
_AS_WRITTEN = ".lsf-htx-richtext { white-space: pre-wrap; }"

_CSV_MARKS = (b"annotation_id", b"lead_time", b"item")
_JSON_MARKS = (b'"annotations"', b'"annotation_id"', b'"assigned_to"')
_EXPORT_AGAIN = "Export the project from Label Studio again, as JSON or CSV. Nothing was saved."

_FlatAnnotation = dict[str, Any]
"""One annotation as JSON-MIN gives it: the task's data and id, a value for each control, and who made it when."""


@dataclass(frozen=True)
class Export:
    """The annotations that came back from Label Studio."""

    table: Table
    """In the order in which the annotations were made. Its rows are numbered by task."""
    who: pd.DataFrame
    """For each row of the table: `task`, `user`, `assigned_to` and `seconds`."""
    skipped: int
    """Tasks that were skipped, and that nobody answered."""


def write_tasks(tasks: Iterable[Mapping[str, str]]) -> bytes:
    """The file of tasks to import into Label Studio."""
    return json.dumps([{"data": {key: task[key] for key in _TASK_KEYS}} for task in tasks], indent=1).encode()


def is_task_list(content: bytes) -> bool:
    """Whether a file is tasks as they were written, with nothing added."""
    try:
        return content.startswith(b"[") and write_tasks(task["data"] for task in json.loads(content)) == content
    except (ValueError, TypeError, KeyError, RecursionError):
        return False


def write_config(spec: Spec) -> bytes:
    """The labelling config, as XML. The guide travels in the tasks, where it is plain text whatever it holds."""
    view = Element("View")
    SubElement(view, "Style").text = _AS_WRITTEN
    SubElement(view, "Header", value="$about")
    SubElement(view, "Text", name="note", value="$text")
    for (header, scale), control in zip(questions_of(spec).items(), _controls_of(spec).values(), strict=True):
        _add_question(
            view, control, scale, always=header == "gold" or (is_needed(scale, True) and is_needed(scale, False))
        )
    SubElement(view, "Header", value="Comment", size="5")
    SubElement(view, "TextArea", name="comment", toName="note", maxSubmissions="1", editable="true")
    folds = {"earlier": "Earlier notes"} if spec.annotation.earlier_notes else {}
    for key, title in (folds | {"guide": "Coding guide"}).items():
        SubElement(view, "Header", value=title, size="5")
        SubElement(view, "Text", name=f"{key}_text", value=f"${key}")
    indent(view)
    return tostring(view, encoding="unicode").encode() + b"\n"


def read_export(upload: Upload, spec: Spec, options: FileOptions) -> Export | None:
    """The annotations in an export; None for a file that is not from Label Studio."""
    try:
        found = _annotations(upload, options)
        return None if found is None else _as_sheet(upload, found, spec)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        if isinstance(error, SeqannoError):
            raise
        raise SeqannoError(f"{upload.name} is cut short, or is not as Label Studio wrote it. {_EXPORT_AGAIN}") from None


def _controls_of(spec: Spec) -> dict[str, str]:
    """Each question's control. A user's name for a question may not be one that Label Studio takes."""
    return {header: f"question_{place}" if place else "gold" for place, header in enumerate(questions_of(spec))}


def _escape(text: str) -> str:
    """A user's words in a config, where Label Studio would take $word for a key of the task.

    >>> _escape("over $5")
    'over ＄5'
    """
    return _NOT_IN_XML.sub(" ", text).replace("$", "＄")


def _add_question(view: Element, control: str, scale: Scale, always: bool) -> None:
    title = getattr(scale, "name", "") or "Label"
    if not always:
        title += (
            " (needed only where the heading says “last”)" if is_needed(scale, True) else " (unless it says “last”)"
        )
    SubElement(view, "Header", value=_escape(f"{title}: {describe_scale(scale)}"), size="5")
    if not scale.choices:
        limits = {
            end: number_text(limit) for end, limit in (("min", scale.min), ("max", scale.max)) if limit is not None
        }
        SubElement(view, "Number", {"name": control, "toName": "note", "step": "any", **limits})
        box = SubElement(view, "Choices", name=control + _UNCLEAR, toName="note", choice="multiple")
        SubElement(box, "Choice", value=CANNOT_TELL)
        return
    required = {"required": "true"} if always else {}
    choices = SubElement(view, "Choices", {"name": control, "toName": "note", "choice": "single-radio", **required})
    for level in dict.fromkeys([*scale.choices, CANNOT_TELL]):
        # Left alone, Label Studio would give the key 1 to the level 0.
        key = {CANNOT_TELL: "x"}.get(level, level if re.fullmatch("[0-9]", level) else None)
        SubElement(
            choices, "Choice", {"value": _escape(level)} | ({"hotkey": key} if key and control == "gold" else {})
        )


def _annotations(upload: Upload, options: FileOptions) -> list[_FlatAnnotation] | None:
    start = upload.content[:4096].removeprefix(b"\xef\xbb\xbf").lstrip()
    if start.rstrip() == b"[]":
        raise SeqannoError(f"{upload.name} holds no task. Export the project once some tasks are annotated.")
    if start.startswith(b"[") and any(mark in upload.content for mark in _JSON_MARKS):
        tasks = json.loads(upload.content)
        if all(set(task) == {"data"} for task in tasks):
            raise SeqannoError(f"{upload.name} holds the tasks that go to Label Studio, and no labels. {_EXPORT_AGAIN}")
        return [flat for task in tasks for flat in (_flattened(task) if "annotations" in task else [task])]
    if not start.startswith((b"[", b"{")) and all(mark in start.partition(b"\n")[0] for mark in _CSV_MARKS):
        frame = read_table(upload, options, ["item", "annotation_id"]).frame
        return frame.astype(object).where(frame.notna(), None).to_dict("records")
    return None


def _flattened(task: Mapping[str, Any]) -> Iterator[_FlatAnnotation]:
    """A skip may still hold a result, which is left out. So are drafts and predictions."""
    about = {**task["data"], "id": task["id"]}
    own = {key: about.get(key) for key in ("id", "item", "unit", "stage", "assigned_to")}
    if not task["annotations"]:
        yield own
    for annotation in task["annotations"]:
        if annotation.get("was_cancelled"):
            yield own | {"skipped": True}
            continue
        results = {each["from_name"]: each["value"] for each in annotation["result"] if "from_name" in each}
        made = {key: annotation.get(key) for key in ("created_at", "lead_time")}
        yield results | own | made | {"annotation_id": annotation["id"], "annotator": annotation.get("completed_by")}


def _as_sheet(upload: Upload, found: list[_FlatAnnotation], spec: Spec) -> Export:
    found = sorted(found, key=lambda flat: (flat.get("created_at") or "", float(flat.get("annotation_id") or 0)))
    rows = [_row(upload.name, flat, spec) for flat in found]
    annotated = [row for row, flat in zip(rows, found, strict=True) if flat.get("annotation_id")]
    if annotated and not any(row["gold"] for row in annotated):
        raise SeqannoError(
            f'{upload.name} has annotations, but none with an answer called "gold". Give the project the labelling '
            "config that goes with these tasks. Nothing was saved."
        )
    tasks = np.array([int(flat["id"]) for flat in found], int)
    table = Table(
        frame=pd.DataFrame(rows, dtype="str").replace("", None),
        rows=tasks,
        detected={"format": "JSON"},
        row_names=RowNames("task"),
        name=upload.name,
        options=FileOptions(decimal="."),
        file_hashes=(upload.sha256,),
    )
    who = {
        "task": tasks,
        "user": [_user(flat.get("annotator")) for flat in found],
        "assigned_to": [_plain(flat.get("assigned_to")) for flat in found],
        "seconds": [float(flat.get("lead_time") or 0) for flat in found],
    }
    skipped = {row["item"] for row, flat in zip(rows, found, strict=True) if flat.get("skipped")}
    return Export(table, pd.DataFrame(who), len(skipped - {row["item"] for row in annotated if row["gold"]}))


def _row(file: str, flat: _FlatAnnotation, spec: Spec) -> dict[str, str]:
    where = f"{file}, task {int(flat['id'])}"
    row = {key: _plain(flat.get(key)) for key in ("item", "unit", "stage")}
    if not row["item"]:
        raise SeqannoError(
            f'{where}: it has no "item", so it is not one of this study\'s tasks. Delete it in Label Studio, and '
            "export again. Nothing was saved."
        )
    for (header, scale), control in zip(questions_of(spec).items(), _controls_of(spec).values(), strict=True):
        given = _values(flat.get(control, flat.get(header))) + _values(flat.get(control + _UNCLEAR))
        if len(given) > 1:
            raise SeqannoError(
                f'{where}, column {header}: it has several answers, such as a number beside "{CANNOT_TELL}". Keep one '
                "in Label Studio, and export again. Nothing was saved."
            )
        row[header] = _level(given[0], scale) if given else ""
    return row | {"comment": "; ".join(_values(flat.get("comment")))}


def _values(cell: Any) -> list[str]:
    """A control's answers, however they are wrapped.

    >>> _values('[{"number":3}]'), _values({"choices": ["low"]}), _values("[sic]")
    (['3'], ['low'], ['[sic]'])
    """
    if isinstance(cell, str) and cell.startswith(('[{"', '{"')):
        with suppress(ValueError):
            cell = json.loads(cell)
    if isinstance(cell, Mapping):
        return [value for kind in ("choices", "number", "rating", "text") for value in _values(cell.get(kind))]
    if isinstance(cell, list):
        return [value for part in cell for value in _values(part)]
    return [text] if (text := _plain(cell)) else []


def _plain(cell: Any) -> str:
    if cell is None:
        return ""
    text = number_text(cell) if isinstance(cell, float) else str(cell)
    return text.encode(errors="replace").decode().replace("\0", "").strip()


def _level(answer: str, scale: Scale) -> str:
    return next((level for level in scale.choices if _escape(level) == answer), answer)


def _user(made_by: Any) -> str:
    """A number in most exports, and an object in some."""
    if isinstance(made_by, Mapping):
        made_by = made_by.get("id") or made_by["email"]
    name = _plain(made_by)
    return f"Label Studio user {name}" if name.isdecimal() else name

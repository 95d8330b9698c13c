"""Label Studio's formats: the tasks and labelling config that it is given, and the exports that come back.

Tasks go as JSON, since its CSV import turns 007 into 7. Its exports and its storage are read as a sheet with one row
for each annotation.
"""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import describe_scale
from seqanno_core.files.cells.spelling import number_text
from seqanno_core.files.read.records import RowNames
from seqanno_core.files.read.table import Table, Upload
from seqanno_core.files.sheets.sheet_format import SheetTables, is_needed
from seqanno_core.files.sheets.sheet_workbook import CANNOT_TELL, questions_of
from seqanno_core.files.sheets.studio_files import (
    FlatAnnotation,
    Found,
    annotations_in_table,
    find_annotations,
    refusing_other_shapes,
)
from seqanno_core.spec import Scale, Spec
from seqanno_core.spec.layout import FileOptions

_TASK_KEYS = ("item", "unit", "stage", "about", "text", "earlier", "guide", "assigned_to")
_UNCLEAR = "_unclear"
"""After a number's control, the name of the box that says "cannot tell" in its place."""

_NOT_IN_XML = re.compile(r"[\x00-\x1f\ufffe\uffff]")
_AS_WRITTEN = ".lsf-htx-richtext { white-space: pre-wrap; }"

_NO_TIME = datetime.min.replace(tzinfo=UTC)
"""Stands for a time that an export leaves out, so that the annotations' numbers decide their order."""


@dataclass(frozen=True)
class Export:
    """The annotations that came back from Label Studio."""

    table: Table
    """In the order in which the annotations were made. Its rows are numbered by task."""
    who: pd.DataFrame
    """For each row of the table: `task`, `user`, `assigned_to`, `seconds`, `edited` (its rank by the time of its last
    edit), `submitted` (false for a skip or an untouched task), and two marks of a 0 from a Number box, which may have
    been cleared: `zero_kept` where it was read as 0, and `zero_dropped` where it is off the scale and read as blank."""
    skipped: int
    """Tasks that were skipped, and that nobody answered."""
    unread: tuple[str, ...] = ()
    """The files of an archive or a folder that hold no annotation."""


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
    found = find_annotations(upload, options)
    return _as_sheet(upload.name, upload.sha256, found, spec) if found.annotations else None


def export_among(sheets: SheetTables, spec: Spec) -> Export | None:
    """The annotations of a CSV export that has become a workbook or a DataFrame; None for ordinary sheets."""
    tables = [annotations_in_table(table) for table in sheets.tables.values()]
    if not all(tables):
        return None
    unread = [f"{sheets.name}, {tab.title}" for tab in sheets.unread]
    return _as_sheet(sheets.name, sheets.sha256, Found([flat for each in tables for flat in each], unread), spec)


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
        # Not a Number box, which stores 0 when it is cleared.
        SubElement(view, "TextArea", name=control, toName="note", rows="1", maxSubmissions="1", editable="true")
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


def _as_sheet(name: str, sha256: str, found: Found, spec: Spec) -> Export:
    with refusing_other_shapes(name):
        flats = _latest_versions(found.annotations)
        read = pd.DataFrame([_row(flat, spec) for flat in flats])
        by_last_edit = sorted(range(len(flats)), key=lambda place: _when_edited(flats[place]))
        who = pd.DataFrame([_who(flat) for flat in flats]).assign(edited=np.argsort(by_last_edit))
        tasks = who["task"].to_numpy(np.int64)
    cells = pd.DataFrame(read["cells"].tolist(), dtype="str")
    answered = cells["gold"] != ""
    if who["submitted"].any() and not (answered | read["zero_dropped"]).any():
        raise SeqannoError(
            f'{name} has annotations, but none with an answer called "gold". If they were answered, give the project '
            "the labelling config that goes with these tasks. Nothing was saved."
        )
    table = Table(
        frame=cells.replace("", None),
        rows=tasks,
        detected={"format": "JSON"},
        row_names=RowNames("task"),
        name=name,
        options=FileOptions(decimal="."),
        file_hashes=(sha256,),
    )
    skipped = set(cells["item"][[bool(flat.get("skipped")) for flat in flats]]) - set(cells["item"][answered])
    return Export(table, who.join(read.drop(columns="cells")), len(skipped), tuple(found.unread))


def _latest_versions(flats: list[FlatAnnotation]) -> list[FlatAnnotation]:
    """In the order in which they were made. One that several files hold counts once, as it was last edited."""
    latest: dict[object, FlatAnnotation] = {}
    for place, flat in enumerate(sorted(flats, key=_when_edited)):
        number = _plain(flat.get("annotation_id"))
        latest[(_plain(flat.get("item")), _plain(flat["id"]), number) if number else place] = flat
    return sorted(latest.values(), key=_when_made)


def _when_made(flat: FlatAnnotation) -> tuple[datetime, float]:
    return _time(flat, "created_at"), float(flat.get("annotation_id") or 0)


def _when_edited(flat: FlatAnnotation) -> datetime:
    return max(_time(flat, "updated_at"), _time(flat, "created_at"))


def _time(flat: FlatAnnotation, key: str) -> datetime:
    """A time without a zone is in UTC, as Label Studio keeps it."""
    if not (written := _plain(flat.get(key))):
        return _NO_TIME
    try:
        time = datetime.fromisoformat(written.removesuffix(" UTC"))
    except ValueError:
        raise SeqannoError(
            f"{_place(flat)}, column {key}: the time is not as Label Studio wrote it, so the latest edit is unknown. "
            "Upload the export without saving it from a spreadsheet first. Nothing was saved."
        ) from None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _place(flat: FlatAnnotation) -> str:
    return f"{flat['file']}, task {int(flat['id'])}"


def _who(flat: FlatAnnotation) -> dict[str, Any]:
    return {
        "task": int(flat["id"]),
        "user": _user(flat.get("annotator")),
        "assigned_to": _plain(flat.get("assigned_to")),
        "seconds": float(flat.get("lead_time") or 0),
        "submitted": bool(flat.get("annotation_id")) and not flat.get("skipped"),
    }


def _row(flat: FlatAnnotation, spec: Spec) -> dict[str, Any]:
    """An annotation's `cells` on a sheet, and what became of any 0 from a Number box."""
    cells = {key: _plain(flat.get(key)) for key in ("item", "unit", "stage")}
    if not cells["item"]:
        raise SeqannoError(
            f'{_place(flat)}: it has no "item", so it is not one of this study\'s tasks. In Label Studio, select this '
            "study's tasks and export only those. Nothing was saved."
        )
    kept = dropped = False
    for (header, scale), control in zip(questions_of(spec).items(), _controls_of(spec).values(), strict=True):
        answer, unclear = _parsed(flat.get(control, flat.get(header))), _values(flat.get(control + _UNCLEAR))
        if _is_zero_from_number_box(answer):
            if unclear:
                answer = None
            elif _allows_zero(scale):
                kept = True
            else:
                answer, dropped = None, True
        given = _values(answer) + unclear
        if len(given) > 1:
            raise SeqannoError(
                f'{_place(flat)}, column {header}: it has several answers, such as a number beside "{CANNOT_TELL}". '
                "Keep one in Label Studio, and export again. Nothing was saved."
            )
        cells[header] = _level(given[0], scale) if given else ""
    cells["comment"] = "; ".join(_values(flat.get("comment")))
    return {"cells": cells, "zero_kept": kept, "zero_dropped": dropped}


def _is_zero_from_number_box(answer: Any) -> bool:
    """Label Studio's Number box cannot be emptied: clearing it stores 0."""
    parts = answer if isinstance(answer, list) else [answer]
    return len(parts) == 1 and isinstance(parts[0], Mapping) and parts[0].get("number") == 0


def _allows_zero(scale: Scale) -> bool:
    if scale.choices:
        return 0 in scale.choices.values()
    return (scale.min is None or scale.min <= 0) and (scale.max is None or scale.max >= 0)


def _parsed(cell: Any) -> Any:
    """A CSV export holds some answers as JSON inside a cell."""
    if isinstance(cell, str) and cell.startswith(('[{"', '{"')):
        with suppress(ValueError):
            return json.loads(cell)
    return cell


def _values(cell: Any) -> list[str]:
    """A control's answers, however they are wrapped.

    >>> _values('[{"number":3}]'), _values({"choices": ["low"]}), _values("[sic]")
    (['3'], ['low'], ['[sic]'])
    """
    cell = _parsed(cell)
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

"""Finding the annotations in what Label Studio writes.

A project's export is one file of JSON, JSON-MIN or CSV. Its target storage is a folder with a file for each annotation,
or for each task, whose names may have no ending. Any of these may come packed, and several may overlap.
"""

import io
import json
import os
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.formats import UnpackedTotal, gunzip, identify, unzip, zip_kind
from seqanno_core.files.read.table import Table, Upload, read_table
from seqanno_core.spec.layout import FileOptions

EXPORT_AGAIN = "Export the project from Label Studio again, as JSON or CSV. Nothing was saved."

_HEAD_BYTES = 4096
"""Enough to hold a CSV export's header."""
_COLUMNS = ("annotation_id", "lead_time", "item")
"""A table with all of these is an export, and not a sheet."""
_JSON_KEY = re.compile(r'"(annotations|annotation_id|completed_by|was_cancelled)"\s*:')
_SPACE = re.compile(r"\s*")

FlatAnnotation = dict[str, Any]
"""One annotation as JSON-MIN gives it: the task's data and id, a value for each control, and who made it when."""


@dataclass
class Found:
    """What a file or an archive holds."""

    annotations: list[FlatAnnotation] = field(default_factory=list)
    """Each also has `file`, which names where it was found."""
    unread: list[str] = field(default_factory=list)
    """The names of the files that hold none."""


class _UnpackedAnnotations(UnpackedTotal):
    """Storage has far more files than an archive of tables may."""

    def add(self, size: int, files: int = 0) -> None:
        self.size, self.files = self.size + size, self.files + files
        limits.UNPACKED_BYTES.check(self.size, self.name)
        limits.ANNOTATION_FILES.check(self.files, self.name)


def packed_folder(folder: Path) -> Upload:
    """A folder as a zip archive in memory, without its hidden files. The same files give the same bytes."""
    name, stream = folder.resolve().name, io.BytesIO()
    total = _UnpackedAnnotations(name)
    try:
        with zipfile.ZipFile(stream, "w") as archive:
            for path in _files_under(folder):
                total.add(path.stat().st_size, files=1)
                inner = os.fsencode(path.relative_to(folder).as_posix()).decode(errors="replace")
                archive.writestr(zipfile.ZipInfo(inner), path.read_bytes())
    except OSError as error:
        raise SeqannoError(
            f"{error.filename or folder} cannot be read: {error.strerror}. Check that you may open it, and close any "
            "program that holds it."
        ) from None
    if not total.size:
        raise SeqannoError(f"The folder {name} is empty. Check its path, and that its files have been downloaded.")
    return Upload(name, stream.getvalue())


def find_annotations(upload: Upload, options: FileOptions) -> Found:
    """The annotations in a file, or in all the files of an archive. A file from elsewhere has none."""
    found = Found()
    for file in _unpacked(upload, _UnpackedAnnotations(upload.name), depth=0):
        with refusing_other_shapes(file.name):
            annotations = _in_file(file, options, alone=file is upload)
        found.annotations += [flat | {"file": file.name} for flat in annotations]
        if not annotations:
            found.unread.append(file.name)
    return found


def annotations_in_table(table: Table) -> list[FlatAnnotation]:
    """The rows of a CSV export, in whatever form it was saved since. Any other table has none."""
    if not set(_COLUMNS) <= set(table.frame.columns):
        return []
    rows = table.frame.astype(object).where(table.frame.notna(), None).to_dict("records")
    return [row | {"file": table.name} for row in rows]


@contextmanager
def refusing_other_shapes(name: str) -> Iterator[None]:
    """Turn the errors that come of JSON in an unexpected shape into a refusal that names the file."""
    try:
        yield
    except SeqannoError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        raise SeqannoError(f"{name} is cut short, or is not as Label Studio wrote it. {EXPORT_AGAIN}") from None


def _files_under(folder: Path) -> Iterator[Path]:
    def fail(error: OSError) -> NoReturn:
        raise error

    for parent, folders, names in os.walk(folder, onerror=fail):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from filter(Path.is_file, paths)


def _unpacked(file: Upload, total: UnpackedTotal, depth: int) -> Iterator[Upload]:
    packing = _packing(file)
    if not packing:
        yield file
        return
    limits.PACKING.check(depth + 1, total.name)
    if packing == "gzip":
        yield from _unpacked(Upload(file.name, gunzip(file.name, file.content, total)), total, depth + 1)
    else:
        for path, content in unzip(file.name, file.content, total):
            yield from _unpacked(Upload(f"{file.name}, {path}", content), total, depth + 1)


def _packing(file: Upload) -> str | None:
    with suppress(SeqannoError):  # such as a guide in PDF, which is passed over like any other file
        kind = identify(file.name, file.content)
        if kind == "gzip" or (kind == "zip" and zip_kind(file.name, file.content) == "zip"):
            return kind
    return None


def _in_file(file: Upload, options: FileOptions, alone: bool) -> list[FlatAnnotation]:
    """An export without labels is refused if it comes `alone`, and passed over in an archive."""
    encoding = json.detect_encoding(file.content)
    start = file.content[:_HEAD_BYTES].decode(encoding, "replace").strip()
    if not start.startswith(("[", "{")):
        is_export = all(column in start.partition("\n")[0] for column in _COLUMNS)
        return annotations_in_table(read_table(file, options, _COLUMNS)) if is_export else []
    if start == "[]" and alone:
        raise SeqannoError(f"{file.name} holds no task. Export the project once some tasks are annotated.")
    text = file.content.decode(encoding, "replace")
    if not (_JSON_KEY.search(text) or ('"assigned_to"' in text and start.startswith("["))):
        return []
    entries = list(_entries(file.content.decode(encoding)))
    if not all(set(entry) == {"data"} for entry in entries):
        return [flat for entry in entries for flat in _in_entry(entry, file.name)]
    if alone:
        raise SeqannoError(f"{file.name} holds the tasks that go to Label Studio, and no labels. {EXPORT_AGAIN}")
    return []


def _entries(text: str) -> Iterator[Any]:
    """The objects of a JSON list, or those that follow one another, as they do when files are joined into one.

    >>> list(_entries('[{"a": 1}] {"a": 2}{"a": 3}'))
    [{'a': 1}, {'a': 2}, {'a': 3}]
    """
    decoder, place, text = json.JSONDecoder(), 0, text.strip()
    while place < len(text):
        value, end = decoder.raw_decode(text, place)
        yield from value if isinstance(value, list) else [value]
        place = space.end() if (space := _SPACE.match(text, end)) else end


def _in_entry(entry: Any, file: str) -> Iterator[FlatAnnotation]:
    """An entry is a task with its annotations, an annotation with its task, or an annotation that is already flat."""
    if "annotations" in entry:
        yield from _flattened(entry, entry["annotations"])
    elif "result" not in entry or "item" in entry:
        yield entry
    elif isinstance(entry.get("task"), Mapping):
        yield from _flattened(entry["task"], [entry])
    else:
        raise SeqannoError(
            f"{file} holds an annotation without its task's data, so its item is unknown. {EXPORT_AGAIN}"
        )


def _flattened(task: Mapping[str, Any], annotations: list[Mapping[str, Any]]) -> Iterator[FlatAnnotation]:
    """A skip may still hold a result, which is left out. So are drafts and predictions."""
    own = {key: task["data"].get(key) for key in ("item", "unit", "stage", "assigned_to")} | {"id": task["id"]}
    if not annotations:
        yield own
    for annotation in annotations:
        made = {key: annotation.get(key) for key in ("created_at", "updated_at", "lead_time")}
        made |= {"annotation_id": annotation["id"], "annotator": annotation.get("completed_by")}
        if annotation.get("was_cancelled"):
            yield own | made | {"skipped": True}
        else:
            results = {each["from_name"]: each["value"] for each in annotation["result"] or [] if "from_name" in each}
            yield results | own | made

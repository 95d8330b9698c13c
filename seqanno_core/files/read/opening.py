"""From a file, whatever its format and packing, to the tables in it."""

import hashlib
import os
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.decoded import Decoded
from seqanno_core.files.read.delimited import read_delimited
from seqanno_core.files.read.formats import UnpackedTotal, gunzip, identify, unzip, zip_kind
from seqanno_core.files.read.html_tables import html_tabs
from seqanno_core.files.read.json_tables import read_json
from seqanno_core.files.read.native import STATISTICS
from seqanno_core.files.read.native_tables import native_tabs, read_statistics
from seqanno_core.files.read.records import Records
from seqanno_core.files.read.tabs import Part, SingleTable, Tab
from seqanno_core.files.read.typed_frames import read_parquet
from seqanno_core.files.read.workbook import open_tabs
from seqanno_core.messages import Message

_NO_TABLES = (".pdf", ".doc", ".docx", ".md", ".png", ".jpg", ".xml", ".toml")


@dataclass(frozen=True)
class Upload:
    """A file that is already in memory."""

    name: str
    """The file's name."""
    content: bytes = field(repr=False)
    """The file's bytes."""

    @property
    def sha256(self) -> str:
        """The SHA-256 hash of its bytes, in hexadecimal."""
        return hashlib.sha256(self.content).hexdigest()


Source: TypeAlias = str | os.PathLike[str] | Upload | pd.DataFrame
"""One table: a path, an `Upload` or a DataFrame."""


@dataclass(frozen=True)
class Opened:
    """The tables that were found in one file."""

    parts: list[Part]
    packed: bool = False
    """Whether they are the files of an archive."""
    refusals: tuple[Message, ...] = ()
    """Why each of an archive's other files cannot be read."""

    @property
    def doubts(self) -> list[Message]:
        """A finding for each file of an archive that could not be read."""
        effect = "It was passed over, so any rows in it are missing from the study."
        return [
            replace(why.within(after=effect), status="warn", name=f"unread file {number}")
            for number, why in enumerate(self.refusals, 1)
        ]


def load(source: str | os.PathLike[str] | Upload) -> Upload:
    """A file's bytes, within the limit on size."""
    upload = source if isinstance(source, Upload) else _load(Path(source))
    limits.FILE_BYTES.check(len(upload.content), upload.name)
    return upload


def open_file(upload: Upload, encoding: str | None, expect: Collection[str]) -> Opened:
    """Unpack a file and find its tables. `expect` names columns that help to find a header row."""
    return _Opener(UnpackedTotal(upload.name), encoding, expect).open(upload.name, upload.content, 0)


def _load(path: Path) -> Upload:
    try:
        limits.FILE_BYTES.check(path.stat().st_size, path.name)
        with path.open("rb") as stream:
            return Upload(path.name, stream.read() if path.is_file() else stream.read(limits.FILE_BYTES.most + 1))
    except OSError as error:
        advice = "Check the file's name and folder, and close any program that holds it."
        raise SeqannoError(f"{path} cannot be read: {error.strerror}. {advice}") from None


@dataclass(frozen=True)
class _Opener:
    unpacked: UnpackedTotal
    encoding: str | None
    expect: Collection[str]

    def open(self, name: str, content: bytes, depth: int) -> Opened:
        kind = identify(name, content)
        kind = zip_kind(name, content) if kind == "zip" else kind
        if kind in ("gzip", "zip"):
            limits.PACKING.check(depth + 1, self.unpacked.name)
        if kind == "gzip":
            return self.open(name, gunzip(name, content, self.unpacked), depth + 1)
        if kind == "zip":
            return self._archive(name, content, depth + 1)
        parts = self._parts(name, kind, content)
        if not parts:
            raise SeqannoError(f"{name} has no worksheet. Save the table again as CSV or XLSX.")
        return Opened(parts)

    def _parts(self, name: str, kind: str, content: bytes) -> list[Part]:
        if kind == "XLSX":
            return [*open_tabs(name, content)]
        if kind in ("XLS", "XLSB", "ODS"):
            return [*native_tabs(name, kind, content)]
        if kind == "HTML":
            return [*html_tabs(Decoded(name, content, self.encoding))]
        return [SingleTable(name, name, kind, False, self._records(name, kind, content))]

    def _records(self, name: str, kind: str, content: bytes) -> Records:
        if kind == "Parquet":
            return read_parquet(name, content)
        if kind in STATISTICS:
            return read_statistics(name, kind, content, self.encoding)
        text = Decoded(name, content, self.encoding)
        return read_json(text) if kind == "JSON" else read_delimited(text, self.expect)

    def _archive(self, name: str, content: bytes, depth: int) -> Opened:
        """A file that cannot be read, such as a guide in PDF, does not stop the others from being used."""
        parts: list[Part] = []
        refusals: list[Message] = []
        first = None
        for path, member in unzip(name, content, self.unpacked):
            try:
                inner = self.open(f"{name}, {path}", member, depth)
            except SeqannoError as refusal:
                self.unpacked.add(0)  # raises if the archive as a whole is over a limit
                if not path.lower().endswith(_NO_TABLES):
                    refusals.append(refusal.messages[0])
                first = first or refusal.messages[0]
                continue
            for part in inner.parts:
                parts.append(replace(part, title=path) if isinstance(part, SingleTable) and not inner.packed else part)
                self.unpacked.add(_growth(part, len(member)), isinstance(part, Tab))
            refusals += inner.refusals
        if not parts:
            raise SeqannoError(first or f"{name} is an empty zip archive. Export it again.")
        return Opened(parts, True, tuple(refusals))


def _growth(part: Part, size: int) -> int:
    """How much more a table takes than its file did, as a Parquet file may."""
    if not isinstance(part, SingleTable) or part.kind == "CSV":
        return 0
    return max(int(part.table.frame.memory_usage(index=False).sum()) - size, 0)

"""gzip and zip. Nothing is written to disk, and the unpacked size is known before the memory is spent."""

import gzip
import io
import lzma
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.formats import refuse_as

_BLOCK = 1 << 22
_WORKBOOKS = {"xl/workbook.xml": "XLSX", "workbook.xml": "XLSX", "xl/workbook.bin": "XLSB"}
_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "index/document.iwa": "an Apple Numbers or Pages document",
}


@dataclass
class Allowance:
    """What one file has unpacked to so far, however many archives it holds."""

    name: str
    size: int = 0
    files: int = 0

    def spend(self, size: int, files: int = 0) -> None:
        self.size, self.files = self.size + size, self.files + files
        limits.UNPACKED_BYTES.check(self.size, self.name)
        limits.PARTS.check(self.files, self.name)


def gunzip(name: str, content: bytes, allowance: Allowance) -> bytes:
    """The size that a gzip file states may be false, so it is unpacked once to count and once to keep."""
    with refusing_damage(name), gzip.open(io.BytesIO(content)) as stream:
        while block := stream.read(_BLOCK):
            allowance.spend(len(block))
        size = stream.tell()
        stream.seek(0)
        return stream.read(size)


def zip_kind(name: str, content: bytes) -> str:
    """Many formats are zip archives: this gives XLSX, XLSB, ODS or plain zip."""
    with refusing_damage(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {member.replace("\\", "/").lower().lstrip("/") for member in archive.namelist()}
        if "mimetype" in archive.namelist() and ("content.xml" in members or "encrypted-package" in members):
            with archive.open("mimetype") as stream:
                if b"spreadsheet" not in stream.read(200):
                    refuse_as(name, "an OpenDocument text or presentation")
            return "ODS"
    for member in members & _DOCUMENTS.keys():
        refuse_as(name, _DOCUMENTS[member])
    return next((kind for member, kind in _WORKBOOKS.items() if member in members), "zip")


def unzip(name: str, content: bytes, allowance: Allowance) -> Iterator[tuple[str, bytes]]:
    """Each file's path and bytes, in the order of their paths, without those that an operating system added."""
    with refusing_damage(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = sorted(filter(_is_users, archive.infolist()), key=lambda member: member.filename)
        allowance.spend(sum(member.file_size for member in members), len(members))
        for member in members:
            if member.flag_bits & 1:
                raise SeqannoError(f"{name} is a zip archive with a password. Unpack it first.")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others unpack unbounded
                raise SeqannoError(f"{name} is a zip archive that is packed in an unusual way. Unpack it first.")
            with archive.open(member) as stream:
                yield member.filename, stream.read(member.file_size + 1)


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except SeqannoError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, ValueError, RuntimeError, OverflowError):
        raise SeqannoError(f"{name} is damaged or was cut short. Save or download it again.") from None


def _is_users(member: zipfile.ZipInfo) -> bool:
    base = posixpath.basename(member.filename).lower()
    added = member.filename.startswith("__MACOSX/") or base.startswith((".", "~$")) or base == "thumbs.db"
    return bool(base) and member.file_size > 0 and not added

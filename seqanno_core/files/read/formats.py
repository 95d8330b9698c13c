"""A file's format and packing, told by its content since its name may be wrong.

gzip and zip are unpacked in memory, never to disk, and the unpacked size is checked before the memory is spent.
"""

import gzip
import io
import lzma
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NoReturn

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.spec.decoding import marked_encoding

_HEAD = 1 << 16
_SIGNATURES = {
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "gzip": rb"\x1f\x8b\x08",
    "Parquet": rb"PAR1(?![\w,;\t|])",
    "SPSS": rb"\$FL[23]@",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01[\x00-\x08]",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
}
_OFFICE = b"\xd0\xcf\x11\xe0"
_OFFICE_STREAMS = {
    "EncryptedPackage": "a workbook or document with a password",
    "WordDocument": "a Word document",
    "PowerPoint Document": "a PowerPoint presentation",
    "__substg1.0_": "an Outlook message",
}
_OTHERS = {
    "a PDF document": rb"%PDF-",
    "an RTF document": rb"\{\\rtf",
    "a SQLite database": rb"SQLite format 3\x00",
    "a DuckDB database, such as a study or its backup": rb".{8}DUCK.\x00",
    "an Access database": rb".{4}Standard (Jet|ACE) DB",
    "a dBase file": rb"[\x03\x30\x83\xf5].[\x01-\x0c][\x01-\x1f]",
    "an R data file": rb"RD[AX][23]\n|X\n\x00\x00\x00[\x02\x03]",
    "an Arrow or Feather file": rb"ARROW1\x00|FEA1\x00",
    "an Avro file": rb"Obj\x01",
    "an ORC file": rb"ORC[\x00-\x1f]",
    "an HDF5 file": rb"\x89HDF",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a SAS catalog of formats": rb"\x00{12}\xc2\xea\x81\x63",
    "an SPSS portable file": rb".{0,200}ASCII SPSS PORT FILE",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a bzip2 archive": rb"BZh\d1AY",
    "an xz archive": rb"\xfd7zXZ",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a tar archive": rb".{257}ustar[\x00 ]",
    "a PNG picture": rb"\x89PNG",
    "a JPEG picture": rb"\xff\xd8\xff",
    "a GIF picture": rb"GIF8[79]a",
    "a TIFF picture": rb"II\*\x00|MM\x00\*",
    "a web archive (MHTML)": rb"(From: [^\n]*\n.{0,500})?MIME-Version: ",
}
_JSON = re.compile(r"""(\[\s*)*\{\s*["}]|\[\s*[\[\]]""")
_HTML = re.compile(r"<(!doctype html|html|table)[\s>]", re.IGNORECASE)

_BLOCK = 1 << 22
_WORKBOOKS = {"xl/workbook.xml": "XLSX", "workbook.xml": "XLSX", "xl/workbook.bin": "XLSB"}
_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "index/document.iwa": "an Apple Numbers or Pages document",
}


@dataclass
class UnpackedTotal:
    """What one file has unpacked to so far, however many archives it holds."""

    name: str
    size: int = 0
    files: int = 0

    def add(self, size: int, files: int = 0) -> None:
        """Count more bytes and files, and refuse if the totals are over the limits."""
        self.size, self.files = self.size + size, self.files + files
        limits.UNPACKED_BYTES.check(self.size, self.name)
        limits.PARTS.check(self.files, self.name)


def identify(name: str, content: bytes) -> str:
    """The format's name. Whatever is known not to be a table is refused, and the rest is taken for CSV."""
    head = content[:_HEAD]
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    if head.startswith(_OFFICE):
        return _office_kind(name, content)
    for what, signature in _OTHERS.items():
        if re.match(signature, head, re.DOTALL):
            _refuse_as(name, what)
    text = head.decode(marked_encoding(head) or "latin-1", "replace").lstrip("\ufeff \t\r\n")
    if _JSON.match(text):
        return "JSON"
    if text.startswith("<?xml") and "<Workbook" in text:
        _refuse_as(name, "an Excel 2003 XML spreadsheet")
    if text.startswith("<") and _HTML.search(text):
        return "HTML"
    if text.startswith("<?xml"):
        _refuse_as(name, "an XML file")
    return "CSV"


def zip_kind(name: str, content: bytes) -> str:
    """Many formats are zip archives: this gives XLSX, XLSB, ODS or plain zip."""
    with refusing_damage(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {member.replace("\\", "/").lower().lstrip("/") for member in archive.namelist()}
        if "mimetype" in archive.namelist() and ("content.xml" in members or "encrypted-package" in members):
            with archive.open("mimetype") as stream:
                if b"spreadsheet" not in stream.read(200):
                    _refuse_as(name, "an OpenDocument text or presentation")
            return "ODS"
    for member in members & _DOCUMENTS.keys():
        _refuse_as(name, _DOCUMENTS[member])
    return next((kind for member, kind in _WORKBOOKS.items() if member in members), "zip")


def gunzip(name: str, content: bytes, unpacked: UnpackedTotal) -> bytes:
    """The size that a gzip file states may be false, so it is unpacked once to count and once to keep."""
    with refusing_damage(name), gzip.open(io.BytesIO(content)) as stream:
        while block := stream.read(_BLOCK):
            unpacked.add(len(block))
        size = stream.tell()
        stream.seek(0)
        return stream.read(size)


def unzip(name: str, content: bytes, unpacked: UnpackedTotal) -> Iterator[tuple[str, bytes]]:
    """Each file's path and bytes, in the order of their paths, without those that an operating system added."""
    with refusing_damage(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = sorted(filter(_is_users, archive.infolist()), key=lambda member: member.filename)
        unpacked.add(sum(member.file_size for member in members), len(members))
        for member in members:
            if member.flag_bits & 1:
                raise SeqannoError(f"{name} is a zip archive with a password. Unpack it first.")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others ignore the size limit
                raise SeqannoError(f"{name} is a zip archive that is packed in an unusual way. Unpack it first.")
            with archive.open(member) as stream:
                yield member.filename, stream.read(member.file_size + 1)


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    """Turn the errors of a damaged archive into a refusal that names the file."""
    try:
        yield
    except SeqannoError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, ValueError, RuntimeError, OverflowError):
        raise SeqannoError(f"{name} is damaged or was cut short. Save or download it again.") from None


def _refuse_as(name: str, what: str) -> NoReturn:
    remedy = "Unpack it, or pack it as zip" if what.endswith("archive") else "Save or export the table as CSV or XLSX"
    without = ", without one" if "password" in what else ""
    raise SeqannoError(f"{name} is {what}, which is not a table that can be read. {remedy}{without}.")


def _office_kind(name: str, content: bytes) -> str:
    """Old Office files share one container, whose directory names the streams in it."""

    def holds(stream: str) -> bool:
        return stream.encode("utf-16-le") in content

    if not holds("Workbook\0"):
        for stream, what in _OFFICE_STREAMS.items():
            if holds(stream):
                _refuse_as(name, what)
    return "XLS"


def _is_users(member: zipfile.ZipInfo) -> bool:
    """Whether a member is a file with content, and not one that an operating system or Office added."""
    base = posixpath.basename(member.filename).lower()
    added = member.filename.startswith("__MACOSX/") or base.startswith((".", "~$")) or base == "thumbs.db"
    return bool(base) and member.file_size > 0 and not added

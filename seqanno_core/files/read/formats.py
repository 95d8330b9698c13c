"""Telling a file's format by its content, since its name may be wrong."""

import re
from typing import NoReturn

from seqanno_core.errors import SeqannoError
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
            refuse_as(name, what)
    text = head.decode(marked_encoding(head) or "latin-1", "replace").lstrip("\ufeff \t\r\n")
    if _JSON.match(text):
        return "JSON"
    if text.startswith("<?xml") and "<Workbook" in text:
        refuse_as(name, "an Excel 2003 XML spreadsheet")
    if text.startswith("<") and _HTML.search(text):
        return "HTML"
    if text.startswith("<?xml"):
        refuse_as(name, "an XML file")
    return "CSV"


def refuse_as(name: str, what: str) -> NoReturn:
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
                refuse_as(name, what)
    return "XLS"

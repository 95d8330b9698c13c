"""Measuring an ODS workbook, in which one short tag can stand for a billion cells, and finding its percentages."""

import io
import zipfile
from xml.parsers import expat

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.cell_formats import Cell, Formatted, column_letters
from seqanno_core.files.read.packed import refusing_damage

_CELLS = ("table:table-cell", "table:covered-table-cell")
_MOST_PERCENTS = 2_000_000
"""Percentages matter only on a returned sheet, which has fewer."""


def measure_ods(name: str, content: bytes) -> dict[str, Formatted]:
    with refusing_damage(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.UNPACKED_BYTES.check(sum(part.file_size for part in archive.infolist()), name)
        if "META-INF/manifest.xml" in archive.namelist():
            with archive.open("META-INF/manifest.xml") as manifest:
                if b"encryption-data" in manifest.read(1 << 20):
                    raise SeqannoError(f"{name} is a workbook with a password. Save it again without one.")
        ruler, parser = _Ruler(name), expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = ruler.start, ruler.characters
        parser.StartDoctypeDeclHandler = ruler.refuse_entities
        try:
            with archive.open("content.xml") as stream:
                parser.ParseFile(stream)
        except (expat.ExpatError, LookupError):
            raise SeqannoError(f"{name} is a damaged ODS file. Save it again as CSV or XLSX.") from None
    return ruler.formatted


class _Ruler:
    """Follows the tags, with `row` and `column` as the last ones that the present row and cell stand for."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.formatted: dict[str, Formatted] = {}
        self.percents: list[Cell] = []
        self.row = self.column = self.width = self.size = 0
        self.rows = self.columns = 1

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.row = self.width = 0
            self.percents = self.formatted.setdefault(attributes.get("table:name", ""), Formatted()).percents
        elif tag == "table:table-row":
            self.rows = _count(attributes.get("table:number-rows-repeated"))
            self.row, self.column = self.row + self.rows, 0
        elif tag in _CELLS:
            self.columns = _count(attributes.get("table:number-columns-repeated"))
            self.column += self.columns
            if kind := attributes.get("office:value-type"):
                self._filled(kind)
        elif tag == "text:s":
            self._grow(_count(attributes.get("text:c")))

    def characters(self, text: str) -> None:
        self._grow(len(text))

    def refuse_entities(self, *_: object) -> None:
        raise expat.ExpatError

    def _filled(self, kind: str) -> None:
        self.width = max(self.width, self.column)
        limits.WORKBOOK_CELLS.check(self.row * self.width, self.name)
        if kind == "percentage" and len(self.percents) + self.rows * self.columns < _MOST_PERCENTS:
            for column in range(self.column - self.columns + 1, self.column + 1):
                letters = column_letters(column)
                self.percents += [Cell(letters, row + 1) for row in range(self.row - self.rows, self.row)]

    def _grow(self, characters: int) -> None:
        self.size += characters * self.rows * self.columns
        limits.UNPACKED_BYTES.check(self.size, self.name)


def _count(text: str | None) -> int:
    return max(int(text[:15]), 1) if text and text.isascii() and text.isdecimal() else 1

"""What a workbook's number formats say about its cells, which python-calamine does not pass on."""

import io
import posixpath
import re
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

_BUILT_IN = dict.fromkeys([*range(14, 23), 45, 47], "d") | {9: "0%", 10: "0.00%", 46: "[h]:mm:ss"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_MOST_DAYS = 999_999_999
"""Python's longest duration. python-calamine fails on a longer one, and on a date far enough before 1900."""
_ANY_NUMBER = rb"[^<]+"
_MAYBE_HUGE = rb"\s*[+-]?(?:\d{9}|[\d.]+[eE]\+?\d|[iI]nf|[nN]a[nN])[^<]*"


@dataclass(frozen=True)
class Cell:
    """A cell's address, such as D5."""

    letters: str
    row: int

    @property
    def column(self) -> int:
        """From 1."""
        return column_number(self.letters.encode())

    def __str__(self) -> str:
        return f"{self.letters}{self.row}"


@dataclass(frozen=True)
class Formatted:
    """The cells of one tab whose format matters."""

    percents: list[Cell] = field(default_factory=list)
    impossible_dates: list[Cell] = field(default_factory=list)


@dataclass(frozen=True)
class _Styles:
    """The numbers of the styles that show a cell in each of these ways."""

    percents: set[int] = field(default_factory=set)
    dates: set[int] = field(default_factory=set)
    durations: set[int] = field(default_factory=set)

    def impossible(self, cell: re.Match[bytes]) -> bool:
        try:
            days = float(cell["value"])
        except ValueError:
            return False
        too_long = int(cell["style"]) in self.durations and days >= _MOST_DAYS
        return too_long or not days > -_MOST_DAYS


def inspect_formats(content: bytes) -> tuple[bytes, dict[str, Formatted]]:
    """The workbook with its impossible dates turned into plain numbers, and what was found on each tab."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        styles = _styles(archive)
        dated = styles.dates | styles.durations
        if not (dated or styles.percents):
            return content, {}
        found, spoiled = {}, set()
        for title, part in _tab_parts(archive).items():
            percents = [_place(cell) for cell in _numbers(archive, part, styles.percents, _ANY_NUMBER)]
            impossible = [
                _place(cell) for cell in _numbers(archive, part, dated, _MAYBE_HUGE) if styles.impossible(cell)
            ]
            found[title] = Formatted(percents, impossible)
            if impossible:
                spoiled.add(part)
        return (_repair(archive, spoiled, styles) if spoiled else content), found


def read_blocks(archive: zipfile.ZipFile, part: zipfile.ZipInfo | str) -> Iterator[bytes]:
    """One XML file of the archive, in pieces that end between rows."""
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(1 << 22):
            whole, _, rest = (rest[-(1 << 22) :] + block).rpartition(b"row>")
            yield whole
    yield rest


def column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[:6][::-1]))


def column_letters(number: int) -> str:
    """A for 1, and AA for 27."""
    before, letter = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(65 + letter)


def _styles(archive: zipfile.ZipFile) -> _Styles:
    styles, root = _Styles(), _parsed(archive, "/styles.xml")
    codes = {str(number): code for number, code in _BUILT_IN.items()}
    codes |= {own.get("numFmtId", ""): own.get("formatCode", "") for own in root.iterfind("{*}numFmts/{*}numFmt")}
    for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        code = _LITERAL.sub("", codes.get(style.get("numFmtId", ""), ""))
        without_colours = re.sub(r"\[[^\]]*\]", "", code)
        if _ELAPSED.search(code):
            styles.durations.add(number)
        elif re.search("[dmyhs]", without_colours, re.IGNORECASE):
            styles.dates.add(number)
        elif "%" in without_colours:
            styles.percents.add(number)
    return styles


def _tab_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each tab's title, with the name of the part that holds its cells."""
    targets = {link.get("Id"): link.get("Target", "") for link in _parsed(archive, "/workbook.xml.rels")}
    names = {name.lower(): name for name in archive.namelist()}
    parts = {}
    for tab in _parsed(archive, "/workbook.xml").iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in tab.items() if key.endswith("}id")), None)
        path = posixpath.normpath(posixpath.join("/xl", targets.get(link, ""))).lstrip("/").lower()
        if path in names:
            parts[tab.get("name", "")] = names[path]
    return parts


def _parsed(archive: zipfile.ZipFile, ending: str) -> ElementTree.Element:
    """The part whose name has this ending; an empty element where there is none."""
    name = next((name for name in archive.namelist() if name.lower().endswith(ending)), None)
    return ElementTree.fromstring(archive.read(name)) if name else ElementTree.Element("none")


def _number_cell(styles: Collection[int], value: bytes) -> re.Pattern[bytes]:
    """Matches a cell in one of these styles, from its tag to its number."""
    pattern = rb"""
        [<:]c(?=\s)
        (?=[^<>]*?\ss=["'](?P<style>%b)["'])
        (?=[^<>]*?\sr=["'](?P<letters>[A-Za-z]+)(?P<row>\d{1,9})["'])
        (?![^<>]*?\st=["'][^n])                                     # not text, an error or a truth value
        [^<>]*(?<!/)>\s*
        (?:<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?\s*)?         # a formula
        <(?:\w+:)?v>(?P<value>%b)"""
    return re.compile(pattern % (b"|".join(b"%d" % style for style in styles), value), re.VERBOSE)


def _numbers(archive: zipfile.ZipFile, part: str, styles: Collection[int], value: bytes) -> Iterator[re.Match[bytes]]:
    if not styles:
        return
    cell, any_such_value = _number_cell(styles, value), re.compile(rb"v>" + value)
    for block in read_blocks(archive, part):
        if any_such_value.search(block):
            yield from cell.finditer(block)


def _place(cell: re.Match[bytes]) -> Cell:
    return Cell(cell["letters"].decode().upper(), int(cell["row"]))


def _repair(archive: zipfile.ZipFile, spoiled: Collection[str], styles: _Styles) -> bytes:
    """A copy of the workbook in which the impossible dates have no style, and so are plain numbers."""

    def without_style(cell: re.Match[bytes]) -> bytes:
        return re.sub(rb"""\ss=["']\d+["']""", b"", cell[0], count=1) if styles.impossible(cell) else cell[0]

    suspect, stream = _number_cell(styles.dates | styles.durations, _MAYBE_HUGE), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            copy.writestr(name, suspect.sub(without_style, part) if name in spoiled else part)
    return stream.getvalue()

"""An annotation sheet as a workbook: wrapped text, drop-downs and a tab of instructions.

A row's height is limited, so the number of lines that each text takes is estimated, and a long text is cut into several
rows. Widths are in digits of the sheet's font, the unit of a column's width, and err on the wide side.
"""

import io
import re
import unicodedata
import zipfile
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from typing import Any

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import describe_scale
from seqanno_core.files.cells.spelling import level_key, number_text
from seqanno_core.spec import Scale, Spec
from seqanno_core.spec.naming import Naming

CANNOT_TELL = "cannot tell"
INSTRUCTIONS, _CHOICES = "Instructions", "Choices"
FIRST_INSTRUCTION = "How to fill in this sheet"
PART_MARKS = re.compile(r"^\[Part \d+ of \d+\]|\[Goes on in part \d+\]$")

_MOST_ROWS = 1_048_575
_ROW_LINES = 20
"""A row can be 409 points high, or 27 lines. Fewer leave room for a wider font, and fit on a laptop's screen."""
_MARK_LINES = 2
_WINDOW_LABEL = {
    "max": "the highest value that any of them shows",
    "mean": "the average over them",
    "sum": "the total over them",
    "last": "the value that the last one shows",
}

_WIDTH = 90
_LINE_POINTS, _TALL_LINE_POINTS = 15, 19
_ROOM = _WIDTH - 2
_TALL = re.compile("[\u0590-\u1dff\u2600-\U0010ffff]")
"""Scripts and symbols that come from a substitute font, whose lines are taller."""


def questions_of(spec: Spec) -> dict[str, Scale]:
    """The columns that annotators fill in."""
    return {"gold": spec.reward} | {extra.name: extra for extra in spec.extra_questions}


def sheet_workbook(frame: pd.DataFrame, questions: dict[str, Scale], spec: Spec) -> bytes:
    """`frame` holds the sheet as text; `questions` are its columns to be filled in."""
    import xlsxwriter

    frame, goes_on = _in_parts(frame)
    if len(frame) > _MOST_ROWS:
        raise SeqannoError(f"A workbook holds {_MOST_ROWS:,} rows. Take the sheet as CSV, or split it by annotator.")
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:  # temporary files would leave notes on the disk
        labels, instructions, lists = map(book.add_worksheet, ("Labels", INSTRUCTIONS, _CHOICES))
        lists.hide()
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"})
        plain = book.add_format({"valign": "top", "text_wrap": True, "num_format": "@"})
        answer = {"valign": "top", "bg_color": "#FFF8DC", "border": 1, "border_color": "#D9D9D9"}
        for column, (header, cells) in enumerate(frame.items()):
            scale, style, unshaded = questions.get(header), plain, plain
            if scale:
                typed = {"num_format": "@"} if _worded(scale) else {}
                style, unshaded = book.add_format(answer | typed), book.add_format({"valign": "top"} | typed)
                rule = _validation(scale, lists, list(questions).index(header), column)
                labels.data_validation(1, column, max(len(frame), 1), column, rule)
            labels.set_column(column, column, {"text": _WIDTH, "comment": 36, "item": 22}.get(header, 16))
            labels.write_string(0, column, header, heading)
            for row, (cell, unfinished) in enumerate(zip(cells.tolist(), goes_on, strict=True), 1):
                _write(labels, row, column, cell, unshaded if unfinished else style)
        for row, text in enumerate(frame["text"].tolist() if "text" in frame else (), 1):
            labels.set_row(row, _row_height(text))
        labels.freeze_panes(1, 0)
        labels.autofilter(0, 0, len(frame), frame.shape[1] - 1)  # its buttons sort whole rows
        labels.repeat_rows(0)
        instructions.set_column(0, 0, _WIDTH)
        for row, line in enumerate(_instruction_rows(questions, spec)):
            _write(instructions, row, 0, line, heading if line in (FIRST_INSTRUCTION, "Coding guide") else plain)
            instructions.set_row(row, _row_height(line))
        for tab in (labels, instructions):
            tab.set_landscape()
            tab.fit_to_pages(1, 0)
    return _with_rows_that_refit(stream)


def own_texts(title: str, spec: Spec) -> set[str]:
    """All that we may have written on the tab of this title, beside the sheet itself."""
    questions = questions_of(spec)
    if title == INSTRUCTIONS:
        unnamed = spec.model_copy(update={"names": Naming()})  # as in sheets from before instructions used the names
        return {
            *_instructions(questions, spec),
            *_instruction_rows(questions, spec),
            *_instructions(questions, unnamed),
        }
    if title == _CHOICES:
        return {CANNOT_TELL, *(level for scale in questions.values() for level in scale.choices)}
    return set()


def _write(tab: Any, row: int, column: int, text: str, style: Any) -> None:
    if not text:
        tab.write_blank(row, column, None, style)
    else:  # XlsxWriter would take a text in <r> tags for its own markup
        tab.write_string(row, column, text + " " * text.startswith("<r>"), style)


def _in_parts(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[bool]]:
    """A text that is too long for a row goes on in further rows; also, which rows are followed by another part.

    Every part repeats the item, so a label counts beside any of them, however the rows are sorted.
    """
    if "text" not in frame or frame.empty:
        return frame, [False] * len(frame)
    parts = [_parts(text) for text in frame["text"].tolist()]
    goes_on = [number < len(texts) for texts in parts for number in range(1, len(texts) + 1)]
    return frame.assign(text=parts).explode("text"), goes_on


def _parts(text: str) -> list[str]:
    if _line_count(text) <= _ROW_LINES:
        return [text]
    pieces = _cut_into_pieces(text, _ROW_LINES - _MARK_LINES)
    return [_marked(piece, number, len(pieces)) for number, piece in enumerate(pieces, 1)]


def _marked(piece: str, number: int, parts: int) -> str:
    lines = [f"[Part {number} of {parts}]", piece.removesuffix("\n").removesuffix("\r")]
    return "\n".join([*lines, f"[Goes on in part {number + 1}]"] if number < parts else lines)


def _with_rows_that_refit(workbook: io.BytesIO) -> bytes:
    """XlsxWriter marks each height as chosen by hand. Such a row keeps its height when sorting brings a longer text."""
    stream = io.BytesIO()
    with zipfile.ZipFile(workbook) as written, zipfile.ZipFile(stream, "w") as copy:
        for part in written.infolist():
            content = written.read(part)
            is_tab = part.filename.startswith("xl/worksheets/")
            copy.writestr(part, content.replace(b' customHeight="1"', b"") if is_tab else content)
    return stream.getvalue()


def _worded(scale: Scale) -> bool:
    return any(level_key(level) != number_text(number) for level, number in scale.choices.items())


def _validation(scale: Scale, lists: Any, list_column: int, column: int) -> dict[str, Any]:
    """A drop-down fed from the hidden tab, where levels may hold commas; for a free number, a check of its range."""
    from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

    message = {
        "error_title": "Not on the scale",
        "error_message": f'Write {describe_scale(scale)}, or "{CANNOT_TELL}".',
    }
    message["error_message"] = message["error_message"][:255]
    if not scale.choices:
        cell = xl_rowcol_to_cell(1, column)
        bounds = [
            f",{cell}{test}{bound}" for test, bound in ((">=", scale.min), ("<=", scale.max)) if bound is not None
        ]
        formula = f'=OR({cell}="{CANNOT_TELL}",AND(ISNUMBER({cell}){"".join(bounds)}))'
        return {"validate": "custom", "value": formula, **message}
    for row, (level, number) in enumerate(scale.choices.items()):
        if _worded(scale):
            lists.write_string(row, list_column, level)
        else:
            lists.write_number(row, list_column, number)
    lists.write_string(len(scale.choices), list_column, CANNOT_TELL)
    cells = xl_range_abs(0, list_column, len(scale.choices), list_column)
    return {"validate": "list", "source": f"=Choices!{cells}", **message}


def _instruction_rows(questions: dict[str, Scale], spec: Spec) -> list[str]:
    return [piece for line in _instructions(questions, spec) for piece in _cut_into_pieces(line, _ROW_LINES)]


def _instructions(questions: dict[str, Scale], spec: Spec) -> list[str]:
    lines = [FIRST_INSTRUCTION, "Work down the Labels tab from the top, without skipping rows."]
    lines += [f'In the column "{header}", write {describe_scale(scale)}.' for header, scale in questions.items()]
    lines += [f'The column "gold" is for the outcome "{spec.reward.name}".'] if spec.reward.name else []
    nouns = {"unit": spec.names.unit, "stage": spec.names.stage}
    lines += [f'The column "{header}" says which {noun} a row is about.' for header, noun in nouns.items() if noun]
    for outcome in (outcome for outcome in spec.outcome if outcome.terminal and not spec.reward.terminal):
        lines.append(f'"{outcome.name}" is needed only where "last" says yes. Give how things stand by then.')
    if spec.log:
        period = spec.names.stage or "period"
        lines.append(f"A row holds one {period}'s notes in date order. Give {_WINDOW_LABEL[spec.log.reward]}.")
    lines += [
        f'If the record does not let you decide, write "{CANNOT_TELL}". Leave blank only what you have not read.',
        'Do not change the column "item": it is how answers find their way back. Remarks go in "comment".',
        "A long text goes on over several rows. Read all its parts, and answer once, in the shaded cell of the last.",
        "If you sort, sort whole rows. Should a row then be too low for its text, select all and fit the row heights.",
        "Save the file as XLSX or CSV and send it back, finished or not.",
    ]
    return [*lines, "", "Coding guide", *spec.annotation.guide.splitlines()] if spec.annotation.guide else lines


def _line_count(text: str) -> int:
    return max(sum(1 for _ in _line_starts(text)), 1)


def _row_height(text: str) -> int:
    """In points."""
    return _line_count(text) * (_TALL_LINE_POINTS if _TALL.search(text) else _LINE_POINTS) + 3


def _cut_into_pieces(text: str, lines: int) -> list[str]:
    """The text cut into pieces of at most so many lines. Joined, they are the text again."""
    starts = list(_line_starts(text))[::lines] or [0]
    return [text[start:end] for start, end in zip(starts, [*starts[1:], len(text)], strict=True)]


def _line_starts(text: str) -> Iterator[int]:
    position = 0
    for paragraph in text.splitlines(keepends=True):
        yield position
        yield from (position + start for start in _wraps(paragraph.rstrip("\r\n")))
        position += len(paragraph)


def _wraps(paragraph: str) -> Iterator[int]:
    """Where further lines start: before a word that does not fit, and inside one that is longer than a line."""
    width_before = [0.0, *accumulate(map(_character_width, paragraph))]
    start = 0
    while width_before[-1] > width_before[start] + _ROOM:
        first_left_over = bisect_right(width_before, width_before[start] + _ROOM) - 1
        last_space = paragraph.rfind(" ", start, first_left_over)
        start = last_space + 1 if last_space >= 0 else first_left_over
        yield start


@cache
def _character_width(character: str) -> float:
    if character == "\t":
        return 8.0
    if character in " .,:;'!|ijlftrI()[]-/":
        return 0.7
    if character in "mwMW@%&—…жмшщюыфЖМШЩЮЫФæœÆŒ":
        return 1.8
    if unicodedata.combining(character):
        return 0.3
    if unicodedata.east_asian_width(character) in "WF":
        return 2.8 if unicodedata.category(character) == "So" else 2.2  # an emoji is wider than a Chinese character
    if character.islower() or character.isdigit():
        return 1.05
    return 1.4

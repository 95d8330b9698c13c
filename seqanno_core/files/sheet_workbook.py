"""An annotation sheet as a workbook: wrapped text, drop-downs and a tab of instructions."""

import io
import math
from typing import Any

import pandas as pd
import xlsxwriter

from seqanno_core.errors import SeqannoError
from seqanno_core.files.values import describe_scale
from seqanno_core.files.words import level_key, number_text
from seqanno_core.spec import Scale, Spec

CANNOT_TELL = "cannot tell"

_MOST_ROWS = 1_048_575
_CELL_LENGTH = 16_000  # Excel holds 32,767 UTF-16 units, and a character takes up to two
_TEXT_WIDTH = 90
_LINE_HEIGHT, _MOST_HEIGHT = 15, 409
_WINDOW_LABEL = {
    "max": "the highest value that any of them shows",
    "mean": "the average over them",
    "sum": "the total over them",
    "last": "the value that the last one shows",
}


def sheet_workbook(frame: pd.DataFrame, questions: dict[str, Scale], spec: Spec) -> bytes:
    """`frame` holds the sheet as text; `questions` are its columns to be filled in."""
    if len(frame) > _MOST_ROWS:
        raise SeqannoError(f"A workbook holds {_MOST_ROWS:,} rows. Take the sheet as CSV, or split it by annotator.")
    frame = _continued(frame)
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:  # temporary files would leave notes on the disk
        labels, instructions, lists = map(book.add_worksheet, ("Labels", "Instructions", "Choices"))
        lists.hide()
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"})
        plain = book.add_format({"valign": "top", "text_wrap": True, "num_format": "@"})
        answer = {"valign": "top", "bg_color": "#FFF8DC", "border": 1, "border_color": "#D9D9D9"}
        for column, (header, cells) in enumerate(frame.items()):
            scale, style = questions.get(header), plain
            if scale:
                style = book.add_format(answer | ({"num_format": "@"} if _worded(scale) else {}))
                rule = _validation(scale, lists, list(questions).index(header), column)
                labels.data_validation(1, column, max(len(frame), 1), column, rule)
            reading = not scale and header.partition(" ")[0] == "text"
            labels.set_column(column, column, _TEXT_WIDTH if reading else 36 if header == "comment" else 16)
            labels.write_string(0, column, header, heading)
            for row, cell in enumerate(cells.tolist(), 1):
                _write(labels, row, column, cell, style)
        for row, text in enumerate(frame["text"].tolist() if "text" in frame else (), 1):
            labels.set_row(row, _height(text))
        labels.freeze_panes(1, 0)
        instructions.set_column(0, 0, _TEXT_WIDTH)
        for row, line in enumerate(_instructions(questions, spec)):
            _write(
                instructions, row, 0, line, heading if line in ("How to fill in this sheet", "Coding guide") else plain
            )
            instructions.set_row(row, _height(line))
    return stream.getvalue()


def _write(tab: Any, row: int, column: int, text: str, style: Any) -> None:
    if not text:
        tab.write_blank(row, column, None, style)
    else:  # XlsxWriter would take a text in <r> tags for its own markup
        tab.write_string(row, column, text + " " * text.startswith("<r>"), style)


def _continued(frame: pd.DataFrame) -> pd.DataFrame:
    """Text that is too long for a cell goes on in further columns."""
    if "text" not in frame or frame.empty:
        return frame
    starts = range(0, max(int(frame["text"].str.len().max()), 1), _CELL_LENGTH)
    parts = [frame["text"].str.slice(start, start + _CELL_LENGTH) for start in starts]
    return frame.assign(**{f"text (part {i + 1})" if i else "text": part for i, part in enumerate(parts)})


def _height(text: str) -> int:
    lines = sum(math.ceil(len(line) / (_TEXT_WIDTH - 5)) or 1 for line in text.split("\n"))
    return min(_LINE_HEIGHT * lines + 3, _MOST_HEIGHT)


def _worded(scale: Scale) -> bool:
    return any(level_key(level) != number_text(number) for level, number in scale.choices.items())


def _validation(scale: Scale, lists: Any, list_column: int, column: int) -> dict[str, Any]:
    """A drop-down fed from the hidden tab, where levels may hold commas; for a free number, a check of its range."""
    message = {
        "error_title": "Not on the scale",
        "error_message": f'Write {describe_scale(scale)}, or "{CANNOT_TELL}".',
    }
    message["error_message"] = message["error_message"][:255]
    if not scale.choices:
        cell = xlsxwriter.utility.xl_rowcol_to_cell(1, column)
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
    cells = xlsxwriter.utility.xl_range_abs(0, list_column, len(scale.choices), list_column)
    return {"validate": "list", "source": f"=Choices!{cells}", **message}


def _instructions(questions: dict[str, Scale], spec: Spec) -> list[str]:
    lines = ["How to fill in this sheet", "Work down the Labels tab from the top, without skipping rows."]
    lines += [f'In the column "{header}", write {describe_scale(scale)}.' for header, scale in questions.items()]
    if spec.log:
        lines.append(f"A row holds one period's notes in date order. Give {_WINDOW_LABEL[spec.log.reward]}.")
    lines += [
        f'If the record does not let you decide, write "{CANNOT_TELL}". Leave blank only what you have not read.',
        'Do not change the column "item": it is how answers find their way back. Remarks go in "comment".',
        "Save the file as XLSX or CSV and send it back, finished or not.",
    ]
    return [*lines, "", "Coding guide", *spec.annotation.guide.splitlines()] if spec.annotation.guide else lines

"""How many lines a text takes in a spreadsheet's cell, and where to cut it so that each piece fits a row.

Widths are in digits of the sheet's font, the unit of a column's width. They err on the wide side.
"""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from itertools import accumulate

WIDTH = 90
_LINE_POINTS, _TALL_LINE_POINTS = 15, 19
_ROOM = WIDTH - 2
_TALL = re.compile("[\u0590-\u1dff\u2600-\U0010ffff]")
"""Scripts and symbols that come from a substitute font, whose lines are taller."""


def line_count(text: str) -> int:
    return max(sum(1 for _ in _line_starts(text)), 1)


def height(text: str) -> int:
    """In points."""
    return line_count(text) * (_TALL_LINE_POINTS if _TALL.search(text) else _LINE_POINTS) + 3


def pieces(text: str, lines: int) -> list[str]:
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

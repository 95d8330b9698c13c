"""Rows that would count twice or not at all: repeats, as when two exports overlap, and tabs that were not read."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd
import scipy

from seqanno_core.files.cells.column import Column, texts_of
from seqanno_core.files.cells.long_text import Notes
from seqanno_core.files.cells.spelling import counted
from seqanno_core.files.read.records import Header
from seqanno_core.files.read.table import Table
from seqanno_core.files.read.tabs import Part, same_table
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.spec import Spec

_DROP = Remedy("Drop the repeats", ("review",), "repeats", "drop")
_BY_CHANCE = 0.001
"""Repeats are a finding if chance would give so many with less than this probability."""
_MOST_TO_COMPARE = 20_000
"""How often different notes say the same is estimated from at most this many notes."""
_SHORTEST_RUN = 5
"""This many consecutive rows that repeat earlier ones in order are a finding, however common such notes are."""

_STACK = Remedy("Stack them all", ("file",), "stack", True)


def find_repeated_notes(
    table: Table, unit: Ints, moments: np.ndarray, contents: Sequence[Column], spec: Spec, messages: list[Message]
) -> Mask:
    """The notes to drop. A repeat has another note's unit, time and `contents`, or all its cells if there are none.

    Two calls on one day may leave the same few words, so repeats are a finding only where chance cannot explain them.
    """
    cells = [column.text for column in contents] or [values for _, values in table.frame.items()]
    undated = np.where(np.isnat(moments), np.arange(len(unit)), -1)
    occasion = _codes([unit, _as_coarse_as_any(unit, moments), undated])
    original = _originals(occasion, cells)
    repeats = original != np.arange(len(original))
    if repeats.any() and spec.review.repeats == "keep":
        varying = cells if contents else _without(table, [*spec.columns.unit_parts, spec.log.date if spec.log else ""])
        if not (_in_a_run(original, repeats) or _beyond_chance(unit, occasion, varying, repeats)):
            return np.zeros(len(repeats), bool)
    return _handle_repeats(
        table, original, spec, messages, "Each counts as a further contact, and is read and paid for twice."
    )


def without_repeated_rows(
    table: Table, keys: Sequence[Column], others: Sequence[str], spec: Spec, messages: list[Message]
) -> Table:
    """Drop repeats from a table that is not a log, if the spec says so; otherwise add a finding.

    A repeat has another row's `keys`, and the same cells under the headers `others`.
    """
    original = _originals(_codes([key.distinct[0] for key in keys]), [table.frame[header] for header in others])
    return table.only(~_handle_repeats(table, original, spec, messages, "The same record would count twice."))


def review_tabs(table: Table, used: Collection[str], expect: Collection[str]) -> Iterator[Message]:
    """Findings on unread tabs or packed files that probably hold more of the table.

    `used` are the places that gave baseline columns.
    """
    unread = [part for part in table.others if part.place not in used and part.header(expect).width]
    chosen = table.options.sheet is not None or table.options.stack is False
    titles = list(table.frame.columns)
    visible = [] if chosen else [part for part in unread if not part.hidden]
    used_titles = [title for title in titles if Header.of([title], expect).matches]
    stackable = [part for part in visible if used_titles and part.header(used_titles).matches == len(used_titles)]
    as_wide = len(titles) - bool(table.row_names.parts)
    similar = [part for part in visible if same_table(part, titles, expect) or part.header(expect).width == as_wide]
    if stackable:
        cause = f"{_places(stackable)} has the same columns as the table that was read, but was not read."
        yield Message.doubt("unread tabs", cause, "Its rows would be missing from the study.", _STACK)
    if renamed := [part for part in similar if part not in stackable]:
        cause = f"{_places(renamed)} was not read. It may go on from the table, under other headers or none."
        yield Message.doubt(
            "other tabs", cause, "If so, give it the same headers, or its rows are missing from the study."
        )
    alike = [*stackable, *similar]
    if others := [part.called + " (hidden)" * part.hidden for part in unread if part not in alike]:
        more = f" and {len(others) - 8} more" if len(others) > 8 else ""
        yield Message.note("tabs unused", f"Not used from {table.name}: {', '.join(others[:8])}{more}.", tabs=others)


def _as_coarse_as_any(unit: Ints, moments: np.ndarray) -> Ints:
    """To the minute, since a spreadsheet drops the seconds; to the day, where a note of that day has no time."""
    days, minutes = moments.astype("M8[D]").astype("M8[m]").view(np.int64), moments.astype("M8[m]").view(np.int64)
    if np.array_equal(days, minutes):
        return days
    day = _codes([unit, days])
    return np.where(np.bincount(day, days == minutes)[day] > 0, days, minutes)


def _handle_repeats(table: Table, original: Ints, spec: Spec, messages: list[Message], effect: str) -> Mask:
    """The repeats to drop: all if the spec says so; otherwise none, with a finding."""
    repeats = original != np.arange(len(original))
    if not repeats.any():
        return repeats
    rows = table.row_names.several(table.rows[repeats])
    if spec.review.repeats == "drop":
        messages.append(
            Message.note(
                "repeats left out",
                f"{counted(repeats.sum(), 'repeat is', 'repeats are')} left out of {table.name}: {rows}.",
                rows=repeats.sum(),
            )
        )
        return repeats
    first = table.row_names.one(table.rows[original[repeats][0]])
    how_many = counted(repeats.sum(), "repeated row", "repeated rows")
    cause = f"{table.name} has {how_many}, as overlapping exports do: {rows}. The first duplicates {first}."
    messages.append(Message.doubt("repeats", cause, effect, _DROP))
    return np.zeros(len(repeats), bool)


def _originals(occasion: Ints, cells: Sequence[pd.Series]) -> Ints:
    """For each row, the first that is the same. Cells are compared only between rows of one occasion."""
    original = np.arange(len(occasion))
    rivals = np.flatnonzero(np.bincount(occasion)[occasion] > 1)
    if len(rivals):
        alike = _codes([occasion[rivals], *(_hashes(values, rivals) for values in cells)])
        original[rivals] = rivals[np.unique(alike, return_index=True)[1][alike]]
    return original


def _hashes(values: pd.Series, positions: Ints) -> np.ndarray:
    if values.dtype != "str":
        return pd.factorize(texts_of(values.iloc[positions]))[0]
    notes = Notes(values)
    blocks = (notes.at(positions[start : start + notes.block]) for start in range(0, len(positions), notes.block))
    return np.concatenate([pd.util.hash_array(block.fill_null("").to_numpy(zero_copy_only=False)) for block in blocks])


def _codes(keys: Sequence[np.ndarray]) -> Ints:
    """A number for each combination that occurs."""
    codes = pd.factorize(keys[0])[0]
    for key in keys[1:]:
        codes = pd.factorize(codes * len(codes) + pd.factorize(key)[0])[0]
    return codes


def _without(table: Table, names: Sequence[str]) -> list[pd.Series]:
    headers = {table.find(name) for name in names}
    return [values for header, values in table.frame.items() if header not in headers]


def _in_a_run(original: Ints, repeats: Mask) -> bool:
    """Whether several rows in a row repeat as many earlier ones, in the same order."""
    follows = repeats[1:] & repeats[:-1] & (np.diff(original) == 1)
    return (
        bool((np.convolve(follows, np.ones(_SHORTEST_RUN - 1)) >= _SHORTEST_RUN - 1).any()) if len(follows) else False
    )


def _beyond_chance(unit: Ints, occasion: Ints, cells: Sequence[pd.Series], repeats: Mask) -> bool:
    """Whether there are more repeats than expected from how often two different notes happen to say the same."""
    single = np.flatnonzero(~repeats)
    some = single[np.argsort(unit[single], kind="stable")[:_MOST_TO_COMPARE]]
    content = _codes([np.zeros(len(some), int), *(_hashes(values, some) for values in cells)])
    of_any_two = _pairs(content) / max(_pairs(np.zeros(len(some), int)), 1)
    within_a_unit = _pairs(_codes([unit[some], content])) / max(_pairs(unit[some]), 1)
    expected = _pairs(occasion) * max(of_any_two, within_a_unit)
    return bool(scipy.special.pdtrc(repeats.sum() - 1, expected) < _BY_CHANCE)


def _pairs(codes: Ints) -> float:
    """How many pairs of entries have the same code."""
    counts = np.bincount(codes).astype(float)
    return float(counts @ (counts - 1)) / 2


def _places(parts: list[Part]) -> str:
    return "; ".join(part.place for part in parts[:5])

"""Scoring a table into a copy of it, which has the scores as further columns.

The table is no study yet, so its spec need not be complete.
"""

import csv
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError, refusing_lack_of_memory
from seqanno_core.files.cells.column import Column, texts_of
from seqanno_core.files.cells.declared import cells_holding
from seqanno_core.files.cells.long_text import as_one_text
from seqanno_core.files.cells.numbers import detect_decimal
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.findings import Review, ReviewError
from seqanno_core.files.layouts.declaring import expected_headers, headers_for, stage_headers
from seqanno_core.files.read.delimited import SEPARATORS
from seqanno_core.files.read.scored_copies import ORIGIN_SUFFIX, holds_marks, mark, with_guards
from seqanno_core.files.read.table import Sources, Table, read_table
from seqanno_core.files.review.swallowed_rows import with_swallowed_rows
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Mask, Progress
from seqanno_core.silver import wording as say
from seqanno_core.silver.answer import AnswerLog, Problem
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.replies import DECIMALS
from seqanno_core.silver.score_origin import free_column
from seqanno_core.silver.scorer import Scorer
from seqanno_core.silver.scoring_run import Scored, Trial, score_notes, try_notes
from seqanno_core.spec import Spec, SpecSource, load_spec
from seqanno_core.spec.layout import Wide
from seqanno_core.study.store.private_files import PathLike, explained, replacing

ANSWERS = ".answers"
"""Added to the copy's name, it names the file in which answers are kept."""
_COLUMN_SUFFIXES = ("", "_variance", "_problem", f"_{ORIGIN_SUFFIX}")
"""Each scorer adds four columns: the score, its variance, why it is blank, and its origin."""
_SECTIONS = ("reward", "file", "wide", "cells", "review")
"""The sections of a spec that scoring reads whole."""
_NEVER_SENT = ("unit", "action", "held")
"""Kept so that a spec which names one of these as the text too is refused."""
_NO_TEXT = 'The spec names no notes. Add text = "NAME" under [columns].'


@dataclass(frozen=True)
class ScoredTable:
    """What `score_table` added to a table."""

    columns: tuple[Scored, ...]
    """The silver column of each scorer."""
    warnings: tuple[str, ...]
    """Sentences on how the table was read."""


@dataclass(frozen=True)
class _TableNotes:
    table: Table
    by_stage: dict[str, pd.Series]
    """Each row's note, under what its scores' headers end in: nothing, or a wide table's stage."""
    left_out: Mask
    warnings: tuple[str, ...]

    @property
    def notes(self) -> pd.Series:
        return pd.concat([notes.mask(self.left_out) for notes in self.by_stage.values()], ignore_index=True)


@refusing_lack_of_memory()
def score_table(
    table: Sources,
    out: PathLike,
    spec: SpecSource,
    scorers: Scorer | Sequence[Scorer],
    *,
    progress: Progress | None = None,
) -> ScoredTable:
    """Copy a table to a CSV file, with a column of scores for each scorer. Refuses if one could score nothing.

    Args:
        table: The notes, as a path, an `Upload` or a DataFrame; or a list of them, which are stacked.
        out: The file to write. Answers are kept beside it, so that a second call asks only about what is missing.
        spec: Its text column, reward and coding guide are read.
        scorers: The models and prompts.
        progress: Called with the share that is done and a message. It stops the run by raising.
    """
    checked, path = scoring_spec(spec), Path(out).expanduser()
    scorers = [scorers] if isinstance(scorers, Scorer) else list(scorers)
    prompts = [_prompt(checked, scorer) for scorer in scorers]
    found = _read_notes(table, checked)
    names = _column_names(found, scorers)
    with _answers_for(path) as log:
        runs = tuple(
            _naming_left_out(score_notes(found.notes, scorer, prompt, name, log, progress), found)
            for scorer, prompt, name in zip(scorers, prompts, names, strict=True)
        )
        content = _as_csv(_with_scores(found, runs, _decimal_mark(found.table)), found.table, checked)
        _require_replaceable(path, log)  # again, since a run may take hours
        log.note_output(content)
        with replacing(path.resolve()) as file:
            file.write(content)
    return ScoredTable(runs, found.warnings)


@refusing_lack_of_memory()
def try_table(
    table: Sources, out: PathLike, spec: SpecSource, scorer: Scorer, *, progress: Progress | None = None
) -> Trial:
    """Score ten notes of a table, and project the time for the rest. `score_table` will reuse the answers.

    Args:
        table: The notes.
        out: The file that `score_table` is to write. Only the answers beside it are written now.
        spec: Its text column, reward and coding guide are read.
        scorer: The model and prompt.
        progress: Called with the share that is done and a message.
    """
    checked = scoring_spec(spec)
    prompt, notes = _prompt(checked, scorer), _read_notes(table, checked).notes
    with _answers_for(Path(out).expanduser()) as log:
        return try_notes(notes, scorer, prompt, log, progress)


def scoring_spec(source: SpecSource) -> Spec:
    """The parts of a spec that scoring reads. The rest may be missing or unfinished."""
    spec = load_spec(source, adapt=_completed)
    if not spec.columns.text:
        raise SeqannoError(_NO_TEXT)
    return spec


@contextmanager
def _answers_for(path: Path) -> Iterator[AnswerLog]:
    with explained(f"Could not write {path}"):
        log = AnswerLog(path.parent / f"{path.name}{ANSWERS}")
        _require_replaceable(path, log)
        try:
            yield log
        finally:
            log.discard_if_empty()


def _require_replaceable(path: Path, log: AnswerLog) -> None:
    if not path.exists():
        return
    if path.is_file():
        with path.open("rb") as file:
            if not path.stat().st_size or hashlib.file_digest(file, "sha256").hexdigest() in log.outputs:
                return
    raise SeqannoError(say.would_overwrite(path))


def _column_names(found: _TableNotes, scorers: list[Scorer]) -> list[str]:
    """An empty column of the same name is filled, and one that was scored here before is scored afresh."""
    if not scorers:
        raise SeqannoError(say.NO_SCORER)
    table = found.table
    names: list[str] = []
    for scorer in scorers:
        name = scorer.column or free_column([*names, *(each.column or "" for each in scorers)])
        if header_key(name) in map(header_key, names):
            raise SeqannoError(say.column_twice(name))
        sources = filter(None, (table.find(f"{name}{_COLUMN_SUFFIXES[-1]}{ending}") for ending in found.by_stage))
        ours = any(holds_marks(table.frame[header]) for header in sources)
        for header in (table.find(f"{name}{part}{ending}") for ending in found.by_stage for part in _COLUMN_SUFFIXES):
            if header and not ours and table.frame[header].notna().any():
                raise SeqannoError(say.column_taken(table.name, header))
        names.append(name)
    return names


def _naming_left_out(run: Scored, found: _TableNotes) -> Scored:
    left_out = np.tile(found.left_out, len(found.by_stage))
    return replace(
        run, answers=run.answers.assign(problem=run.answers["problem"].mask(left_out, Problem.LEFT_OUT.value))
    )


def _with_scores(found: _TableNotes, runs: Sequence[Scored], decimal: str) -> pd.DataFrame:
    table, rows = found.table, len(found.table.rows)
    columns = {header: texts_of(cells).reset_index(drop=True) for header, cells in table.frame.items()}
    for run in runs:
        for place, ending in enumerate(found.by_stage):
            own = run.answers[place * rows : (place + 1) * rows].reset_index(drop=True)
            marks = mark(run.origin.model, run.origin.fingerprint) + own["date"]
            cells = _written(own["score"], decimal), _written(own["variance"], decimal), own["problem"]
            for part, values in zip(_COLUMN_SUFFIXES, (*cells, marks.where(own["score"].notna())), strict=True):
                header = f"{run.column}{part}{ending}"
                columns[table.find(header) or header] = values
    return pd.DataFrame(columns)


def _written(numbers: pd.Series, decimal: str) -> pd.Series:
    """Never with three decimals, which could be read as thousands."""

    def text(number: float) -> str:
        return f"{number:z.{0 if number.is_integer() else DECIMALS}f}".replace(".", decimal)

    return numbers.map(text, na_action="ignore").astype("str")


def _decimal_mark(table: Table) -> str:
    """The table's own, so that the copy does not mix two."""
    if table.options.decimal:
        return table.options.decimal
    columns = [
        Column(table.name, header, cells, table.rows, table.options, {}) for header, cells in table.frame.items()
    ]
    return detect_decimal([], columns) or ("," if table.detected.get("separator") == "semicolon" else ".")


def _as_csv(frame: pd.DataFrame, table: Table, spec: Spec) -> bytes:
    """With the original's separator, and in the encoding that the spec will read it in."""
    separator = next((mark for mark, name in SEPARATORS.items() if name == table.detected.get("separator")), ",")
    guarded = pd.DataFrame({header: with_guards(cells) for header, cells in frame.items()})
    headers = with_guards(pd.Series(frame.columns, dtype="str")).tolist()
    text = guarded.to_csv(index=False, header=headers, sep=separator, quoting=csv.QUOTE_ALL, lineterminator="\r\n")
    try:
        return text.encode(spec.file.encoding or ("utf-8" if text.isascii() else "utf-8-sig"))
    except UnicodeError:
        raise SeqannoError(say.cannot_encode(spec.file.encoding or "")) from None


def _read_notes(source: Sources, spec: Spec) -> _TableNotes:
    """Rows that a stray quotation mark has swallowed are refused: they would go out as part of one note."""
    table = read_table(source, spec.file, expected_headers(spec))
    if not len(table.rows):
        raise SeqannoError(f"{table.name} has no rows under its header. Export it again with the data.")
    for refusal in table.unreadable.values():  # the copy would lack those cells
        raise SeqannoError(refusal)
    said: list[Message] = []
    table = with_swallowed_rows(table, spec, said)
    if swallowed := Review.of(said, spec.review.accepted).findings:
        raise ReviewError(*swallowed)
    remarks = Review.of([*table.remarks, *said], spec.review.accepted)
    warnings = [*remarks.warnings, *remarks.counts, *[say.other_tabs(table.name)] * bool(table.others)]
    rules = {header_key(h): (name, rules) for name, rules in spec.cells.items() for h in headers_for(spec, name)}
    ruled = replace(table, rules=rules)
    return _TableNotes(table, _by_stage(ruled, spec), _left_out(ruled), tuple(warnings))


def _completed(given: Mapping[str, Any]) -> dict[str, Any]:
    """The parts of a spec that scoring reads, with placeholders for what a valid spec must also have."""
    columns, annotation = given.get("columns", {}), given.get("annotation", {})
    if isinstance(columns, Mapping):
        named = {role: columns[role] for role in ("text", *_NEVER_SENT) if role in columns}
        columns = {"unit": "(unit)", "action": "(action)"} | named
    if isinstance(annotation, Mapping):
        annotation = {"guide": annotation.get("guide", "")}
    sections = {name: given[name] for name in _SECTIONS if name in given}
    return sections | {"columns": columns, "annotation": annotation, "policy": [{"name": "any", "kind": "random"}]}


def _by_stage(table: Table, spec: Spec) -> dict[str, pd.Series]:
    by_stage = _wide_columns(table, spec.wide, spec.columns.text_parts) if spec.wide else {}
    by_stage = by_stage or {"": [table.column(part) for part in spec.columns.text_parts]}
    return {ending: as_one_text(columns).text for ending, columns in by_stage.items()}


def _wide_columns(table: Table, wide: Wide, parts: list[str]) -> dict[str, list[Column]]:
    by_stage: dict[str, list[Column]] = {}
    for part in parts:
        found = [next(filter(table.find, headers), None) for headers in stage_headers(wide, part)]
        if any(found) and not found[0] and part not in wide.columns:
            found[0] = table.find(part)  # note, note_2, note_3
        for stage, header in zip(wide.stages, found, strict=True):
            if header:
                by_stage.setdefault(f"_{stage}", []).append(table.column(header))
    return by_stage


def _left_out(table: Table) -> Mask:
    """Rows that the study will not hold are not sent either."""
    out = np.zeros(len(table.rows), bool)
    for header in table.frame.columns:
        if header_key(header) in table.rules and (values := table.rules[header_key(header)][1].leave_out):
            out |= cells_holding(table.as_written(header), values)
            out |= table.column(header).text.isna().to_numpy() & ("" in values)
    return out


def _prompt(spec: Spec, scorer: Scorer) -> Prompt:
    if scorer.examples:
        raise SeqannoError(say.EXAMPLES_NEED_A_STUDY)
    return Prompt.of(spec, scorer.guide)

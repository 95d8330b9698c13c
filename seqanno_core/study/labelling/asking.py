"""What an annotator is asked about a record or a note, and what their answers come to."""

import math
from collections.abc import Mapping

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import describe_scale
from seqanno_core.files.layouts.rollup import roll_up_labels
from seqanno_core.files.sheets.sheet_format import is_needed
from seqanno_core.files.sheets.sheet_workbook import CANNOT_TELL, questions_of
from seqanno_core.spec import Scale, Spec
from seqanno_core.spec.model import AnnotatedState
from seqanno_core.study.labelling import wording as say
from seqanno_core.study.steps.sheet_checks import answer_columns

Answer = str | float
"""A level's name, a number, or "cannot tell"."""


def asked(spec: Spec, last_stage: bool, last_note: bool) -> dict[str, Scale]:
    """Under their sheet columns' names. Each note is asked what is rolled up, and the last note the rest too."""
    return {
        name: scale
        for name, scale in questions_of(spec).items()
        if name == "gold" or (is_needed(scale, last_stage) and (last_note or _is_rolled_up(name, scale)))
    }


def stored_names(spec: Spec) -> dict[str, str]:
    """The column of `answers` for each question."""
    return dict(zip(questions_of(spec), answer_columns(spec), strict=True))


def values_of(answers: Mapping[str, Answer], questions: Mapping[str, Scale], spec: Spec) -> dict[str, float]:
    """A number for every column of `answers`; NaN for "cannot tell", and for what was not asked."""
    if set(answers) != set(questions):
        raise SeqannoError(say.other_questions(list(questions)))
    numbers = {name: _number(answers[name], name, scale) for name, scale in questions.items()}
    return {column: numbers.get(name, math.nan) for name, column in stored_names(spec).items()}


def rolled_values(notes: pd.DataFrame, spec: Spec) -> dict[str, float]:
    """A window's answers, from those on all its notes in order."""
    assert spec.log is not None
    values = {}
    for (name, scale), column in zip(questions_of(spec).items(), answer_columns(spec), strict=True):
        how = spec.log.reward if _is_rolled_up(name, scale) else "last"
        values[column] = roll_up_labels(notes[column].tolist(), how, scale.bounds[1])
        if not math.isnan(values[column]) and scale.number(repr(values[column])) is None:
            raise SeqannoError(say.total_off_scale(values[column], describe_scale(scale)))
    return values


def _is_rolled_up(name: str, scale: Scale) -> bool:
    """Annotated state and a further final outcome are how things stand when the window ends."""
    return name == "gold" or not (isinstance(scale, AnnotatedState) or getattr(scale, "terminal", False))


def _number(answer: Answer, name: str, scale: Scale) -> float:
    written = str(answer) if str(answer) in scale.choices else str(answer).strip()
    if written == CANNOT_TELL and written not in scale.choices:
        return math.nan
    # As on a sheet, 1 among levels that are words could be the first or the second.
    by_rank = isinstance(scale.levels, list) and isinstance(scale.levels[0], str) and written not in scale.choices
    if by_rank or (number := scale.number(written)) is None:
        raise SeqannoError(say.off_scale(name, describe_scale(scale)))
    return number

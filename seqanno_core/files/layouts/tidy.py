"""Tables with one row per unit and stage."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import read_identifiers
from seqanno_core.files.cells.column import Column, texts_at
from seqanno_core.files.cells.dates import looks_dated
from seqanno_core.files.cells.declared import case_sensitive
from seqanno_core.files.cells.levels import Levels, ordered_levels
from seqanno_core.files.cells.spelling import header_key, listed, quoted
from seqanno_core.files.layouts.baseline import Joined
from seqanno_core.files.layouts.column_roles import (
    Staged,
    no_actions,
    origins_of,
    read_actions,
    read_values,
)
from seqanno_core.files.read.export_headers import EVENT
from seqanno_core.files.review.dates import read_and_review_dates
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Ints
from seqanno_core.spec import Spec


def stage_tidy(joined: Joined, spec: Spec, gold: str | None, messages: list[Message]) -> Staged:
    """One entry for each row. A unit's stages come once each, and only calendar periods may have gaps."""
    find = joined.column
    who = find(spec.columns.unit_name)
    stage_name = spec.columns.stage
    action = find(spec.columns.action) if spec.columns.action else None
    origins = origins_of(find, spec, gold)
    unit, identifiers = read_identifiers(who)
    when = find(stage_name) if stage_name else _without_stages(who, unit, spec, messages)
    periods, dated = _read_stages(when, unit, spec, messages)
    if spec.stages_from == "first" and who.rules.letter_case is None:
        unit, identifiers = _join_letter_cases(unit, identifiers, periods.codes, messages)
    rank = _check_sequence(when, unit, identifiers, periods, spec, dated)
    rank = periods.codes if spec.by_period else rank
    limits.stages(spec).check(min(rank.max() + 1, spec.keep_stages or np.inf), when.title)
    values = read_values(origins, spec, messages)
    if spec.stages_from != "entry":
        stages = Levels(rank, periods.names[: rank.max() + 1])
    else:  # stages are now counted, so the annotator is told which period each one is
        stages = Levels(rank, [str(number + 1) for number in range(rank.max() + 1)])
        if not spec.describes:
            values["calendar"] = periods.codes.astype(float)
        label = "[" + pd.Series(texts_at(periods.names, periods.codes)) + "]"
        values["text"] = (label + (" " + pd.Series(values["text"])).fillna("") if "text" in values else label).array
    messages += _uneven(when, periods)
    actions = read_actions(action, spec) if action else no_actions(len(unit))
    return Staged(identifiers, unit, stages, actions, values, origins)


def _without_stages(who: Column, unit: Ints, spec: Spec, messages: list[Message]) -> Column:
    """All rows are at stage 1, unless every record counts alike: a unit's undated rows then follow one another."""
    place = pd.Series(unit).groupby(unit).cumcount() + 1
    if not (spec.describes and spec.horizon == 1 and not spec.by_period):
        return replace(who, values=pd.Series(np.ones(len(unit), int)))
    if several := int((place == 2).sum()):
        cause = f"{several:,} units have several rows. Each row counts as a record, and the interval allows for that."
        messages.append(Message.note("undated records", cause, units=several))
    return replace(who, values=place)


def _read_stages(column: Column, unit: Ints, spec: Spec, messages: list[Message]) -> tuple[Levels, bool]:
    """The stages in order, and whether they are dates."""
    dated = not column.numeric and looks_dated(column.distinct[1])
    if not column.numeric and column.distinct[1].str.fullmatch(r"\d\d\.(19|20)\d\d").all():  # 03.2024 is a month
        column = replace(column, values=column.text.str.replace(".", "/"))
    elif dated and all(re.fullmatch(r"\d{4}-\d\d-\d\d", name) for name in spec.stages or ()):
        days = read_and_review_dates(column, "stage", messages).astype("datetime64[D]")
        column = replace(column, values=pd.Series(days).dt.strftime("%Y-%m-%d"))
    if spec.stages_from != "entry":
        limits.stages(spec).check(len(column.distinct[1]) / limits.SPELLINGS, column.title)
    stages = ordered_levels(column, spec.stages, "stages")
    column.refuse(stages.codes < 0, "gives no stage. Fill it in, or delete the row.")
    if not stages.ordered and header_key(column.header) in EVENT:
        stages = _as_exported(stages, unit)
    if not stages.ordered and len(stages.names) > 1:
        raise SeqannoError(
            Message.refusal(
                "stage order unclear",
                f"{column.title}: the order of the stages {listed(stages.names)} is not evident.",
                'Number them, or list them in order at the top of the spec: stages = ["first", "second"].',
                stages=stages.names,
            )
        )
    return stages, dated


def _as_exported(events: Levels, unit: Ints) -> Levels:
    """REDCap lists each unit's events in their order. They stay without one if the rows have since been sorted."""
    place = pd.Series(unit).groupby(unit).cumcount().groupby(events.codes).max()
    arranged = events.arranged(place.argsort().tolist())
    rising = pd.Series(arranged.codes).groupby(unit).diff().dropna() >= 0
    alphabetical = arranged.names == events.names
    return arranged if place.is_unique and rising.all() and not (alphabetical and len(events.names) > 3) else events


def _join_letter_cases(
    unit: Ints, identifiers: pd.Series, stage: Ints, messages: list[Message]
) -> tuple[Ints, pd.Series]:
    """Take a12 for A12 where it lacks a first stage of its own and only one such spelling has one."""
    started = np.bincount(unit[stage == 0], minlength=len(identifiers)) > 0
    if started.all():
        return unit, identifiers
    folded = identifiers.str.lower()
    owners = folded[started].drop_duplicates(keep=False)
    owner = pd.Index(owners).get_indexer(folded)
    target = np.where(
        (owner < 0) | case_sensitive(identifiers), np.arange(len(folded)), np.append(owners.index, -1)[owner]
    )
    kept, joined = np.unique(target, return_inverse=True)
    if len(kept) < len(target):
        messages.append(
            Message.note(
                "letter cases joined",
                f"{len(target) - len(kept):,} identifiers continue a unit that starts in another letter case.",
                identifiers=len(target) - len(kept),
            )
        )
    return joined[unit], identifiers.take(kept).reset_index(drop=True)


def _check_sequence(when: Column, unit: Ints, identifiers: pd.Series, periods: Levels, spec: Spec, dated: bool) -> Ints:
    """Refuse a repeated stage, a late start and a gap; return each row's place among its unit's rows."""
    order = np.lexsort((periods.codes, unit))
    owner, stage, rows = unit[order], periods.codes[order], when.rows[order]
    starts = np.diff(owner, prepend=-1) > 0
    step, row = np.diff(stage, prepend=0), when.row_names.one

    def where(bad: np.ndarray) -> tuple[int, str, str]:
        at = int(np.flatnonzero(bad)[rows[bad].argmin()])
        return at, f"{when.file}, {row(rows[at])}: unit {quoted(identifiers[owner[at]])}", periods.names[stage[at]]

    if (repeated := ~starts & (step == 0)).any():
        at, place, name = where(repeated)
        if not spec.columns.stage:
            raise SeqannoError(
                Message.refusal(
                    "no stage column", f"{place} is also in {row(rows[at - 1])}.", "Name the stage column in the spec."
                )
            )
        raise SeqannoError(
            Message.refusal(
                "stage twice",
                f"{place} has stage {quoted(name)} twice; it duplicates {row(rows[at - 1])}.",
                "If both rows are real, choose a stage that tells them apart, or roll them up with a [log] or [turns] "
                "section. If one is a slip, correct it.",
                stage=name,
            )
        )
    if spec.stages_from == "first" and (late := starts & (stage > 0)).any():
        at, place, name = where(late)
        raise SeqannoError(
            Message.refusal(
                "first stage missing",
                f"{place} starts at stage {quoted(name)}; stage {quoted(periods.names[0])} is missing.",
                'Add the missing row. If the stages are calendar periods, put stages_from = "calendar" at the top of '
                'the spec. To count from each unit\'s own first row, put stages_from = "entry".',
                stage=name,
            )
        )
    own_dates = dated and spec.stages_from == "entry"
    if not (own_dates or spec.by_period) and (gap := ~starts & (step > 1)).any():
        at, place, name = where(gap)
        raise SeqannoError(
            f"{place} has a gap: stage {quoted(periods.names[stage[at - 1] + 1])} is missing before stage "
            f"{quoted(name)}. Add the missing row. If nothing happened then, treat the stages as calendar periods."
        )
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.flatnonzero(starts)[owner]
    return rank


def _uneven(column: Column, periods: Levels) -> list[Message]:
    """If stages count 1, 2, 4, a whole stage may be missing from the export."""
    if all(name.isdecimal() for name in periods.names):
        steps = set(np.diff([int(name) for name in periods.names]))
        if 1 in steps and len(steps) > 1:
            cause = f"the stages {listed(periods.names)} skip a number."
            return [column.finding("skipped stage", cause, "They are taken as consecutive.")]
    return []

"""What changed: a calendar period's figure, its change and the trend. Pages, terminal and report show the same."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from seqanno_core import phrases
from seqanno_core.errors import SeqannoError
from seqanno_core.method.answers.by_period import CHANGE
from seqanno_core.method.answers.by_time import NO_LABEL
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.report.comparisons import is_clear, with_interval
from seqanno_core.report.finding import decimals_for, which_is
from seqanno_core.vocabulary import FIGURES, Vocabulary

EACH_ALONE = "Each interval holds on its own. Among many periods or groups, some will miss by chance."


@dataclass(frozen=True)
class Periods:
    """The periods to show, up to the one that is reported on, on the scale that people read."""

    levels: pd.DataFrame
    changes: pd.DataFrame
    """The same rows, with the change as their figures."""

    @classmethod
    def of(cls, table: pd.DataFrame, words: Vocabulary, shared: bool, last: str | None = None) -> "Periods":
        """In what is `shared`, a row about a handful of people has no figures, and nor has the change after it."""
        if last is not None and last not in set(table["period"]):
            raise SeqannoError(f'There are no figures for "{last}" yet. Choose a period whose labels are back.')
        rows = table if last is None else table.iloc[: list(table["period"]).index(last) + 1]
        hidden = (rows["caution"] == NO_LABEL) | (shared & (rows["records"] < FEWEST_IN_A_GROUP))
        present = [name for name in rows if name.startswith("now_")]
        levels = rows.assign(**{name: rows[name].mask(hidden) * words.factor for name in (*FIGURES, *present)})
        follows_hidden = hidden | hidden.shift(fill_value=False)
        figures = zip(FIGURES, CHANGE, strict=True)
        changes = rows.assign(**{name: rows[change].mask(follows_hidden) * words.factor for name, change in figures})
        return cls(levels, changes)


def period_sentence(periods: Periods, words: Vocabulary) -> str:
    """The last period's figure, and whether it differs from the one before."""
    *earlier, level = periods.levels.itertuples()
    *_, change = periods.changes.itertuples()
    if pd.isna(level.estimate):
        return f"In {level.period}, too few records or labels give a figure for the {words.quantity}."
    verb = "was published as" if level.published else "was an estimated"
    figure = with_interval(level, "%" if words.is_percent else "", level.confidence)
    said = f"In {level.period}, the {words.quantity} {verb} {figure}."
    if level.caution:
        said += f" Take care: {level.caution}."
    if not earlier or pd.isna(change.estimate):
        return said
    size, before = with_interval(change, words.gap_unit, level.confidence), earlier[-1].period
    if (base := _other_base(level, change, earlier[-1], words)) is not None:
        before += f" (taken as {base}, with the later labels)"
    if is_clear(change):
        way = "up" if change.estimate > 0 else "down"
        return f"{said} That is {way} on {before}: a change of {size}{which_is(change.estimate, words)}."
    return f"{said} The data cannot tell whether it moved since {before}: the change is {size}."


def period_in_short(periods: Periods, words: Vocabulary) -> str:
    """The same without its figures, to stand beside them."""
    *earlier, level = periods.levels.itertuples()
    *_, change = periods.changes.itertuples()
    if not earlier or pd.isna(change.estimate) or _other_base(level, change, earlier[-1], words):
        return period_sentence(periods, words)
    before, caution = earlier[-1].period, f" Take care: {level.caution}." if level.caution else ""
    if not is_clear(change):
        return f"The data cannot tell whether the {words.quantity} moved from {before} to {level.period}.{caution}"
    moved = f"{'up' if change.estimate > 0 else 'down'} on {before}{which_is(change.estimate, words)}"
    return f"In {level.period}, the {words.quantity} was {moved}.{caution}"


def _other_base(level: Any, change: Any, before: Any, words: Vocabulary) -> str | None:
    """The figure that a change was measured from, if that is not the one shown for the period before."""
    shown, used = (
        phrases.fixed(each, decimals_for(before)) for each in (before.estimate, level.estimate - change.estimate)
    )
    return None if shown == used else f"{used}{'%' * words.is_percent}"


def revisions(periods: Periods, words: Vocabulary) -> list[str]:
    """A sentence on each published figure that today's labels and models would round otherwise."""
    published = periods.levels[periods.levels["published"]]
    return [said for row in published.dropna(subset="estimate").itertuples() if (said := _revision(row, words))]


def other_levels(periods: Periods, confidence: float) -> list[str]:
    """A sentence on the published intervals whose level is not the one that was asked for."""
    others = periods.levels[periods.levels["confidence"] != confidence]
    return [
        f"Shown at {phrases.level(level)}, as published: {phrases.listed(rows['period'].tolist())}."
        for level, rows in others.groupby("confidence")
    ]


def _revision(row: Any, words: Vocabulary) -> str:
    if pd.isna(row.now_estimate):
        return f"{row.period} is shown as it was published. The study as it now stands gives no figure for it."
    sign = "%" if words.is_percent else ""
    figures = row.estimate, row.now_estimate, row.now_low, row.now_high
    then, now, low, high = (phrases.fixed(figure, decimals_for(row)) for figure in figures)
    if then == now:
        return ""
    today = f"{now}{sign} ({low} to {high})"
    return f"{row.period} was published as {then}{sign}. With all that is known now, it would be {today}."

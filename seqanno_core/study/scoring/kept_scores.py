"""A later export has the notes but not the scores that were made here. They are kept wherever the text is the same."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.layouts.declaring import headers_for
from seqanno_core.files.layouts.import_files import ImportFiles
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.messages import Message
from seqanno_core.silver import wording as say
from seqanno_core.spec import Spec
from seqanno_core.study.scoring.origins import present_origins
from seqanno_core.study.scoring.stored_notes import LOOKING, doubt_column, silver_of, with_silver
from seqanno_core.study.snapshot import Snapshot

UNSCORED = "records without a score"
"""The name of the finding, which goes once they have been scored."""


@dataclass(frozen=True)
class Lacking:
    """The columns that a spec names, that a model scored, and that the new files do not have."""

    silver: tuple[str, ...] = ()
    doubt: str | None = None

    @classmethod
    def of(cls, files: ImportFiles, spec: Spec, scored: Sequence[str]) -> Self:
        if not scored:
            return cls()
        given = set(map(header_key, [*files.table.frame.columns, *files.baseline_headers]))

        def absent(name: str) -> bool:
            return given.isdisjoint(map(header_key, headers_for(spec, name)))

        named = cls.named(spec, list(filter(absent, scored)))
        return named if named.doubt is None or absent(named.doubt) else cls(named.silver)

    @classmethod
    def named(cls, spec: Spec, scored: Sequence[str]) -> Self:
        silver = tuple(name for name in spec.columns.silver if name in scored)
        doubts = (doubt for doubt in map(doubt_column, silver) if doubt == spec.columns.silver_variance)
        return cls(silver, next(doubts, None))

    def reduced(self, spec: Spec) -> Spec:
        """The spec under which those files can be read."""
        silver = [name for name in spec.columns.silver if name not in self.silver]
        changes = {"silver": silver} | ({"silver_variance": None} if self.doubt else {})
        return spec.model_copy(update={"columns": spec.columns.model_copy(update=changes)})

    def restored(self, spec: Spec) -> Spec:
        """A spec that was made from the reduced one, with the columns back in it."""
        columns = spec.columns
        changes: dict[str, object] = {"silver": list(dict.fromkeys([*columns.silver, *self.silver]))}
        if self.doubt and not columns.silver_variance:
            changes["silver_variance"] = self.doubt
        return spec.model_copy(update={"columns": columns.model_copy(update=changes)})


def scored_here(snapshot: Snapshot) -> Lacking:
    """The columns that were made from the study's own notes, which no export will have."""
    origins = present_origins(snapshot.history, snapshot.spec)
    return Lacking.named(snapshot.spec, [origin.column for origin in origins if origin.left is not None])


def with_kept_scores(new: Panel, spec: Spec, lacking: list[str], old: Panel, old_spec: Spec) -> Panel:
    """`new` was read without the `lacking` columns. Scores on another scale, or rolled up otherwise, are not kept."""
    texts = new.rows["text"] if "text" in new.rows else pd.Series(np.nan, new.rows.index, dtype="str")
    comparable = _meaning(spec) == _meaning(old_spec) and "text" in old.rows
    known = old.rows.drop_duplicates("text") if comparable else old.rows[:0].assign(text="")
    same = pd.Index(known["text"]).get_indexer(texts)

    def kept(stored: str) -> np.ndarray:
        return np.append(known[stored].to_numpy(float), np.nan)[same]

    by_name = silver_of(new) | {name: kept(f"silver_{old.names.silver.index(name)}") for name in lacking}
    more = {}
    if (
        "silver_variance" in old.rows
        and "silver_variance" not in new.rows
        and (spec.log or spec.columns.silver_variance)
    ):
        more["silver_variance"] = kept("silver_variance")
    records = ["unit", "stage_index", "text"]
    if comparable and spec.log == old_spec.log and new.rows.filter(records).equals(old.rows.filter(records)):
        more |= {name: old.rows[name].to_numpy() for name in LOOKING if name in old.rows and name not in new.rows}
    panel = with_silver(replace(new, rows=new.rows.assign(**more)), spec, by_name)
    if unscored := int(((same < 0) & (texts.fillna("") != "")).sum()):
        finding = Message.doubt(UNSCORED, say.unscored(lacking, unscored), say.SCORE_AGAIN)
        panel = replace(panel, review=replace(panel.review, findings=(*panel.review.findings, finding)))
    return panel


def _meaning(spec: Spec) -> tuple[object, ...]:
    return spec.reward.choices, spec.reward.bounds, spec.log and spec.log.silver

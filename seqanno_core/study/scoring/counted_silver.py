"""Which silver counts for each record, as one edition follows another.

An estimate is unbiased only if a record's silver is the same whether or not the record was drawn. Silver that was made
after labels came back may have been mended on them. So once a draw has a label back, every record that the draw could
have picked keeps the silver that it had then, drawn or not. The method is handed those values, and knows of no others.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.to_arrays import encode, grid
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.spec import Spec
from seqanno_core.study.scoring.stored_notes import with_silver
from seqanno_core.study.store.large_tables import cells_of

DOUBT = ""
"""Stands for `silver_variance` among the columns, none of which can have this name. It steers later draws."""


@dataclass(frozen=True)
class Scoring:
    """An edition that seqanno made by scoring the notes itself."""

    column: str
    prompt_entry: float
    """The first history entry that held its prompt."""


@dataclass(frozen=True)
class CountedSilver:
    """One edition's silver, as stored and as it counts. Arrays are units × stages."""

    columns: tuple[str, ...]
    stored: dict[str, Floats]
    counted: dict[str, Floats]
    """Also of columns that were dropped, since they may come back."""
    fixed_at: Floats
    """The history entry that brought the first label of a draw which could have picked the record; else infinite."""
    judge_changed: bool = False
    """Whether any edition so far has brought silver that may have seen labels."""

    @classmethod
    def of(cls, panel: Panel, also: Collection[str] = ()) -> Self:
        """Before any label. State columns that are named in `also` are kept too, since they may become silver."""
        rows, names = panel.rows, panel.names
        places = {name: f"state_{i}" for i, name in enumerate(names.state) if name in also}
        places |= {name: f"silver_{i}" for i, name in enumerate(names.silver)} | {DOUBT: "silver_variance"}
        stored = {
            name: grid(panel, place).astype(float)
            for name, place in places.items()
            if place in rows and rows[place].dtype.kind in "fiu"
        }
        shape = int(rows["unit_index"].max()) + 1, len(names.stages)
        return cls(tuple(names.silver), stored, stored, np.full(shape, np.inf))

    def labelled(self, records: Mask, entry: float) -> Self:
        """After a draw that could have picked these records, and whose first label came at this entry."""
        return replace(self, fixed_at=np.where(records, np.minimum(self.fixed_at, entry), self.fixed_at))

    def followed_by(self, new: Self, links: pd.DataFrame, entry: float, scoring: Scoring | None = None) -> Self:
        """The `new` edition, stored at this entry. `links` has the old and new place of the records that go on."""

        def moved(values: Floats | None, fill: float = np.nan) -> Floats:
            result = np.full(new.fixed_at.shape, fill)
            if values is not None:
                result[cells_of(links)] = values[links["from_unit"], links["from_stage"]]
            return result

        fixed_at, blank = moved(self.fixed_at, np.inf), moved(None)
        fixed = fixed_at < entry
        earlier = {name: moved(values) for name, values in self.counted.items()}
        earlier |= {name: earlier[old] for name, old in self._replaced(new, links).items()}
        counted, changed = {}, self.judge_changed
        for name in earlier | new.stored:
            stored, keeps = new.stored.get(name, blank), fixed
            if scoring and name in (scoring.column, DOUBT) and self._rescored(name, stored):
                keeps = fixed & (fixed_at < scoring.prompt_entry)
            kept = earlier.get(name, blank)
            differs = keeps & ~_same(kept, stored)
            counted[name] = np.where(differs, kept, stored)
            changed |= name in new.stored and bool((differs if name in earlier else keeps).any())
        return replace(new, counted=counted, fixed_at=fixed_at, judge_changed=changed)

    @property
    def late(self) -> dict[str, float]:
        """The columns with stored values that do not count, each with the latest `fixed_at` among those records."""
        differing = {name: ~_same(self.counted[name], self.stored[name]) for name in self.columns}
        return {name: float(self.fixed_at[where].max()) for name, where in differing.items() if where.any()}

    def encoded(self, panel: Panel, spec: Spec, entry: float) -> tuple[Panel, Problem]:
        """The edition that was stored at this entry, with the silver that counts."""
        cells = cells_of(panel.rows)
        if DOUBT in self.stored:
            panel = replace(panel, rows=panel.rows.assign(silver_variance=self.counted[DOUBT][cells]))
        if self.late:
            panel = with_silver(panel, spec, {name: self.counted[name][cells] for name in self.columns})
        problem = encode(panel, spec)
        fixed_at = np.where(self.fixed_at < entry, self.fixed_at, np.inf)
        follows_labels = np.zeros(fixed_at.shape, bool)
        follows_labels[:, 1:] = (fixed_at[:, :-1] < fixed_at[:, 1:]) & problem.data.present[:, 1:]
        if follows_labels.any():
            problem = replace(problem, data=replace(problem.data, silver_follows_labels=follows_labels))
        return panel, problem

    def _rescored(self, name: str, stored: Floats) -> bool:
        """A scoring run keeps the rows in place, and sets the doubt only for some columns."""
        return name != DOUBT or DOUBT not in self.stored or not _same(self.stored[DOUBT], stored).all()

    def _replaced(self, new: Self, links: pd.DataFrame) -> dict[str, str]:
        """For each column that comes as another goes, the one that goes: that with the most equal values."""
        gone, replaced = [name for name in self.columns if name not in new.columns], dict[str, str]()
        then = links["from_unit"], links["from_stage"]
        pairs = [
            (-int(_same(self.stored[old][then], new.stored[name][cells_of(links)]).sum()), name, old)
            for name in new.columns
            if name not in self.counted
            for old in gone
        ]
        for _, name, old in sorted(pairs):
            if name not in replaced and old not in replaced.values():
                replaced[name] = old
        return replaced


def _same(one: Floats, another: Floats) -> Mask:
    """But for the last digits, which a spreadsheet may move."""
    return np.isclose(one, another, rtol=1e-12, atol=0, equal_nan=True)

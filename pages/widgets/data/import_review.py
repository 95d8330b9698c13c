"""The import review: each finding with its remedies as buttons, and the routine counts out of the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from pages.widgets import text
from pages.widgets.advice import for_a_page
from seqanno_core import Upload
from seqanno_core.guessing import Carried, Remedy, Review, joins_in
from seqanno_core.messages import Message
from seqanno_core.report.guidance import in_own_nouns
from seqanno_core.spec.naming import Naming


@dataclass(eq=False)
class Remedies:
    """Those that the user has clicked, which go on top of whatever the form says."""

    key: str
    chosen: list[tuple[Message, Remedy]] = field(default_factory=list)
    earlier: list[tuple[Message, Remedy]] = field(default_factory=list)
    """Those chosen for another file. Each applies again only once its finding is seen again, since a remedy such as
    swapping days and months would spoil a file that has been corrected."""
    table: Upload | None = None

    def move_to(self, table: Upload) -> None:
        """Say which file is being read."""
        if self.table and self.table != table:
            self.earlier = [
                (replace(finding, cause=finding.cause.replace(self.table.name, table.name)), remedy)
                for finding, remedy in (*self.earlier, *self.chosen)
            ]
            self.chosen = []
        self.table = table

    def applied(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        for _, remedy in self.chosen:
            spec = remedy.applied(spec)
        return dict(spec)

    def offer(self, findings: Sequence[Message]) -> None:
        found = {finding.cause for finding in findings}
        if again := [choice for choice in self.earlier if choice[0].cause in found]:
            self.earlier = [choice for choice in self.earlier if choice not in again]
            self.chosen += again
            st.rerun()
        for place, finding in enumerate(findings):
            (text.refusal if finding.blocks else text.warning)(finding)
            with st.container(horizontal=True):
                for number, remedy in enumerate(filter(None, (*finding.remedies, finding.acceptance))):
                    key = f"{self.key}/{hash(finding.text)}/{place}/{number}"
                    st.button(remedy.label, key, on_click=self._choose, args=(finding, remedy))

    def show_chosen(self) -> None:
        for place, (finding, remedy) in enumerate(self.chosen):
            with st.container(horizontal=True, vertical_alignment="center"):
                text.aside(f"You chose “{remedy.label}” for: {for_a_page(finding).cause}")
                st.button("Undo", f"{self.key}/undo/{place}", on_click=self._undo, args=(finding, remedy))

    def _choose(self, finding: Message, remedy: Remedy) -> None:
        self._undo(finding, remedy)  # a double click counts once
        self.chosen.append((finding, remedy))

    def _undo(self, finding: Message, remedy: Remedy) -> None:
        self.chosen[:] = [choice for choice in self.chosen if choice != (finding, remedy)]


def show_carried(carried: Carried, remedies: Remedies) -> None:
    """What became of the answers when the file was replaced."""
    review = " The import review's choices apply again wherever it finds the same fault." if remedies.earlier else ""
    (text.good if carried.whole else text.warning)(carried.summary + review)


def show_joins(joins: Sequence[str]) -> None:
    """In plain view, since the user named none of them and a wrong one gives records someone else's values."""
    if joins:
        text.defined("How the tables are joined", "\n".join(joins))


def show_counts(review: Review, names: Naming) -> None:
    joins = joins_in(review)
    with st.container():
        show_joins(joins)
    if counts := [count for count in review.counts if count not in joins]:
        with st.expander("What was counted and left out"):
            text.plain(in_own_nouns(counts, names))

"""The import review: each finding with its remedies as buttons, and the routine counts out of the way."""

from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st

from pages.widgets import text
from seqanno_core.guessing import Finding, Remedy, Review
from seqanno_core.report.sentences.import_counts import in_own_nouns
from seqanno_core.spec.naming import Naming


class Remedies:
    """Those that the user has clicked, which go on top of whatever the form says."""

    def __init__(self, key: str, kept: list[tuple[Finding, Remedy]] | None = None) -> None:
        """They last as long as the browser tab, unless a list is given to keep them in."""
        self.key = f"{key}/remedies"
        self.chosen = st.session_state.setdefault(self.key, []) if kept is None else kept

    def applied(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        for _, remedy in self.chosen:
            spec = remedy.applied(spec)
        return dict(spec)

    def offer(self, findings: Sequence[Finding]) -> None:
        for place, finding in enumerate(findings):
            (text.refusal if finding.blocks else text.warning)(finding.text)
            with st.container(horizontal=True):
                for number, remedy in enumerate(filter(None, (*finding.remedies, finding.acceptance))):
                    key = f"{self.key}/{hash(finding.text)}/{place}/{number}"
                    st.button(remedy.label, key, on_click=self._choose, args=(finding, remedy))

    def show_chosen(self) -> None:
        for place, (finding, remedy) in enumerate(self.chosen):
            with st.container(horizontal=True, vertical_alignment="center"):
                text.aside(f"You chose “{remedy.label}” for: {finding.cause}")
                st.button("Undo", f"{self.key}/undo/{place}", on_click=self._undo, args=(finding, remedy))

    def _choose(self, finding: Finding, remedy: Remedy) -> None:
        self._undo(finding, remedy)  # a double click counts once
        self.chosen.append((finding, remedy))

    def _undo(self, finding: Finding, remedy: Remedy) -> None:
        self.chosen[:] = [choice for choice in self.chosen if choice != (finding, remedy)]


def show_counts(review: Review, names: Naming) -> None:
    if review.counts:
        with st.expander("What was counted and left out"):
            text.plain(in_own_nouns(review.counts, names))

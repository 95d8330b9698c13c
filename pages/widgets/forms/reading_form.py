"""What annotators see and answer in the browser."""

from collections.abc import Mapping
from typing import Any

from pages.widgets.forms.fields import Fields


def ask_reading(annotation: Fields, spec: Mapping[str, Any]) -> None:
    """`spec` is as far as it has been filled in."""
    if not spec.get("columns", {}).get("text"):
        return
    annotation.flag(
        "earlier_notes",
        "Show annotators the same person's earlier notes",
        help="On the Label page and in Label Studio. Later notes are never shown, and sheets show none.",
    )
    if spec.get("log"):
        annotation.flag(
            "each_note",
            "Ask for a label on each note, and work out the period's from those",
            help="On the Label page. Sheets and Label Studio ask for the period's label directly.",
        )

"""What is shown: figures, the report, the one-page brief, and all sentences."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seqanno_core.report import figures
    from seqanno_core.report.documents import brief_html, report_html
    from seqanno_core.report.finding import findings, rehearsal_sentence, silver_warning

__all__ = ["brief_html", "figures", "findings", "rehearsal_sentence", "report_html", "silver_warning"]

# Loaded on first use: the study layer imports `sentences`, and the documents import the study layer.
_HOMES = {
    "brief_html": "documents",
    "report_html": "documents",
    "findings": "finding",
    "rehearsal_sentence": "finding",
    "silver_warning": "finding",
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module(f"{__name__}.figures")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

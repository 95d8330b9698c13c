"""What is shown: figures, the report, the one-page brief, and all sentences."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seqanno_core.report import figures
    from seqanno_core.report.documents import brief_html, report_html, sealed_brief, sealed_report
    from seqanno_core.report.finding import findings, silver_warning
    from seqanno_core.simulate.wording import rehearsal_sentence
    from seqanno_core.study.audit import scores_csv

__all__ = [
    "brief_html",
    "figures",
    "findings",
    "rehearsal_sentence",
    "report_html",
    "scores_csv",
    "sealed_brief",
    "sealed_report",
    "silver_warning",
]

# Loaded on first use: the study layer imports `sentences`, and the documents import the study layer.
_HOMES = {
    "brief_html": "report.documents",
    "findings": "report.finding",
    "rehearsal_sentence": "simulate.wording",
    "report_html": "report.documents",
    "scores_csv": "study.audit",
    "sealed_brief": "report.documents",
    "sealed_report": "report.documents",
    "silver_warning": "report.finding",
}

if not TYPE_CHECKING:  # a type checker that saw this would accept any name, however misspelt

    def __getattr__(name: str) -> Any:
        if name == "figures":
            return import_module(f"{__name__}.figures")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"seqanno_core.{_HOMES[name]}"), name)

"""What is shown: figures, the finding in words, the report and the one-page brief."""

from seqanno_core.report import figures
from seqanno_core.report.documents import brief_html, report_html
from seqanno_core.report.finding import findings, rehearsal_sentence, silver_warning

__all__ = ["brief_html", "figures", "findings", "rehearsal_sentence", "report_html", "silver_warning"]

"""How a study's number was reached, and whether it can be defended."""

from seqanno_core.checks.check import Check
from seqanno_core.study.audit.audit_run import Audit, run_audit
from seqanno_core.study.audit.score_export import scores_csv, scores_notice

__all__ = ["Audit", "Check", "run_audit", "scores_csv", "scores_notice"]

"""`Study`: the workflow, and the documents that are made from it."""

from seqanno_core.method.design.registry import Design
from seqanno_core.report import brief_html, report_html
from seqanno_core.study.audit import Audit, run_audit, scores_csv
from seqanno_core.study.planning import Rates
from seqanno_core.study.steps.earlier_exports import sealed
from seqanno_core.study.store.private_files import PathLike
from seqanno_core.study.workflow import Workflow


class Study(Workflow):
    """One study file, with a method for each step of the command line. Start one with `Study.new`."""

    def audit(self) -> Audit:
        """Spend against plan, checks with verdicts, silver against gold, and the history."""
        return run_audit(self.snapshot(), self.verify())

    def report(self, out: PathLike) -> None:
        """Write the self-contained HTML report, which holds no notes and no client identifiers."""
        snapshot = self.snapshot()
        self._export(out, sealed(report_html(snapshot, run_audit(snapshot, self.verify()))))

    def export_scores(self, out: PathLike) -> None:
        """Write each unit's probabilities, weights and scores as CSV, from which the estimate can be recomputed."""
        self._export(out, scores_csv(self.snapshot()))

    def brief(
        self,
        out: PathLike,
        budget: float,
        pilot: float | None = None,
        design: Design = "optimal",
        agreement: float | None = None,
        rates: Rates | None = None,
    ) -> None:
        """Write a one-page HTML brief of a plan, beside the saved scenarios."""
        plan = self.plan(budget, pilot, design, agreement)
        self._export(out, sealed(brief_html(self.snapshot(), plan, rates or Rates(), self.scenarios())))

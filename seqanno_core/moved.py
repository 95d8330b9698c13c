"""Import paths of earlier releases, which go on working. Nothing in seqanno itself uses them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

PACKAGE = "seqanno_core."
MOVED = {
    "cli.budgets": "cli.budget_commands",
    "cli.dashboard": "cli.app_command",
    "cli.findings": "cli.result_commands",
    "cli.labels": "cli.label_commands",
    "cli.studies": "cli.study_commands",
    "cli.trials": "cli.trial_commands",
    "files.baseline": "files.layouts.baseline",
    "files.checks": "files.layouts.row_checks",
    "files.column": "files.cells.column",
    "files.dates": "files.cells.dates",
    "files.delimited": "files.read.delimited",
    "files.encoding": "files.to_arrays",
    "files.guess": "files.layouts.spec_guess",
    "files.levels": "files.cells.levels",
    "files.log_actions": "files.layouts.log_actions",
    "files.logs": "files.layouts.logs",
    "files.numbers": "files.cells.numbers",
    "files.panel": "files.layouts.panel",
    "files.policies": "files.policy_resolution",
    "files.records": "files.read.records",
    "files.roles": "files.layouts.column_roles",
    "files.rollup": "files.layouts.rollup",
    "files.sheet_workbook": "files.sheets.sheet_workbook",
    "files.table": "files.read.table",
    "files.tidy": "files.layouts.tidy",
    "files.values": "files.cells.cell_values",
    "files.wide": "files.layouts.wide",
    "files.windows": "files.layouts.windows",
    "files.words": "files.cells.spelling",
    "files.workbook": "files.read.workbook",
    "method.allocation": "method.design.allocation",
    "method.batches": "method.sampling.batches",
    "method.data": "method.trajectories",
    "method.designs": "method.design.design_roots",
    "method.drawing": "method.sampling.next_batch",
    "method.estimation": "method.estimate.estimation",
    "method.evidence": "method.design.design_evidence",
    "method.features": "method.models.features",
    "method.fit": "method.models.outcome_fit",
    "method.folds": "method.models.folds",
    "method.intervals": "method.estimate.intervals",
    "method.label_weights": "method.sampling.label_weights",
    "method.learners": "method.models.learners",
    "method.linear": "method.models.linear",
    "method.persistence": "method.design.error_correlation",
    "method.pilot": "method.design.pilot_gain",
    "method.pivotal": "method.sampling.pivotal",
    "method.planner": "method.design.planner",
    "method.policies": "method.policy_arrays",
    "method.priorities": "method.design.priorities",
    "method.projections": "method.models.score_split",
    "method.propensities": "method.models.propensities",
    "method.rewards": "method.models.reward_model",
    "method.signals": "method.design.signals",
    "method.text": "method.models.text_features",
    "method.values": "method.models.value_model",
    "method.weights": "method.models.density_ratios",
    "report.figures.audit": "report.figures.audit_charts",
    "report.figures.planning": "report.figures.plan_charts",
    "report.figures.results": "report.figures.result_charts",
    "report.finding": "report.sentences.finding",
    "report.methods": "report.methods_text",
    "spec.policies": "spec.policy_kinds",
    "study.annotators": "study.steps.assigning",
    "study.arrays": "study.stored_arrays",
    "study.audit.calibration": "study.audit.signal_calibration",
    "study.audit.evidence": "method.diagnostics.support_facts",
    "study.audit.run": "study.audit.audit_run",
    "study.audit.scores": "study.audit.score_export",
    "study.audit.silver": "study.audit.silver_comparison",
    "study.definition": "study.steps.defining",
    "study.double_coding": "study.steps.double_coding",
    "study.drawing": "study.steps.batch_drawing",
    "study.items": "study.steps.item_keys",
    "study.library": "study.study_folder",
    "study.planning.check": "report.sentences.check",
    "study.planning.groups": "study.planning.record_groups",
    "study.planning.json_values": "study.json_values",
    "study.planning.memory": "study.planning.remembering",
    "study.planning.overlap": "study.planning.first_checks",
    "study.planning.plan": "study.planning.budget_plan",
    "study.planning.scenarios": "study.planning.scenario_comparison",
    "study.planning.words": "report.sentences.phrases",
    "study.reader": "study.snapshot_loading",
    "study.results": "study.steps.estimating",
    "study.returns": "study.steps.undo_and_close",
    "study.scenarios": "study.steps.scenario_saving",
    "study.sheets": "study.steps.sheet_export",
    "study.status": "study.steps.status",
    "study.store.file": "study.store.study_file",
    "study.store.memo": "study.store.fit_cache",
    "study.store.private": "study.store.private_files",
    "study.store.rows": "study.store.large_tables",
    "study.uploads": "study.steps.gold_upload",
    "study.wording": "report.sentences.sheet_sentences",
}
"""Each released module, with where it is now."""
DISSOLVED = {
    "study.stored": {"StoredStudy": "api.Study", "sample_named": "simulate.samples.sample_named"},
    "study.workflow": {"Workflow": "api.Study"},
}
"""Released modules that have no one successor, with where each of their names is now."""


class MovedModules(MetaPathFinder, Loader):
    """Answers an import of a released path with the module itself, so that its classes are the same ones."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        known = name.startswith(PACKAGE) and name.removeprefix(PACKAGE) in MOVED.keys() | DISSOLVED.keys()
        return ModuleSpec(name, self) if known else None

    def exec_module(self, module: ModuleType) -> None:
        released = module.__name__.removeprefix(PACKAGE)
        if released in MOVED:
            sys.modules[module.__name__] = import_module(PACKAGE + MOVED[released])
            return
        for name, place in DISSOLVED[released].items():
            home, _, present_name = place.rpartition(".")
            setattr(module, name, getattr(import_module(PACKAGE + home), present_name))

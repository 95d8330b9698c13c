"""Plan gold labels for trajectories and estimate policy values from them."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from seqanno_core.errors import SeqannoError
from seqanno_core.moved import MovedModules

if TYPE_CHECKING:
    from seqanno_core.api import Study
    from seqanno_core.checks.verdict import Verdict
    from seqanno_core.files.read.table import Source, Sources, Upload
    from seqanno_core.method.answers.all_answers import Answers
    from seqanno_core.method.design.registry import Design
    from seqanno_core.method.estimate.estimation import Estimation
    from seqanno_core.method.trajectories import Progress
    from seqanno_core.silver.score_origin import ScoreOrigin
    from seqanno_core.silver.scorer import Scorer
    from seqanno_core.silver.scoring_run import Scored, Trial
    from seqanno_core.simulate.rehearsal import Rehearsed, rehearse
    from seqanno_core.simulate.replication import rehearse_many
    from seqanno_core.simulate.samples import SAMPLES
    from seqanno_core.spec import Spec, SpecSource
    from seqanno_core.spec.layout import FileOptions
    from seqanno_core.study.amending.amendment import Amendment
    from seqanno_core.study.audit import Audit, Check
    from seqanno_core.study.labelling.desk import Card, Desk, Queue
    from seqanno_core.study.planning import Plan, Rates, Scenario
    from seqanno_core.study.planning.simulation import Simulation
    from seqanno_core.study.scoring.scored_table import ScoredTable, score_table, try_table
    from seqanno_core.study.snapshot import Snapshot
    from seqanno_core.study.steps.batch_drawing import Drawn
    from seqanno_core.study.steps.double_coding import DoubleCoding
    from seqanno_core.study.steps.estimating import Results
    from seqanno_core.study.steps.gold_upload import GoldPreview
    from seqanno_core.study.steps.label_studio_tasks import StudioPart
    from seqanno_core.study.steps.sheet_export import Format
    from seqanno_core.study.steps.status import Status
    from seqanno_core.study.store.private_files import PathLike

__version__ = "0.2.0"
__all__ = [
    "SAMPLES",
    "Amendment",
    "Answers",
    "Audit",
    "Card",
    "Check",
    "Design",
    "Desk",
    "DoubleCoding",
    "Drawn",
    "Estimation",
    "FileOptions",
    "Format",
    "GoldPreview",
    "PathLike",
    "Plan",
    "Progress",
    "Queue",
    "Rates",
    "Rehearsed",
    "Results",
    "Scenario",
    "ScoreOrigin",
    "Scored",
    "ScoredTable",
    "Scorer",
    "SeqannoError",
    "Simulation",
    "Snapshot",
    "Source",
    "Sources",
    "Spec",
    "SpecSource",
    "Status",
    "StudioPart",
    "Study",
    "Trial",
    "Upload",
    "Verdict",
    "rehearse",
    "rehearse_many",
    "score_table",
    "try_table",
]

sys.meta_path.append(MovedModules())

# Loaded on first use, so that `seqanno --help` starts without the numerical stack.
_HOMES = {
    "Amendment": "study.amending.amendment",
    "Answers": "method.answers.all_answers",
    "Audit": "study.audit",
    "Card": "study.labelling.desk",
    "Check": "study.audit",
    "Design": "method.design.registry",
    "Desk": "study.labelling.desk",
    "DoubleCoding": "study.steps.double_coding",
    "Drawn": "study.steps.batch_drawing",
    "Estimation": "method.estimate.estimation",
    "FileOptions": "spec.layout",
    "Format": "study.steps.sheet_export",
    "GoldPreview": "study.steps.gold_upload",
    "PathLike": "study.store.private_files",
    "Plan": "study.planning",
    "Progress": "method.trajectories",
    "Queue": "study.labelling.desk",
    "Rates": "study.planning",
    "Rehearsed": "simulate.rehearsal",
    "Results": "study.steps.estimating",
    "SAMPLES": "simulate.samples",
    "Scenario": "study.planning",
    "ScoreOrigin": "silver.score_origin",
    "Scored": "silver.scoring_run",
    "ScoredTable": "study.scoring.scored_table",
    "Scorer": "silver.scorer",
    "Simulation": "study.planning.simulation",
    "Snapshot": "study.snapshot",
    "Source": "files.read.table",
    "Sources": "files.read.table",
    "Spec": "spec",
    "SpecSource": "spec",
    "Status": "study.steps.status",
    "StudioPart": "study.steps.label_studio_tasks",
    "Study": "api",
    "Trial": "silver.scoring_run",
    "Upload": "files.read.table",
    "Verdict": "checks.verdict",
    "rehearse": "simulate.rehearsal",
    "rehearse_many": "simulate.replication",
    "score_table": "study.scoring.scored_table",
    "try_table": "study.scoring.scored_table",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # a type checker that saw this would accept any name, however misspelt

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

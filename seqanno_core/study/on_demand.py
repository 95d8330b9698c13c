"""The steps that need the statistics, the layouts or a model server, each loaded on first use.

`status`, `sheet` and `gold` need none of them, and so start without them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seqanno_core.study.amending.amendment import amend
    from seqanno_core.study.amending.erasure import erase
    from seqanno_core.study.audit import run_audit, scores_csv
    from seqanno_core.study.labelling.sittings import note_labels
    from seqanno_core.study.planning import make_plan, measured_rates
    from seqanno_core.study.planning.rates import setting_rates
    from seqanno_core.study.scoring.scored_study import score_study, try_study
    from seqanno_core.study.snapshot_loading import forget, load_snapshot
    from seqanno_core.study.steps.batch_drawing import Request, draw_batch, keys_for, latest_request
    from seqanno_core.study.steps.correcting import correcting, labelled_records, readings_of, rereading
    from seqanno_core.study.steps.defining import importing, respecifying
    from seqanno_core.study.steps.double_coding import settling
    from seqanno_core.study.steps.estimating import action_use, current_results, extra_cost
    from seqanno_core.study.steps.label_studio_tasks import part_of, studio_bytes
    from seqanno_core.study.steps.undo_and_close import closing, redoing, undoing, upload_table

__all__ = [
    "Request",
    "action_use",
    "amend",
    "closing",
    "correcting",
    "current_results",
    "draw_batch",
    "erase",
    "extra_cost",
    "forget",
    "importing",
    "keys_for",
    "labelled_records",
    "latest_request",
    "load_snapshot",
    "make_plan",
    "measured_rates",
    "note_labels",
    "part_of",
    "readings_of",
    "redoing",
    "rereading",
    "respecifying",
    "run_audit",
    "score_study",
    "scores_csv",
    "setting_rates",
    "settling",
    "studio_bytes",
    "try_study",
    "undoing",
    "upload_table",
]

_HOMES = {
    "Request": "steps.batch_drawing",
    "action_use": "steps.estimating",
    "amend": "amending.amendment",
    "closing": "steps.undo_and_close",
    "correcting": "steps.correcting",
    "current_results": "steps.estimating",
    "draw_batch": "steps.batch_drawing",
    "erase": "amending.erasure",
    "extra_cost": "steps.estimating",
    "forget": "snapshot_loading",
    "importing": "steps.defining",
    "keys_for": "steps.batch_drawing",
    "labelled_records": "steps.correcting",
    "latest_request": "steps.batch_drawing",
    "load_snapshot": "snapshot_loading",
    "make_plan": "planning",
    "measured_rates": "planning",
    "note_labels": "labelling.sittings",
    "part_of": "steps.label_studio_tasks",
    "readings_of": "steps.correcting",
    "redoing": "steps.undo_and_close",
    "rereading": "steps.correcting",
    "respecifying": "steps.defining",
    "run_audit": "audit",
    "score_study": "scoring.scored_study",
    "scores_csv": "audit",
    "setting_rates": "planning.rates",
    "settling": "steps.double_coding",
    "studio_bytes": "steps.label_studio_tasks",
    "try_study": "scoring.scored_study",
    "undoing": "steps.undo_and_close",
    "upload_table": "steps.undo_and_close",
}

if not TYPE_CHECKING:  # a type checker that saw this would accept any name, however misspelt

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__package__}.{_HOMES[name]}"), name)

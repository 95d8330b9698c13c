"""State columns that may have been filled in after the action, by their names or by what they predict."""

from seqanno_core.files.cells.spelling import header_words
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.to_arrays import encode
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.diagnostics.hindsight import suspects_without_labels
from seqanno_core.report.sentences import guiding_sentences as say
from seqanno_core.spec import Spec

_LATER = """
    exit exited destination discharge discharged closed closing end ended final outcome result current latest status
    total lifetime stay graduated completed placed movein followup"""
_EARLIER = "intake entry baseline initial prior previous before referral marital veteran"


def hindsight_queries(panel: Panel, spec: Spec) -> dict[str, str]:
    """Why each column is in doubt, for those that the user has not confirmed."""
    analysis, state = Analysis(encode(panel, spec)), spec.columns.state
    suspects = suspects_without_labels(analysis.problem, analysis.covariates)
    by_data = {panel.names.state[suspect.column] for suspect in suspects if suspect.role == "state"}
    return {
        name: say.hindsight(name, by_name=_sounds_later(name))
        for name in state
        if name not in spec.known_before and (name in by_data or _sounds_later(name))
    }


def _sounds_later(name: str) -> bool:
    words = set(header_words(name))
    return not words.isdisjoint(_LATER.split()) and words.isdisjoint(_EARLIER.split())

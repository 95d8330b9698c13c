"""What a study would be, found without creating it: its verdict without labels, and the margin of error to expect."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.to_arrays import encode
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.design.usual_budget import USUAL_BUDGET
from seqanno_core.method.diagnostics.diagnosis import Diagnosis
from seqanno_core.method.estimate.intervals import quantile
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Labels
from seqanno_core.report.sentences import guiding_sentences
from seqanno_core.report.sentences.verdict import Verdict, record_checks
from seqanno_core.report.sentences.vocabulary import Vocabulary
from seqanno_core.spec import Spec

_SHOWN_UNITS, _SHOWN_CHARACTERS = 3, 300


@dataclass(frozen=True)
class Outlook:
    spec: Spec
    verdict: Verdict
    mendable: bool
    """Whether the verdict objects to the periods or the policy: too few examples, or an effect of looking."""
    margin: str
    """A sentence on the margin of error at the usual budget; empty where that budget cannot be planned."""


def try_out(panel: Panel, spec: Spec) -> Outlook:
    analysis = Analysis(encode(panel, spec))
    diagnosis = Diagnosis.without_labels(analysis)
    verdict = Verdict.of(record_checks(diagnosis, spec, panel.names, Vocabulary.of(analysis.problem)))
    mendable = any(facts.status != "pass" for facts in (diagnosis.overlap, diagnosis.looks) if facts)
    return Outlook(spec, verdict, mendable, _margin(analysis))


def timelines(panel: Panel, words: Vocabulary) -> pd.DataFrame:
    """A few units' stages as the study would hold them: ones with little, a usual amount and much text."""
    rows = panel.rows
    size = rows["text"].str.len().fillna(0) if "text" in rows else pd.Series(1, rows.index)
    by_size = size.groupby(rows["unit_index"]).sum().sort_values(kind="stable").index
    places = np.linspace(0, len(by_size) - 1, _SHOWN_UNITS + 2)[1:-1].round().astype(int)
    shown = rows[rows["unit_index"].isin(by_size[places])]
    columns = {
        "unit": shown["unit"],
        "stage": [panel.names.stages[stage] for stage in shown["stage_index"]],
        "action": [words.action_called(panel.names.actions[action]) for action in shown["action_index"]],
        "silver": shown.get("silver_0", np.nan),
        "text": shown["text"].str.slice(0, _SHOWN_CHARACTERS) if "text" in shown else "",
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def _margin(analysis: Analysis) -> str:
    problem = analysis.problem
    data, spec = problem.data, problem.spec
    try:
        planner = analysis.planner(Sample.of(data), Labels.start(data, len(spec.annotation.state)))
        if data.earlier is not None and np.isfinite(alone := float(planner.frontier(0.0))):
            half_width, labels = float(quantile(data, spec.confidence)) * alone, (data.open & ~data.buyable).sum()
            return guiding_sentences.margin(half_width, labels, Vocabulary.of(problem))
        projection = planner.project(USUAL_BUDGET, pilot=0)
    except SeqannoError:
        return ""
    half_width = float(quantile(data, spec.confidence)) * projection.se
    words = replace(Vocabulary.of(problem), yardstick=planner.yardstick)
    return guiding_sentences.margin(half_width, projection.inclusion[data.open].sum(), words)

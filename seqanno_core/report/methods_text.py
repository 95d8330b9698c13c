"""The assumptions and the methods paragraph: the facts for them, gathered from a study."""

import numpy as np

from seqanno_core.method.design.registry import BASELINE, Design
from seqanno_core.method.models.density_ratios import fits_propensities
from seqanno_core.method.models.folds import held_out_clusters
from seqanno_core.report.sentences import assumption_sentences, method_sentences
from seqanno_core.report.sentences.policy_sentences import policy_description
from seqanno_core.study.snapshot import Snapshot

__all__ = ["assumptions", "methods_paragraph", "outcome_description", "policy_description"]


def assumptions(snapshot: Snapshot) -> list[tuple[str, str]]:
    """A heading and a plain explanation for each thing that must be true, the most important first."""
    data, names = snapshot.problem.data, snapshot.panel.names
    return assumption_sentences.assumptions(
        snapshot.spec,
        names.state,
        len(names.stages),
        some_leave=not data.present.all(),
        some_dropped=(snapshot.assignments["status"] == "dropped").any(),
        some_unclear=bool(snapshot.labels.unclear.any()),
        some_held=not np.isnan(data.held[data.present]).all(),
    )


def outcome_description(snapshot: Snapshot) -> str:
    return method_sentences.outcome(snapshot.spec, len(snapshot.panel.names.stages))


def methods_paragraph(snapshot: Snapshot) -> str:
    closed_unfinished = any(batch.returned is not None for batch in snapshot.sample.batches)
    stopped = bool(snapshot.batches["stopped"].any())
    sampling = method_sentences.sampling(snapshot.spec, _rounds(snapshot), closed_unfinished, stopped)
    analysis, problem = snapshot.analysis, snapshot.problem
    estimation = method_sentences.estimation(
        snapshot.spec,
        own_learner=analysis.learner is not None,
        own_classifier=analysis.propensity_learner is not None,
        folds_by_cluster=held_out_clusters(problem.data) is not None,
        fits_propensities=fits_propensities(problem),
        leavers_lost=problem.leavers_lost,
    )
    return " ".join([_data(snapshot), outcome_description(snapshot), *sampling, *estimation])


def _data(snapshot: Snapshot) -> str:
    data, names = snapshot.problem.data, snapshot.panel.names
    return method_sentences.data(
        simulated=bool(snapshot.sample_name),
        units=data.shape[0],
        stages=data.shape[1],
        records=int(data.present.sum()),
        actions=len(names.actions),
        silver=len(names.silver),
        held=int(np.count_nonzero(data.rewarded & ~data.open)),
    )


def _rounds(snapshot: Snapshot) -> dict[tuple[str, Design], float]:
    """The records drawn for each kind of batch and design. Second copies do not count."""
    batches = snapshot.batches
    if batches.empty:
        return {}
    drawn = snapshot.assignments.query("copy == 1").groupby("batch").size()
    design = batches["design"].mask((batches["design"] != BASELINE) & ~batches["nested"], "any-order")
    design = design.mask((batches["kind"] == "pilot") & ~batches["wave"], BASELINE)
    sized = batches.assign(design=design, drawn=batches["batch"].map(drawn).fillna(0))
    return sized.groupby(["kind", "design"], sort=False)["drawn"].sum().to_dict()

"""The assumptions and the methods paragraph: a study's facts, and the sentences made from them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from seqanno_core import phrases
from seqanno_core.method.design.registry import BASELINE, DESIGNS, Design
from seqanno_core.method.models.density_ratios import fits_propensities
from seqanno_core.method.models.folds import held_out_clusters
from seqanno_core.report.policies import policy_description
from seqanno_core.spec import Spec
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import Vocabulary

__all__ = ["assumptions", "methods_paragraph", "outcome_description", "policy_description"]


def assumptions(snapshot: Snapshot) -> list[tuple[str, str]]:
    """A heading and a plain explanation for each thing that must be true, the most important first."""
    data, names = snapshot.problem.data, snapshot.panel.names
    return _assumption_sentences(
        snapshot.spec,
        Vocabulary.of(snapshot.problem),
        snapshot.problem.column_names,
        len(names.stages),
        some_leave=not data.present.all(),
        some_dropped=(snapshot.assignments["status"] == "dropped").any(),
        some_unclear=bool(snapshot.labels.unclear.any()),
        some_held=not np.isnan(data.held[data.present]).all(),
    )


def outcome_description(snapshot: Snapshot) -> str:
    return outcome(snapshot.spec, len(snapshot.panel.names.stages))


def methods_paragraph(snapshot: Snapshot) -> str:
    closed_unfinished = any(batch.returned is not None for batch in snapshot.sample.batches)
    stopped = bool(snapshot.batches["stopped"].any())
    sampling = _sampling_sentences(snapshot.spec, _rounds(snapshot), closed_unfinished, stopped)
    analysis, problem = snapshot.analysis, snapshot.problem
    estimation = _estimation_sentences(
        snapshot.spec,
        own_learner=analysis.learner is not None,
        own_classifier=analysis.propensity_learner is not None,
        folds_by_cluster=held_out_clusters(problem.data) is not None,
        fits_propensities=fits_propensities(problem),
        leavers_lost=problem.leavers_lost,
    )
    return " ".join([_data(snapshot), outcome_description(snapshot), *sampling, *_readers(snapshot), *estimation])


def _data(snapshot: Snapshot) -> str:
    data, names = snapshot.problem.data, snapshot.panel.names
    return _data_sentence(
        simulated=bool(snapshot.sample_name),
        units=data.shape[0],
        stages=data.shape[1],
        records=int(data.present.sum()),
        actions=len(names.actions),
        silver=len(names.silver),
        held=int(np.count_nonzero(data.rewarded & ~data.open)),
    )


def _readers(snapshot: Snapshot) -> Iterator[str]:
    readers = snapshot.readers
    if len(readers.people):
        yield f"The offsets of {len(readers.people)} annotators were estimated and taken off their labels."
    if not np.isnan(alpha := readers.alpha.estimate):
        yield f"Krippendorff's alpha was {alpha:.2f} over {phrases.count(readers.pairs, 'record')} read twice."
    if snapshot.last_recheck:
        yield "A random part of the labels was rechecked, and each settled difference weighted by 1 over its chance."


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


# What must be true for a finding to hold.


def _assumption_sentences(
    spec: Spec,
    words: Vocabulary,
    state: Sequence[str],
    stages: int,
    *,
    some_leave: bool,
    some_dropped: bool,
    some_unclear: bool,
    some_held: bool,
) -> list[tuple[str, str]]:
    """A heading and a plain explanation for each thing that must be true, the most important first."""
    known = phrases.listed(state, most=15) if state else "no state column at all"
    earlier = "" if spec.method.markov or stages == 1 else f", along with earlier {words.stages}"
    confounding = (
        f"{phrases.capitalised(words.units)} whose {words.action} differed are compared after allowing for what was "
        f"recorded: {known}{earlier}. If something else shaped both the {words.action} and the outcome, such as "
        "motivation or a worker's sense of who needs help, the estimate is biased and the interval does not show it. "
        "No check can test this, and more labels cannot mend it."
    )
    if spec.columns.propensity:
        confounding += f" It does hold if the {words.action} was really randomised with the probabilities given."
    group = "cluster" if spec.columns.cluster else words.unit
    in_history, silver_is_state = "", spec.method.silver_in_history and (spec.log or not spec.method.markov)
    if spec.columns.silver and stages > 1 and silver_is_state and not spec.describes:
        in_history = (
            f" The silver of earlier {words.stages} is also allowed for, like state. That biases the estimate if it "
            f"has seen later {words.stages}, or if staff acted on the true outcome and silver misses it."
        )
    of_policies = [
        ("No unmeasured confounding", confounding),
        (
            "Overlap",
            f"Whatever a policy would do for {words.a_unit}, current practice sometimes does for similar ones.",
        ),
    ]
    transfer = "" if spec.describes else ", and what a policy gives would work as it did in these records"
    found = [
        *([] if spec.describes else of_policies),
        (
            "Expert labels are right",
            "The estimate is of the outcome as the experts judge it. Silver labels may be wrong: as a stand-in for "
            f"those, that only costs precision.{in_history}",
        ),
        ("Independence", f"What happens to one {group} does not affect another{transfer}."),
    ]
    some_leave = some_leave and spec.estimand.follows_units
    some_stop = f"Some {words.units} stop before the last {words.stage}."
    conditional = [
        (
            some_leave and spec.leaving == "lost",
            "Leavers are like those who stay",
            f"{some_stop} Their later outcomes are estimated from {words.units} with the same "
            "records who stayed, so nothing unrecorded may drive both leaving and the outcome.",
        ),
        (
            spec.log is not None and spec.log.empty_windows == "carry",
            "No news is no change",
            "A window without contact takes its outcome from the last note before it.",
        ),
        (
            some_leave and spec.leaving == "outcome" and not spec.reward.terminal,
            "Leaving ends the count",
            f"{some_stop} They add nothing to the outcome from then on, whatever happened.",
        ),
        (
            spec.columns.held_probability is not None,
            "The earlier sample was random",
            "Each record had the stated chance of being labelled earlier, and nobody picked or skipped any by hand.",
        ),
        (
            spec.columns.weight is not None,
            "The survey weights are right",
            f"Each {words.unit} stands for as many others as its weight says, so the result is about them all.",
        ),
        (
            spec.method.markov and not spec.describes,
            "The current state is enough (Markov)",
            f"Once the current state is known, earlier {words.stages} say nothing more about what happens next.",
        ),
        (
            some_dropped,
            "Unfinished work stopped at random",
            "Records that never came back are taken to be like those that did.",
        ),
        (
            some_unclear,
            "“Cannot tell” hides no pattern",
            "Records that the experts could not judge are taken to be like those that they could; the "
            "checks give the extremes.",
        ),
        (
            some_held,
            "Outcomes already held are right",
            "Outcomes known before sampling count as certain, and mean the same as the expert labels.",
        ),
    ]
    return found + [(heading, text) for applies, heading, text in conditional if applies]


# The sentences of the methods paragraph.

LEARNERS = {
    "auto": "regularised linear models, with thresholds, bends and products chosen by score tests, and boosted trees "
    "where held-out error favoured them",
    "linear": "regularised linear models",
    "trees": "regularised linear models with boosted trees on top",
}
_IN_SAMPLE = "fitted in sample (on the same units that they weight, without cross-fitting)"
_AS = {"pilot": "as a pilot", "wave": "in further waves"}
PROTOCOLS = {
    "cumulative": "Each label was weighted by the inverse of its cumulative inclusion probability",
    "algorithm1": "Batches followed Algorithm 1 of that paper, with inverse-probability weights",
    "experiments": "Each batch was weighted by its own inclusion probabilities, as in that paper's experiments",
}


def _data_sentence(
    *, simulated: bool, units: int, stages: int, records: int, actions: int, silver: int, held: int
) -> str:
    known = f"; {held:,} outcomes were known beforehand" if held else ""
    acted = f"{phrases.count(actions, 'action')} and " if actions > 1 else ""
    over = f" over up to {stages:,} stages ({phrases.count(records, 'record')})" if stages > 1 else ""
    return (
        f"The {'simulated ' if simulated else ''}data hold {phrases.count(units, 'unit')}{over}, with "
        f"{acted}{phrases.count(silver, 'cheap (silver) label')} a record{known}."
    )


def outcome(spec: Spec, stages: int) -> str:
    if stages == 1:
        return "A unit's outcome is its expert label."
    discount = f", discounted by {spec.discount:g} a stage" if spec.discount < 1 else ""
    return spec.estimand.outcome_sentence(spec, discount)


def _sampling_sentences(
    spec: Spec, rounds: Mapping[tuple[str, Design], float], closed_unfinished: bool, stopped: bool
) -> list[str]:
    """`rounds` has the number of records drawn for each kind of batch and design, in the order of the draws."""
    earlier = []
    if spec.columns.held_probability is not None:
        earlier = ["Labels from an earlier random sample were weighted by the inverse of their stated probability."]
    if not rounds:
        return earlier or ["No record has been drawn for expert labelling."]
    steps = [
        f"{phrases.count(size, 'record')} {_AS.get(kind, f'as a {kind} sample')}, "
        f"with {DESIGNS[design].description if design in DESIGNS else design}"
        for (kind, design), size in rounds.items()
    ]
    source = "re-estimated from the draws" if spec.method.probabilities == "estimated" else "as stored at the draw"
    sentences = [
        *earlier,
        "Sampling for expert (gold) labels followed Chae, Nwankwo, Qin and Zhou, “Optimal Sequential Annotations for "
        f"Off-Policy Evaluation”. Records were drawn at random: {'; then '.join(steps)}.",
        f"{PROTOCOLS[spec.method.protocol]}, {source}.",
    ]
    if not spec.in_turn:
        sentences.append("The study lets a later stage be labelled without the earlier ones.")
    if stopped:
        sentences.append("Work stopped at an interval's width chosen beforehand, whatever the estimate was.")
    if spec.annotation.joint:
        sentences.append("Labels also revealed part of the next state, so stages were drawn one after another.")
    if closed_unfinished:
        sentences.append("Where a batch was closed unfinished, probabilities were scaled down for the share returned.")
    return sentences


def _estimation_sentences(
    spec: Spec,
    own_learner: bool,
    *,
    own_classifier: bool = False,
    folds_by_cluster: bool = False,
    fits_propensities: bool = True,
    leavers_lost: bool = False,
) -> list[str]:
    """The arguments say what the fit did, which the spec alone does not."""
    method = spec.method
    group = "cluster" if spec.columns.cluster else "unit"
    learner = "supplied by the analyst" if own_learner else LEARNERS[method.learner]
    of_text = "TF-IDF features" + " and WordLlama embeddings" * method.text_embeddings
    interval = (
        f"Intervals are at the {phrases.level(spec.confidence)} level, take the variance at the tested value, and "
        f"treat each {group} as independent{' within its stratum' * bool(spec.columns.cluster_parts[1:])}"
        f"{'' if spec.describes else '; differences use paired scores'}."
    )
    folds = f"cross-fitted in {method.folds} folds by {'cluster' if folds_by_cluster else 'unit'}"
    if spec.columns.cluster and not folds_by_cluster:
        folds += " (not by cluster, because the models allow for each cluster)"
    of_policies = [_propensities(spec, fits_propensities, own_classifier), "Weights were normalised stage by stage."]
    return [
        spec.estimand.estimator_sentence(spec),
        *([] if spec.describes else of_policies),
        *([f"Weights allow for leaving, whose chances were {_IN_SAMPLE}."] if leavers_lost else []),
        f"Outcome models were {learner}{f', with {of_text} of the notes' if method.text_features else ''}.",
        f"They were {folds}.",
        interval if method.estimator == "drl" else "This estimator has no valid interval.",
        *(sentence for asked, sentence in _further(spec) if asked),
    ]


def _propensities(spec: Spec, fitted: bool, own_classifier: bool) -> str:
    given = "Propensities were given in the data"
    if not fitted:
        return f"{given}."
    how = f"{_IN_SAMPLE}, by penalised logistic regression"
    if own_classifier:
        how = "cross-fitted with the analyst's classifier, calibrated in sample"
    subject = f"{given} for the action taken. Those of the other actions" if spec.columns.propensity else "Propensities"
    return f"{subject} were {how}, and clipped at {spec.method.propensity_clip:g}."


def _further(spec: Spec) -> list[tuple[object, str]]:
    return [
        (spec.columns.weight, "Means are weighted by the survey weights, with standard errors by linearisation."),
        (
            spec.columns.groups,
            "A group's figure is the mean of the same scores within it, with Šidák's simultaneous intervals and "
            "Welch's test of equality, or Šidák's over all pairs where groups share clusters or a figure is exact.",
        ),
        (spec.prices, "The interval for a cost per unit of outcome is Fieller's."),
        (spec.outcome, "Each further outcome has models of its own, on the same draws and weights."),
    ]

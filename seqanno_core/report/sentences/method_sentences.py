"""The sentences of the methods paragraph."""

from collections.abc import Mapping

from seqanno_core.method.design.registry import DESIGNS, Design
from seqanno_core.report.sentences import phrases
from seqanno_core.spec import Spec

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


def data(*, simulated: bool, units: int, stages: int, records: int, actions: int, silver: int, held: int) -> str:
    known = f"; {held:,} outcomes were known beforehand" if held else ""
    acted = f"{phrases.count(actions, 'action')} and " if actions > 1 else ""
    return (
        f"The {'simulated ' if simulated else ''}data hold {phrases.count(units, 'unit')} over up to "
        f"{phrases.count(stages, 'stage')} ({phrases.count(records, 'record')}), with "
        f"{acted}{phrases.count(silver, 'cheap (silver) label')} a record{known}."
    )


def outcome(spec: Spec, stages: int) -> str:
    if stages == 1:
        return "A unit's outcome is its expert label."
    discount = f", discounted by {spec.discount:g} a stage" if spec.discount < 1 else ""
    if spec.horizon:
        return (
            f"The outcome is the sum of the expert labels over {phrases.count(spec.horizon, 'stage')}{discount}, "
            "averaged over all stages from which so many can be followed. A policy acts at the first of them only."
        )
    if spec.reward.terminal:
        return f"A unit's outcome is the expert label of its last stage{discount}."
    return f"A unit's outcome is the sum of its expert labels over the stages{discount}."


def sampling(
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
    if spec.annotation.order == "any":
        sentences.append("The study lets a later stage be labelled without the earlier ones.")
    if stopped:
        sentences.append("Work stopped at an interval's width chosen beforehand, whatever the estimate was.")
    if spec.annotation.joint:
        sentences.append("Labels also revealed part of the next state, so stages were drawn one after another.")
    if closed_unfinished:
        sentences.append("Where a batch was closed unfinished, probabilities were scaled down for the share returned.")
    return sentences


def estimation(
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
    estimator = "doubly robust reinforcement learning (DRL)" if method.estimator == "drl" else "the plug-in estimator"
    ratios = "marginal density ratios (Markov)" if method.markov else "cumulative density ratios (non-Markov)"
    learner = "supplied by the analyst" if own_learner else LEARNERS[method.learner]
    of_text = "TF-IDF features" + " and WordLlama embeddings" * method.text_embeddings
    interval = (
        f"Intervals are at the {phrases.level(spec.confidence)} level, allow for skew by Hall's transformation and "
        f"treat each {group} as independent{'' if spec.describes else '; differences use paired scores'}."
    )
    folds = f"cross-fitted in {method.folds} folds by {'cluster' if folds_by_cluster else 'unit'}"
    if spec.columns.cluster and not folds_by_cluster:
        folds += " (not by cluster, because the state tells the clusters apart)"
    correction = "corrected by the weighted residuals of the labels" if method.estimator == "drl" else "uncorrected"
    of_policies = [
        f"Policy values were estimated by {estimator} with {'one-stage ratios' if spec.horizon else ratios}.",
        _propensities(spec, fits_propensities, own_classifier),
        "Weights were normalised stage by stage.",
    ]
    return [
        *([f"The mean was estimated from predictions, {correction}."] if spec.describes else of_policies),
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
            "Welch's test of equality.",
        ),
        (spec.prices, "The interval for a cost per unit of outcome is Fieller's."),
        (spec.outcome, "Each further outcome has models of its own, on the same draws and weights."),
    ]

"""The assumptions and the methods paragraph, written from a study's own settings."""

import numpy as np

from seqanno_core.method.design.registry import DESIGNS
from seqanno_core.report.sentences import phrases
from seqanno_core.spec import policy_kinds
from seqanno_core.study.snapshot import Snapshot

LEARNERS = {
    "auto": "chosen by cross-validation between a regularised linear model and boosted trees",
    "linear": "regularised linear models",
    "trees": "boosted trees",
}
PROTOCOLS = {
    "cumulative": "Each label was weighted by the inverse of its cumulative inclusion probability",
    "algorithm1": "Batches followed Algorithm 1 of that paper, with inverse-probability weights",
    "experiments": "Each batch was weighted by its own inclusion probabilities, as in that paper's experiments",
}


def assumptions(snapshot: Snapshot) -> list[tuple[str, str]]:
    """A heading and a plain explanation for each thing that must be true, the most important first."""
    spec, names = snapshot.spec, snapshot.panel.names
    known = phrases.listed(names.state, most=15) if names.state else "no state column at all"
    earlier = "" if spec.method.markov or len(names.stages) == 1 else ", along with earlier stages"
    confounding = (
        f"Units that got different actions are compared after allowing for what was recorded: {known}{earlier}. If "
        "something else shaped both the action and the outcome, such as motivation or a worker's sense of who needs "
        "help, the estimate is biased and the interval does not show it. No check can test this, and more labels "
        "cannot mend it."
    )
    if spec.columns.propensity:
        confounding += " It does hold if actions were really randomised with the probabilities given in the data."
    group = "cluster" if spec.columns.cluster else "unit"
    found = [
        ("No unmeasured confounding", confounding),
        ("Overlap", "Whatever a policy would do for a unit, current practice sometimes does for similar units."),
        (
            "Expert labels are right",
            "The estimate is of the outcome as the experts judge it. Silver labels may be wrong: that costs precision "
            "but adds no bias.",
        ),
        (
            "Independence",
            f"What happens to one {group} does not affect another, and an action would work under the new policy as "
            "it did in these records.",
        ),
    ]
    present = snapshot.problem.data.present
    conditional = [
        (
            not present.all(),
            "Leaving ends the count",
            "Some units stop before the last stage. They add nothing to the outcome from then on, whatever happened.",
        ),
        (
            spec.method.markov,
            "The current state is enough (Markov)",
            "Once a unit's current state is known, its earlier stages say nothing more about what happens next.",
        ),
        (
            (snapshot.assignments["status"] == "dropped").any(),
            "Unfinished work stopped at random",
            "Records that never came back are taken to be like those that did.",
        ),
        (
            snapshot.labels.unclear.any(),
            "“Cannot tell” hides no pattern",
            "Records that the experts could not judge are taken to be as predicted; the checks give the extremes.",
        ),
        (
            not np.isnan(snapshot.problem.data.held[present]).all(),
            "Outcomes already held are right",
            "Outcomes known before sampling count as certain, and mean the same as the expert labels.",
        ),
    ]
    return found + [(heading, text) for applies, heading, text in conditional if applies]


def policy_description(policy: policy_kinds.PolicySpec) -> str:
    match policy:
        case policy_kinds.FixedPolicy(action=str(action)):
            return f"Everyone gets “{action}” at every stage."
        case policy_kinds.FixedPolicy():
            return f"Everyone gets {', then '.join(f'“{action}”' for action in policy.action)}."
        case policy_kinds.ShiftPolicy():
            where = f"stage {phrases.listed(policy.stages)}" if policy.stages else "every stage"
            step = f"{phrases.count(abs(policy.by), 'level')} {'more' if policy.by >= 0 else 'less'}"
            return f"At {where}, each unit gets {step} than under current practice, as far as the levels go."
        case policy_kinds.RandomPolicy():
            chances = [f"“{action}” {chance:.3g}" for action, chance in (policy.probabilities or {}).items()]
            odds = f"chances {phrases.listed(chances)}" if chances else "equal chances"
            return f"Actions are given at random, with {odds}."
        case policy_kinds.TiltPolicy():
            factors = [f"“{action}” by {factor:g}" for action, factor in policy.factors.items()]
            return f"Current practice, with the odds multiplied for {phrases.listed(factors)}."
        case policy_kinds.RulePolicy():
            # A category can be a site, a worker or a client, so only a threshold is shown.
            test = "meets the study's rule" if policy.test in ("==", "!=") else f"{policy.test} {policy.value}"
            otherwise = f"“{policy.otherwise}”" if policy.otherwise else "current practice"
            return f"“{policy.action}” where {policy.column} {test}, otherwise {otherwise}."
    return "Each action is given with the probability in a column of the data."


def outcome_description(snapshot: Snapshot) -> str:
    spec = snapshot.spec
    if len(snapshot.panel.names.stages) == 1:
        return "A unit's outcome is its expert label."
    discount = f", discounted by {spec.discount:g} a stage" if spec.discount < 1 else ""
    if spec.reward.terminal:
        return f"A unit's outcome is the expert label of its last stage{discount}."
    return f"A unit's outcome is the sum of its expert labels over the stages{discount}."


def methods_paragraph(snapshot: Snapshot) -> str:
    return " ".join([*_data(snapshot), *_sampling(snapshot), *_estimation(snapshot)])


def _data(snapshot: Snapshot) -> list[str]:
    data, names = snapshot.problem.data, snapshot.panel.names
    held = np.count_nonzero(data.rewarded & ~data.open)
    return [
        f"The {'simulated ' if snapshot.sample_name else ''}data hold {phrases.count(data.shape[0], 'unit')} over up to "
        f"{phrases.count(data.shape[1], 'stage')} ({phrases.count(data.present.sum(), 'record')}), with "
        f"{phrases.count(len(names.actions), 'action')} and {phrases.count(len(names.silver), 'cheap (silver) label')} a "
        f"record{f'; {held:,} outcomes were known beforehand' if held else ''}.",
        outcome_description(snapshot),
    ]


def _sampling(snapshot: Snapshot) -> list[str]:
    batches, spec = snapshot.batches, snapshot.spec
    if batches.empty:
        return ["No record has been drawn for expert labelling."]
    drawn = snapshot.assignments.query("copy == 1").groupby("batch").size()
    rounds = batches.assign(drawn=batches["batch"].map(drawn).fillna(0)).groupby(["kind", "design"], sort=False)
    steps = [
        f"{phrases.count(size, 'record')} as a {kind}"
        + ("" if kind == "pilot" else f" sample, with {DESIGNS[design].description if design in DESIGNS else design}")
        for (kind, design), size in rounds["drawn"].sum().items()
    ]
    source = "re-estimated from the draws" if spec.method.probabilities == "estimated" else "as stored at the draw"
    sentences = [
        "Sampling for expert (gold) labels followed Chae, Nwankwo, Qin and Zhou, “Optimal Sequential Annotations for "
        f"Off-Policy Evaluation”. Records were drawn at random: {'; then '.join(steps)}.",
        f"{PROTOCOLS[spec.method.protocol]}, {source}.",
    ]
    if spec.annotation.joint:
        sentences.append("Labels also revealed part of the next state, so stages were drawn one after another.")
    if any(batch.returned is not None for batch in snapshot.sample.batches):
        sentences.append("Where a batch was closed unfinished, probabilities were scaled down for the share returned.")
    return sentences


def _estimation(snapshot: Snapshot) -> list[str]:
    spec, method = snapshot.spec, snapshot.spec.method
    group = "cluster" if spec.columns.cluster else "unit"
    estimator = "doubly robust reinforcement learning (DRL)" if method.estimator == "drl" else "the plug-in estimator"
    ratios = "marginal density ratios (Markov)" if method.markov else "cumulative density ratios (non-Markov)"
    learner = LEARNERS[method.learner] if snapshot.analysis.learner is None else "supplied by the analyst"
    clipped = f"estimated, and clipped at {method.propensity_clip:g}"
    interval = (
        f"Intervals are at the {phrases.level(spec.confidence)} level and treat each {group} as independent; differences "
        "from current practice use paired scores."
    )
    return [
        f"Policy values were estimated by {estimator} with {ratios}, cross-fitted in {method.folds} folds by {group}.",
        f"Outcome models were {learner}{', with TF-IDF features of the notes' if method.text_features else ''}.",
        f"Propensities were {'given in the data' if spec.columns.propensity else clipped}.",
        interval if method.estimator == "drl" else "This estimator has no valid interval.",
    ]

"""What must be true for a finding to hold."""

from collections.abc import Sequence

from seqanno_core.report.sentences import phrases
from seqanno_core.spec import Spec


def assumptions(
    spec: Spec,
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
    earlier = "" if spec.method.markov or stages == 1 else ", along with earlier stages"
    confounding = (
        f"Units that got different actions are compared after allowing for what was recorded: {known}{earlier}. If "
        "something else shaped both the action and the outcome, such as motivation or a worker's sense of who needs "
        "help, the estimate is biased and the interval does not show it. No check can test this, and more labels "
        "cannot mend it."
    )
    if spec.columns.propensity:
        confounding += " It does hold if actions were really randomised with the probabilities given in the data."
    group = "cluster" if spec.columns.cluster else "unit"
    in_history, silver_is_state = "", spec.method.silver_in_history and (spec.log or not spec.method.markov)
    if spec.columns.silver and stages > 1 and silver_is_state and not spec.describes:
        in_history = (
            " Earlier stages' silver is also allowed for, like state. That biases the estimate if it has seen later "
            "stages, or if staff acted on the true outcome and silver misses it."
        )
    of_policies = [
        ("No unmeasured confounding", confounding),
        ("Overlap", "Whatever a policy would do for a unit, current practice sometimes does for similar units."),
    ]
    transfer = "" if spec.describes else ", and an action would work under the new policy as it did in these records"
    found = [
        *([] if spec.describes else of_policies),
        (
            "Expert labels are right",
            "The estimate is of the outcome as the experts judge it. Silver labels may be wrong: as a stand-in for "
            f"those, that only costs precision.{in_history}",
        ),
        ("Independence", f"What happens to one {group} does not affect another{transfer}."),
    ]
    conditional = [
        (
            some_leave and spec.leaving == "lost" and spec.horizon != 1,
            "Leavers are like those who stay",
            "Some units stop before the last stage. Their later outcomes are estimated from units with the same "
            "records who stayed, so nothing unrecorded may drive both leaving and the outcome.",
        ),
        (
            spec.log is not None and spec.log.empty_windows == "carry",
            "No news is no change",
            "A window without contact takes its outcome from the last note before it.",
        ),
        (
            some_leave and spec.leaving == "outcome" and spec.horizon != 1 and not spec.reward.terminal,
            "Leaving ends the count",
            "Some units stop before the last stage. They add nothing to the outcome from then on, whatever happened.",
        ),
        (
            spec.columns.held_probability is not None,
            "The earlier sample was random",
            "Each record had the stated chance of being labelled earlier, and nobody picked or skipped any by hand.",
        ),
        (
            spec.columns.weight is not None,
            "The survey weights are right",
            "Each unit stands for as many others as its weight says, so the result is about that wider population.",
        ),
        (
            spec.method.markov and not spec.describes,
            "The current state is enough (Markov)",
            "Once a unit's current state is known, its earlier stages say nothing more about what happens next.",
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

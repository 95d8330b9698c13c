"""Whether the checks that depend on the outcome pass for each further outcome too. None can fail the main answer."""

from collections.abc import Sequence

import numpy as np

from seqanno_core import phrases
from seqanno_core.checks.check import Case, Check, Rule
from seqanno_core.checks.looks import FEW_EMPTY
from seqanno_core.messages import Message
from seqanno_core.method.problem import Problem
from seqanno_core.spec.model import Outcome


def check_further_outcomes(main: Case, rules: Sequence[Rule]) -> list[Check]:
    """One check for each further outcome, which sums up `rules` for it."""
    if main.estimation is None:
        return []
    return [
        Check.saying("further_outcome", f"Outcome “{outcome.name}”", _judge(main, outcome, rules))
        for outcome in main.problem.spec.outcome
    ]


def _judge(main: Case, outcome: Outcome, rules: Sequence[Rule]) -> Message:
    answers = main.outcomes.get(outcome.name)
    if answers is None:
        cause = f"No record has a label for “{outcome.name}”."
        return Message(
            "outcome unlabelled", cause, advice="Have them read again for it.", fields={"outcome": outcome.name}
        )
    case = Case(answers.analysis, main.names, answers.settled.labels, answers.estimation, further=outcome)
    said = [*(check.message for each in rules for check in each.run(case)), *_empty_windows(outcome, case.problem)]
    objections = [message for message in said if message.status != "pass"]
    if not objections:
        return Message.note("outcome passes", "The checks that depend on the outcome pass for this one too.")
    cause = " ".join([f"For “{outcome.name}” only:", *(message.cause for message in objections)])
    advice = " ".join(dict.fromkeys(message.advice for message in objections))
    fields = {"outcome": outcome.name, "codes": [message.code for message in objections]}
    return Message("outcome in doubt", cause, advice=advice, fields=fields)


def _empty_windows(outcome: Outcome, problem: Problem) -> list[Message]:
    """A warning if many of a log's windows got a value for this outcome that nobody chose."""
    data, stage = problem.data, problem.spec.names.stage or "window"
    share = np.count_nonzero(data.rewarded & (data.held == outcome.when_empty)) / max(data.rewarded.sum(), 1)
    if problem.spec.log is None or outcome.empty_reward is not None or share <= FEW_EMPTY:
        return []
    empty = f"{phrases.percent(share)} of {phrases.plural(stage)}"
    cause = f"{empty} have nothing to read, and count as {outcome.when_empty:g}."
    advice = (
        f"Amend the study to read such a {stage} from the last note before it, or to say what this outcome is then."
    )
    return [Message("empty windows", cause, advice=advice)]

"""A policy in plain words."""

from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.vocabulary import PLAIN, Vocabulary
from seqanno_core.spec import policy_kinds


def policy_description(policy: policy_kinds.PolicySpec, words: Vocabulary = PLAIN) -> str:
    quoted, when = words.action_quoted, f"the {words.stage} of the change" if words.pooled else f"every {words.stage}"
    match policy:
        case policy_kinds.FixedPolicy(action=str(action)):
            return f"Everyone gets {quoted(action)} at {when}."
        case policy_kinds.FixedPolicy():
            return f"Everyone gets {', then '.join(map(quoted, policy.action))}."
        case policy_kinds.ShiftPolicy():
            where = phrases.listed([words.stage_called(stage) for stage in policy.stages or []]) or when
            step = f"{phrases.count(abs(policy.by), 'level')} {'higher' if policy.by >= 0 else 'lower'}"
            side, limit = ("above", policy.ceiling) if policy.by >= 0 else ("below", policy.floor)
            reach = f"but nobody is moved {side} {quoted(limit)}" if limit else "as far as the levels go"
            return f"At {where}, each {words.unit}'s {words.action} is {step} than under current practice, {reach}."
        case policy_kinds.RandomPolicy():
            chances = [f"{quoted(action)} {chance:.3g}" for action, chance in (policy.probabilities or {}).items()]
            odds = f"chances {phrases.listed(chances)}" if chances else "equal chances"
            return f"Actions are given at random, with {odds}."
        case policy_kinds.TiltPolicy():
            factors = [f"{quoted(action)} by {factor:g}" for action, factor in policy.factors.items()]
            return f"Current practice, with the odds multiplied for {phrases.listed(factors)}."
        case policy_kinds.RulePolicy():
            # A category can be a site, a worker or a client, so only a threshold is shown.
            test = "meets the study's rule" if policy.test in ("==", "!=") else f"{policy.test} {policy.value}"
            otherwise = quoted(policy.otherwise) if policy.otherwise else "current practice"
            return f"{phrases.capitalised(quoted(policy.action))} where {policy.column} {test}, otherwise {otherwise}."
    return "Each action is given with the probability in a column of the data."

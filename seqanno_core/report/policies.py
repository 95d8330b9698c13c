"""A policy in plain words, and the name that it gets when nobody gives it one."""

import re
from collections.abc import Mapping
from typing import Any

from seqanno_core import phrases
from seqanno_core.files.cells.spelling import answer_key
from seqanno_core.spec import policies
from seqanno_core.study.setup.wording import somewhat
from seqanno_core.vocabulary import PLAIN, Vocabulary

TESTS = {">=": "is at least", ">": "is above", "<=": "is at most", "<": "is below", "==": "is", "!=": "is not"}
_EXAMPLE_CHANCE = 0.2
"""Few people read odds, so a factor is also shown by what it makes of this chance."""


def what_it_does(policy: policies.PolicySpec, words: Vocabulary = PLAIN, *, names_categories: bool = False) -> str:
    """In a sentence, from the policy's settings and never from its name, which may say anything.

    A category that a rule tests can be a site, a worker or a client, so it is shown only with `names_categories`.
    """
    parts = [_when(policy, words), _what(policy, words, names_categories)]
    return phrases.capitalised(", ".join(filter(None, parts))) + "."


policy_description = what_it_does
"""The name under which it was released."""


def automatic_name(policy: Mapping[str, Any], words: Vocabulary = PLAIN) -> str:
    """For a policy's settings, which may be half filled in."""
    called, action = words.action_called, policy.get("action", "")
    match policy["kind"]:
        case "shift":
            by = policy.get("by", 1)
            return f"{'one level' if abs(by) == 1 else f'{abs(by)} levels'} {'more' if by >= 0 else 'less'}"
        case "fixed":
            return " then ".join(map(called, action)) if isinstance(action, list) else f"always {called(action)}"
        case "rule":
            test = f"{policy.get('column', '')} {TESTS[policy['test']]} {policy.get('value', '')}"
            return f"{called(action)} where {test}"
        case "rules":
            return "a list of rules"
        case "random":
            return "fixed chances" if policy.get("probabilities") else "equal exposure"
        case "tilt":
            changed = {action: factor for action, factor in policy.get("factors", {}).items() if factor != 1}
            if len(changed) != 1:
                return "a changed mix"
            [(action, factor)] = changed.items()
            return f"{called(action)} {'more' if factor > 1 else 'less'} often"
    return "policy from columns"


def has_automatic_name(policy: Mapping[str, Any], words: Vocabulary = PLAIN) -> bool:
    """Whether its name is one that seqanno gives such settings, here or as a gentler question. A spec does not say."""
    name = re.sub(r" \(\d+\)$", "", policy.get("name", ""))  # the number that tells two alike apart
    gentler = [somewhat(more, words) for more in (True, False) if policy["kind"] == "tilt"]
    return name in ("", automatic_name(policy), automatic_name(policy, words), *gentler)


def _when(policy: policies.PolicySpec, words: Vocabulary) -> str:
    if isinstance(policy, policies.FixedPolicy) and isinstance(policy.action, list):
        return ""
    if isinstance(policy, policies.ShiftPolicy) and policy.stages:
        return f"in {phrases.listed([words.stage_called(stage) for stage in policy.stages], len(policy.stages))} only"
    return words.estimand.policy_lasts(words)


def _what(policy: policies.PolicySpec, words: Vocabulary, names_categories: bool) -> str:
    quoted = words.action_quoted
    match policy:
        case policies.FixedPolicy(action=str(action)):
            return f"every {words.unit} gets {quoted(action)}"
        case policies.FixedPolicy():
            return f"every {words.unit} gets {', then '.join(map(quoted, policy.action))}"
        case policies.ShiftPolicy():
            return _shift(policy, words)
        case policies.RandomPolicy():
            return f"each {words.unit}'s {words.action} is picked at random, {_chances(policy, words)}"
        case policies.TiltPolicy():
            return _tilt(policy, words)
        case policies.RulePolicy():
            return _rule(policy, words, names_categories)
        case policies.RulesPolicy():
            return _rules(policy, words, names_categories)
    columns = [f"“{column}” for {quoted(action)}" for action, column in policy.columns.items()]
    chances = f"with the chances in the table's columns: {phrases.listed(columns, len(columns))}"
    return f"each {words.unit}'s {words.action} is picked at random, {chances}"


def _shift(policy: policies.ShiftPolicy, words: Vocabulary) -> str:
    if not policy.by:
        return "nothing changes from current practice"
    step = f"{phrases.count(abs(policy.by), 'level')} {'higher' if policy.by > 0 else 'lower'}"
    side, limit = ("above", policy.ceiling) if policy.by > 0 else ("below", policy.floor)
    reach = f"but nobody is moved {side} {words.action_quoted(limit)}" if limit else "as far as the levels go"
    return f"each {words.unit}'s {words.action} is {step} than under current practice, {reach}"


def _chances(policy: policies.RandomPolicy, words: Vocabulary) -> str:
    chances = [
        f"{words.action_quoted(action)} {100 * chance:.3g}%"
        for action, chance in (policy.probabilities or {}).items()
        if chance
    ]
    return f"with these chances: {phrases.listed(chances, len(chances))}" if chances else "with equal chances"


def _tilt(policy: policies.TiltPolicy, words: Vocabulary) -> str:
    changed = {words.action_quoted(action): factor for action, factor in policy.factors.items() if factor != 1}
    if not changed:
        return "nothing changes from current practice"
    if len(changed) > 1:
        factors = phrases.listed([f"{action} × {factor:g}" for action, factor in changed.items()], len(changed))
        return f"staff choose as they do now, but with the odds changed: {factors}"
    [(action, factor)] = changed.items()
    tilted = factor * _EXAMPLE_CHANCE / (factor * _EXAMPLE_CHANCE + 1 - _EXAMPLE_CHANCE)
    return (
        f"staff choose as they do now, but give {action} {'more' if factor > 1 else 'less'} often: at {factor:g} times "
        f"today's odds, so a chance of {phrases.percent(_EXAMPLE_CHANCE)} becomes {phrases.percent(tilted)}"
    )


def _rule(policy: policies.RulePolicy, words: Vocabulary, names_categories: bool) -> str:
    chosen = _who(policy.as_rules.rules[0], words, names_categories)
    return f"{chosen} {_get(policy.action, words)}, and the others {_get(policy.otherwise, words)}"


def _rules(policy: policies.RulesPolicy, words: Vocabulary, names_categories: bool) -> str:
    steps = "; ".join(rule_steps(policy, words, names_categories))
    if policy.chosen_on is None:
        return steps
    rest = phrases.percent(1 - policy.chosen_on.share)
    return f"{steps}. It is judged only on the roughly {rest} of {words.units} who had no part in choosing it"


def rule_steps(policy: policies.RulesPolicy, words: Vocabulary, names_categories: bool = True) -> list[str]:
    """A clause for each rule, and one for the rest."""
    steps = [
        f"{'of the others, ' * bool(place)}{_who(rule, words, names_categories)} {_get(rule.action, words)}"
        for place, rule in enumerate(policy.rules)
    ]
    return [*steps, f"{'the rest' if steps else f'all {words.units}'} {_get(policy.otherwise, words)}"]


def _who(rule: policies.Rule, words: Vocabulary, names_categories: bool) -> str:
    def value(condition: policies.Condition) -> str:
        is_yes_or_no = condition.value.isalpha() and answer_key(condition.value) in ("0", "1")
        has_letters = any(map(str.isalpha, condition.value))
        if (has_letters or condition.test in ("==", "!=")) and not (names_categories or is_yes_or_no):
            return "the value that the rule names"
        return f"“{condition.value}”" if has_letters else re.sub("^-", "−", condition.value)

    by_column: dict[str, list[str]] = {}
    for each in sorted(rule.when, key=lambda each: each.test.startswith("<")):
        by_column.setdefault(each.column, []).append(f"{TESTS[each.test]} {value(each)}")
    tests = (f"whose “{column}” {' and '.join(passed)}" for column, passed in by_column.items())
    return f"{words.units} {' and '.join(tests)}"


def _get(action: str | None, words: Vocabulary) -> str:
    return f"get {words.action_quoted(action)}" if action else "stay with current practice"

"""A ranking of policies or groups in words: who is ahead, who cannot be told apart, and which of those is cheaper."""

from typing import Any

import pandas as pd

from seqanno_core import phrases
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.report.comparisons import group_subject, is_clear, money
from seqanno_core.vocabulary import Vocabulary

_MOST_NAMED, _LONGEST_LIST = 3, 60
"""Names, and their characters, in one list of a sentence that is to be read from across a room."""
HIGHER_IS_ASSUMED = "The study does not say whether higher or lower is better, so the highest ranks first."


def leading_policy(answers: Answers) -> str:
    """The policy that the account opens with; empty in a description.

    Of those that are shown to improve on current practice and may rank highest, it is the cheapest, or without prices
    the one with the best estimate. If none is shown to improve on it, it is the one with the best estimate.
    """
    ranking = answers.ranking
    if ranking.empty:
        return ""
    if (improving := _improving(answers)).empty:
        return str(ranking["policy"].iloc[0])
    contenders = improving[improving["best_rank"] == improving["best_rank"].min()]
    contenders = contenders.sort_values("cost", kind="stable") if "cost" in ranking else contenders
    return str(contenders["policy"].iloc[0])


def _improving(answers: Answers) -> pd.DataFrame:
    ranking = answers.ranking
    return ranking[ranking["low"] > 0 if answers.analysis.problem.spec.reward.direction > 0 else ranking["high"] < 0]


def _not_told_apart(answers: Answers, policy: str) -> pd.DataFrame:
    """The ranking's rows for this policy and for those that may be as good as it."""
    pairs = [row for row in answers.joint_contrasts.itertuples() if policy in (row.policy, row.versus)]
    close = {name for row in pairs if not is_clear(row) for name in (row.policy, row.versus)}
    return answers.ranking[answers.ranking["policy"].isin([policy, *close])]


def of_policies(answers: Answers, words: Vocabulary) -> str:
    """The answer to "which of several policies?"."""
    if not answers.estimation.valid_interval:
        return "This estimator has no valid interval, so the order of the policies may be chance."
    leader, improving = leading_policy(answers), _improving(answers)["policy"].tolist()
    ranking, close = answers.ranking, _not_told_apart(answers, leader)
    moves = f"{'lower' if words.better == 'lower' else 'raise'} the {words.quantity}"
    is_first = ranking.set_index("policy")["worst_rank"][leader] == 1
    if not improving:
        harmful = [row.policy for row in ranking.itertuples() if is_clear(row)]
        opposite = "raise" if words.better == "lower" else "lower"
        harm = f", and {_named(harmful, f'of the {len(ranking)}')} would {opposite} it" if harmful else ""
        said = f"No policy is shown to {moves}{harm}."
        if is_first:
            return f"{said} Among them, “{leader}” ranks first."
        cheaper = _cheapest_name(close)
        hint = f"; of those that may be, “{cheaper}” costs least" if cheaper else ""
        return f"{said} The data cannot tell which is best{hint}."
    policy, rivals = words.estimand.policy_called(words, leader), [name for name in close["policy"] if name != leader]
    if is_first:
        return f"The policy {policy} would {moves}, and ranks first of the {len(ranking)}."
    said = f"The policy {policy} would {moves}."
    if not rivals:
        return said
    said += f" The data cannot tell it from {_named(rivals, 'others')}"
    cheaper = _cheapest_name(close)
    if cheaper == leader:
        return f"{said}, which {'costs' if len(rivals) == 1 else 'cost'} more."
    if [cheaper] == rivals:
        return f"{said}, which costs less{'' if cheaper in improving else ' but is not shown to help'}."
    if cheaper and cheaper not in improving:
        return f"{said}. “{cheaper}” costs less, but is not shown to improve on current practice."
    return f"{said}.{cheapest(close)}"


def _cheapest_name(rows: pd.DataFrame) -> str:
    """Empty without prices, or where its cost lies within another's interval."""
    if "cost" not in rows or len(rows) < 2:
        return ""
    least = rows["cost"].idxmin()
    is_clearly_least = (rows["cost"][least] < rows["cost_low"].drop(least) - 1e-9).all()
    return str(rows["policy"][least]) if is_clearly_least else ""


def cheapest(rows: pd.DataFrame) -> str:
    """A sentence, after a space, on the cheapest of some rows of a ranking; empty if there is none."""
    name = _cheapest_name(rows)
    return f" “{name}” is the {'cheaper' if len(rows) == 2 else 'cheapest'}." if name else ""


def of_groups(test: Any, ranked: pd.DataFrame, groups: int, threshold: float, words: Vocabulary) -> str:
    """`ranked` are those of so many `groups` that have ranks, the best first. Under `threshold`, a p-value counts."""
    subject, column = group_subject(test, words), f"“{test.column}”"
    if pd.isna(test.p_value):
        return f"Too few groups of {column} have enough records and labels to say whether {subject} varies."
    varies = f"{phrases.capitalised(subject)} varies by {column}"
    if not (ranked["best_rank"] > 1).any():
        if test.p_value < threshold:
            return f"{varies}, but the data cannot put the groups in order."
        return f"The data do not show that {subject} varies by {column}. Gaps within the intervals are still possible."
    ahead = ranked.loc[ranked["best_rank"] == 1, "level"].tolist()
    behind = ranked.loc[ranked["worst_rank"] == len(ranked), "level"].tolist()[::-1]
    first, last = ends_of_the_ranking(words)
    unranked = groups - len(ranked)
    others = f" {phrases.count(unranked, 'group')} cannot be ranked." if unranked else ""
    at_the_end = "" if set(ahead) & set(behind) or len(behind) > _MOST_NAMED else f", and {last} for {_one_of(behind)}"
    return f"{varies}: it is {first} for {_one_of(ahead)}{at_the_end}.{others}"


def ends_of_the_ranking(words: Vocabulary) -> tuple[str, str]:
    """What the first and the last rank mean."""
    return ("lowest", "highest") if words.better == "lower" else ("highest", "lowest")


def _one_of(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        return f"one of {len(names)} groups that the data cannot tell apart"
    return " or ".join(filter(None, [", ".join(f"“{name}”" for name in names[:-1]), f"“{names[-1]}”"]))


def _named(names: list[str], when_many: str) -> str:
    """The names if they are few and short, and otherwise their number."""
    if len(names) > 1 and (len(names) > _MOST_NAMED or sum(map(len, names)) > _LONGEST_LIST):
        return f"{len(names)} {when_many}"
    return phrases.listed([f"“{name}”" for name in names])


def rank_range(row: Any) -> str:
    """2, or 1 to 3; empty for a group that is not ranked."""
    if pd.isna(row.best_rank):
        return ""
    return f"{row.best_rank:.0f}" + (f" to {row.worst_rank:.0f}" if row.worst_rank > row.best_rank else "")


def ranks_and_costs(rows: pd.DataFrame, words: Vocabulary) -> pd.DataFrame:
    """As text, for a table or a chart: each row's possible `ranks`, and its extra `cost` if it has one."""
    written = {"ranks": [rank_range(row) for row in rows.itertuples()]}
    if "cost" in rows:
        places = phrases.decimals(rows["cost"].abs().max())
        written["cost"] = [money(cost, words, places) for cost in rows["cost"]]
    return pd.DataFrame(written, rows.index)


def how_to_read(confidence: float, words: Vocabulary) -> str:
    return (
        f"Rank 1 is the {ends_of_the_ranking(words)[0]}{', which is best' * bool(words.better)}. "
        f"The intervals hold together with {phrases.level(confidence)} confidence, and so do the possible ranks. Two "
        "that cannot be told apart may still differ."
    )

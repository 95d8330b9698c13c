"""What it takes to reach a given precision or power."""

from dataclasses import dataclass

from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.vocabulary import PLAIN, Vocabulary


@dataclass(frozen=True)
class Goal:
    words: str
    """The subject of the sentence."""
    shortfall: str
    """Completes "even labelling everything …", with a place for the best that can be reached."""
    vocabulary: Vocabulary = PLAIN


def knowing(subject: str, half_width: float, words: Vocabulary = PLAIN) -> Goal:
    return Goal(f"Knowing {subject} to within ±{words.gap_asked(half_width)}", "leaves ±{}", words)


def detecting(
    difference: float, policy: str, target: str, power: float, words: Vocabulary = PLAIN, versus: str = ""
) -> Goal:
    one = f"the {words.quantity}" if words.describes else f"“{policy}”"
    other = {"difference": "current practice", "contrast": f"“{versus}”"}.get(target, "a fixed benchmark")
    return Goal(
        f"Detecting a difference of {words.gap_asked(difference)} between {one} and {other} with "
        f"{phrases.level(power)} power",
        "detects only {} or more",
        words,
    )


def out_of_reach(goal: Goal, best: float, doubt: str) -> str:
    reachable = goal.vocabulary.gap_in_full(best)
    return (
        f"{goal.words} is out of reach: even labelling everything {goal.shortfall.format(reachable)}. "
        f"Only more {goal.vocabulary.units} would help.{doubt}"
    )


def already_reached(goal: Goal, doubt: str) -> str:
    return f"{goal.words} needs no more than the records already drawn.{doubt}"


def takes(goal: Goal, budget: str, doubt: str) -> str:
    return f"{goal.words} takes {budget}.{doubt}"


def doubt(provisional: bool, scale_known: bool) -> str:
    if not scale_known:
        return (
            " This provisional figure may be far out, since nothing says how much the outcome varies: give its spread, "
            "or wait for expert labels."
        )
    return " This is provisional until expert labels are back." if provisional else ""

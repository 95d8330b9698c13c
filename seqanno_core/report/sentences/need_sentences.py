"""What it takes to reach a given precision or power."""

from dataclasses import dataclass

from seqanno_core.report.sentences import phrases


@dataclass(frozen=True)
class Goal:
    words: str
    """The subject of the sentence."""
    shortfall: str
    """Completes "even labelling everything …", with a place for the best that can be reached."""


def knowing(subject: str, half_width: float) -> Goal:
    return Goal(f"Knowing {subject} to within ±{half_width:g}", "leaves ±{}")


def detecting(difference: float, policy: str, target: str, power: float) -> Goal:
    other = "current practice" if target == "difference" else "a fixed benchmark"
    return Goal(
        f"Detecting a difference of {difference:g} between “{policy}” and {other} with {phrases.level(power)} power",
        "detects only {} or more",
    )


def out_of_reach(goal: Goal, best: float, provisional: bool) -> str:
    return (
        f"{goal.words} is out of reach: even labelling everything {goal.shortfall.format(phrases.number(best))}. "
        f"Only more units would help.{_doubt(provisional)}"
    )


def already_reached(goal: Goal, provisional: bool) -> str:
    return f"{goal.words} needs no more than the records already drawn.{_doubt(provisional)}"


def takes(goal: Goal, budget: str, provisional: bool) -> str:
    return f"{goal.words} takes {budget}.{_doubt(provisional)}"


def _doubt(provisional: bool) -> str:
    return " This is provisional until expert labels are back." if provisional else ""

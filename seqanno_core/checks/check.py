"""What a check is: a rule that looks at a case and returns a message."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Protocol, Self

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel_types import Names, Panel
from seqanno_core.messages import Message, Status, grade
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.problem import Problem
from seqanno_core.method.readers.adjustment import adjusted
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Floats, Labels
from seqanno_core.spec.model import Outcome
from seqanno_core.vocabulary import Vocabulary

NO_ACTION = "This study compares no actions."
ONE_STAGE = "This study does not follow anyone over time."
NOTHING_DRAWN = "Nothing has been drawn yet."
IN_THE_OPTIONS = "a change of the study's options"
_SKIPPED = "does not apply"

Scope = Literal["records", "labelling", "file", "progress", "detail"]
"""How a check bears on the verdict.

records: on whether these records can answer the question. It can fail the verdict, and a plan is judged by it too.
file: on whether the study file is as seqanno wrote it. It can fail the verdict.
labelling: on what more work can mend. In the verdict it only warns.
progress: cannot make an estimate wrong. The verdict's headline names it unless it passes.
detail: one measure of another check, listed in the audit alone.
"""

Need = Literal["actions", "adjustment", "study"]
"""What a check cannot do without.

actions: policies to compare.
adjustment: an answer that rests on the state, as it does with policies or with leavers who count as lost.
study: a study file's paperwork, which a rehearsal lacks.
"""


class Paperwork(Protocol):
    """What checks read of a study file. `Snapshot` has it all, and explains each part."""

    @property
    def panel(self) -> Panel: ...
    @property
    def sample(self) -> Sample: ...
    @property
    def batches(self) -> pd.DataFrame: ...
    @property
    def assignments(self) -> pd.DataFrame: ...
    @property
    def answered(self) -> pd.DataFrame: ...
    @property
    def history(self) -> pd.DataFrame: ...
    @property
    def amendments(self) -> pd.DataFrame: ...
    @property
    def late_silver(self) -> Message | None: ...
    @property
    def outstanding(self) -> int: ...
    @property
    def double_coding(self) -> Any: ...
    @property
    def signal_at_draw(self) -> Floats | None: ...
    @property
    def replay_earlier(self) -> Callable[[], list[bool]]: ...


@dataclass(frozen=True, eq=False)
class Case:
    """All that a check may look at. Before a draw, and for a plan, it has only the records."""

    analysis: Analysis
    names: Names
    """What the stages, actions and columns are called."""
    returned: Labels | None = None
    """The labels that are back; see `labels`."""
    estimation: Estimation | None = None
    """None until every drawn label is back."""
    outcomes: Mapping[str, Answers] = field(default_factory=dict)
    """The answers on each further outcome that has a label."""
    paperwork: Paperwork | None = None
    tampering: tuple[str, ...] = ()
    """A sentence on each stored value that was changed outside seqanno."""
    further: Outcome | None = None
    """The further outcome that this case is about; None for the main one, which is the one that silver is about."""

    @property
    def problem(self) -> Problem:
        return self.analysis.problem

    @cached_property
    def words(self) -> Vocabulary:
        """The study's own nouns, and the scale on which its figures are shown."""
        return Vocabulary.of(self.problem)

    @property
    def labels(self) -> Labels:
        """For a case that has an estimation or paperwork."""
        assert self.returned is not None
        return self.returned

    @cached_property
    def levelled_gold(self) -> Floats:
        """The labels as the estimate takes them: on the team's standard, and corrected by any recheck."""
        return adjusted(self.problem, self.labels)[0].gold

    @property
    def study(self) -> Paperwork:
        """For a rule that needs a "study"."""
        assert self.paperwork is not None
        return self.paperwork


@dataclass(frozen=True)
class Check:
    """One check's result. `detail` and `remedy` go into the report, so they name no unit, cluster or category."""

    name: str
    """Its title."""
    status: Status
    """One of pass, warn and fail."""
    detail: str
    """What was found."""
    remedy: str = ""
    """What would help; empty if it passes."""
    applies: bool = True
    """False when there is nothing to check yet, or the check is not about this kind of study."""
    examples: tuple[str, ...] = ()
    """Lines that may name units: for the study's own staff, never the report."""
    setting: str = ""
    """The remedy as lines of a spec, for those who write one."""
    id: str = ""
    """Which check it is. Unlike the title, it is not shown."""
    message: Message = field(default=Message("", ""), repr=False, compare=False)
    """The same as data: a code, the facts behind the wording, and the settings that would help."""

    def __post_init__(self) -> None:
        if not self.message.code:  # made from finished sentences
            code = self.name.lower() if self.applies else _SKIPPED
            message = Message(code, self.detail, status=self.status, advice=self.remedy, examples=self.examples)
            object.__setattr__(self, "message", message)

    @classmethod
    def saying(cls, id: str, name: str, message: Message) -> Self:
        """The result that a message amounts to. A check that passes needs no remedy."""
        objects = message.status != "pass"
        remedies = message.remedies if objects else ()
        lines = [
            f"{each.in_the_spec} ({each.label.lower()})" if remedies[1:] else each.in_the_spec for each in remedies
        ]
        advice, applies = message.advice if objects else "", message.code != _SKIPPED
        return cls(
            name, message.status, message.cause, advice, applies, message.examples, "; ".join(lines), id, message
        )

    @classmethod
    def of(
        cls, name: str, status: Status, detail: str, remedy: str, *, setting: str = "", examples: tuple[str, ...] = ()
    ) -> Self:
        """A result from finished sentences, for a check of your own."""
        if status == "pass":
            return cls(name, status, detail, examples=examples)
        return cls(name, status, detail, remedy, examples=examples, setting=setting)

    @classmethod
    def graded(
        cls,
        name: str,
        detail: str,
        remedy: str,
        *,
        warn: bool = False,
        fail: bool = False,
        examples: tuple[str, ...] = (),
    ) -> Self:
        """The same, with the status from two conditions."""
        return cls.of(name, grade(warn, fail), detail, remedy, examples=examples)

    @classmethod
    def skipped(cls, name: str, detail: str) -> Self:
        """A check of your own that does not apply."""
        return cls(name, "pass", detail, applies=False)

    def as_json(self) -> dict[str, Any]:
        """As `seqanno audit --json` lists it."""
        return {key: value for key, value in vars(self).items() if key not in ("id", "message")}


def skipped(why: str) -> Message:
    """What a rule returns when it has nothing to check. The audit lists it as not applicable."""
    return Message.note(_SKIPPED, why)


@dataclass(frozen=True)
class Rule:
    """One check as the registry lists it."""

    id: str
    title: str
    scope: Scope
    judge: Callable[[Case], Message | None]
    """Returns None to stay out of the audit's list altogether."""
    needs: Need | None = None
    each_outcome: bool = False
    """Whether it is made again for each further outcome."""

    def run(self, case: Case) -> list[Check]:
        if self.needs == "study" and case.paperwork is None:
            return []
        has = {"actions": bool(case.problem.policies), "adjustment": rests_on_state(case.problem)}
        with np.errstate(all="ignore"):  # probabilities that were changed outside seqanno can be anything
            message = self.judge(case) if has.get(self.needs or "", True) else skipped(NO_ACTION)
        return [] if message is None else [Check.saying(self.id, self.title, message)]


def rule(
    title: str, scope: Scope, *, needs: Need | None = None, each_outcome: bool = False
) -> Callable[[Callable[[Case], Message | None]], Rule]:
    """Makes a function a check, whose id is the function's name. It runs once checks/registry.py lists it."""
    return lambda judge: Rule(judge.__name__, title, scope, judge, needs, each_outcome)


def rests_on_state(problem: Problem) -> bool:
    """In a plain description, columns only help to predict."""
    return bool(problem.policies) or problem.leavers_lost

"""Choose a rule on one part of a study's units, and judge it on the other."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from seqanno_core.checks.check import Case
from seqanno_core.checks.overlap import measure_overlap
from seqanno_core.checks.registry import judge
from seqanno_core.checks.verdict import Verdict
from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.spelling import header_key, listed, suggestion
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.policies import resolve_policies
from seqanno_core.files.read.table import Source
from seqanno_core.files.rule_conditions import rule_column
from seqanno_core.files.rules import chances_in, choosing_units, saved_rules, state_column, usual_columns
from seqanno_core.messages import Message
from seqanno_core.method.analysis import Analysis, UsableLabels
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.estimate.figures import FIGURES, rows_of
from seqanno_core.method.estimate.intervals import looks_as_intervals
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.suggesting.choosing import Choice, RuleChooser
from seqanno_core.method.suggesting.gains import with_every_chance
from seqanno_core.method.trajectories import Labels, Mask
from seqanno_core.spec import Spec, load_spec
from seqanno_core.spec.policies import ChosenOn, RulesPolicy
from seqanno_core.study.json_values import plain
from seqanno_core.study.suggesting import service
from seqanno_core.vocabulary import Vocabulary

CHOOSING_SHARE = 0.67
"""The share of the units on which a rule is chosen. It is the larger part, since a poor choice cannot be mended, while
a further draw can narrow the interval on the rest. A judgement."""
_FEWEST_UNITS = 30
"""In either part: the least that a normal approximation is usually said to need."""
_FEWEST_CLUSTERS = 5
"""In either part, where clusters stay whole. Fewer may hold only one that got an action. A judgement."""
_FEWEST_LABELS = 10
"""In the part that chooses. Fewer cannot even put silver on gold's scale."""
_MANY_CLUSTERS = 30
"""From this many, whole clusters go to one part, which leaves about ten to judge on."""
_FRONTIER_STEPS = (0, 0.25, 0.5, 0.75, 1.0)
"""The caps on the chart, as shares of the way from today's cost to giving everyone the dearest action."""


@dataclass(frozen=True, eq=False)
class Suggester:
    """What all suggestions from one split of the units and one set of columns share."""

    analysis: Analysis
    settled: UsableLabels
    panel: Panel
    chosen_on: ChosenOn
    chooser: RuleChooser

    @classmethod
    def of(
        cls,
        analysis: Analysis,
        sample: Sample,
        labels: Labels,
        panel: Panel,
        seed: int | None = None,
        columns: Sequence[str] | None = None,
        horizon: int | None = None,
    ) -> Self:
        spec, words = analysis.problem.spec, Vocabulary.of(analysis.problem)
        if spec.describes:
            raise SeqannoError("This study compares no actions, so there is no policy to suggest. Amend it to add one.")
        if seed is not None and not (isinstance(seed, int | np.integer) and 0 <= seed < 2**63):
            raise SeqannoError("The seed must be a whole number, 0 or more.")
        if horizon not in (None, spec.horizon):
            analysis = _with_horizon(analysis, horizon)
        analysis, sample = analysis.on_drawn_periods(sample)
        settled = analysis.usable_labels(sample, labels)
        columns = [columns] if isinstance(columns, str) else columns
        names = usual_columns(panel, spec) if columns is None else _state_names(panel, columns)
        unit = panel.rows["unit_index"].to_numpy()
        offered = (rule_column(name, state_column(panel, name), unit, name in panel.names.dates) for name in names)
        usable = list(filter(None, offered))
        if not usable:
            raise SeqannoError(
                f"A rule needs a column that was known before the {words.action} and that divides the {words.units} "
                "into groups of some size. Allow more columns, or amend the study to add one."
            )
        without = [name for name in panel.names.known_to_staff if name not in names]
        chosen_on = ChosenOn(
            share=CHOOSING_SHARE, seed=int(seed or 0), by=_kept_together(analysis.problem), without=without
        )
        choosing = choosing_units(panel, chosen_on)
        _require_enough_on_both_sides(analysis.problem, choosing, chosen_on)
        if settled.labels.known[choosing].sum() < _FEWEST_LABELS:
            raise SeqannoError("There are too few expert labels to choose a rule. Raise the budget and draw again.")
        analysis = with_every_chance(analysis)
        return cls(analysis, settled, panel, chosen_on, RuleChooser(analysis, settled, choosing, usable))

    def suggest(self, extra_cost: float, case: Callable[[Case], Case] = lambda case: case) -> "Suggestion":
        """`case` adds a study's paperwork to what the checks see."""
        if not (isinstance(extra_cost, int | float | np.number) and math.isfinite(extra_cost) and extra_cost >= 0):
            raise SeqannoError("The extra cost must be an amount of 0 or more. At 0, a rule keeps to today's cost.")
        if extra_cost and self.analysis.problem.prices is None:
            cause, advice = "An extra cost needs each action's price.", "Add [prices] to the spec."
            raise SeqannoError(Message.refusal("no prices", cause, advice))
        choice = self.choose(float(extra_cost))
        return replace(self.assess(choice.policy, case), extra_cost=choice.extra_cost, allowed_cost=float(extra_cost))

    def assess(self, policy: RulesPolicy, case: Callable[[Case], Case] = lambda case: case) -> "Suggestion":
        """A rule that is already chosen, with its gain and verdict on the labels as they are now."""
        answers = self.judged([policy])
        verdict = judge(case(Case(answers.analysis, self.panel.names, self.settled.labels, answers.estimation))).verdict
        gain = _as_gains(answers.differences, self.analysis.problem.spec).iloc[0]
        figures: dict[str, Any] = {name: float(gain[name]) if any(policy.given) else 0.0 for name in FIGURES}
        return Suggestion(
            policy=policy.model_dump(mode="json", exclude_none=True),
            **figures,
            extra_cost=np.nan,
            verdict=verdict,
            allowed_cost=np.nan,
            answers=answers,
            _from=self,
        )

    def review(self, name: str, case: Callable[[Case], Case] = lambda case: case) -> "Suggestion":
        """A suggestion that was saved under this name, at today's prices."""
        saved = saved_rules(self.analysis.problem.spec)
        if name not in saved:
            others = f"Choose among {listed(list(saved))}." if saved else "Ask for a suggestion, and save it first."
            raise SeqannoError(f'The study has no suggested rule called "{name}". {others}')
        found = self.assess(saved[name], case)
        return replace(found, extra_cost=float(next(iter(found.answers.price["cost"]), np.nan)))

    def choose(self, extra_cost: float) -> Choice:
        choice = self.chooser.choose(extra_cost)
        return replace(choice, policy=choice.policy.model_copy(update={"chosen_on": self.chosen_on}))

    def judged(self, policies: Sequence[RulesPolicy]) -> Answers:
        """The study's answers with these policies in place of its own."""
        problem = self.analysis.problem
        method = problem.spec.method.model_copy(update={"estimator": "drl"})
        problem = problem.with_spec(policy=list(policies), target="difference", outcome=[], method=method)
        arrays = resolve_policies(self.panel, problem.spec, problem.data)
        analysis = self.analysis.with_policies(replace(problem, policies=arrays, groupings=()))
        return Answers(analysis, self.settled, analysis.estimate_from(self.settled))


@dataclass(frozen=True, eq=False)
class Suggestion:
    """A short rule within a cost, and its gain on units that had no part in choosing it.

    A gain is positive where the outcome gets better, and is a total over the stages, as in `Results`. See
    docs/analysts/suggesting.md.
    """

    policy: dict[str, Any]
    """The rule, as a `[[policy]]` of kind "rules". It records which units chose it, so that no result counts those."""
    estimate: float
    """The gain over current practice."""
    se: float
    """Its standard error."""
    low: float
    """The lower end of its interval."""
    high: float
    """The upper end."""
    extra_cost: float
    """What the rule is estimated to add to one unit's cost; NaN without prices."""
    verdict: Verdict
    """Whether the checks object to the gain."""
    allowed_cost: float
    """The most that it was allowed to add; NaN for a rule that was saved earlier."""
    answers: Answers = field(repr=False)
    """All the tables about this one policy."""
    _from: Suggester = field(repr=False)
    interim: str = ""
    """Why the labels are not final, after a pilot or between waves; empty if they are."""

    @property
    def shows_gain(self) -> bool:
        """Whether the whole interval is above 0, and the verdict does not fail."""
        return self.low > 0 and self.verdict.status != "fail"

    @property
    def is_saved(self) -> bool:
        """Whether it is one of the study's policies, and not the result of a new search."""
        return math.isnan(self.allowed_cost)

    @property
    def horizon(self) -> int | None:
        """Over how many stages a change at one stage is judged; None for a rule that is followed in every stage."""
        return self._problem.spec.horizon

    @property
    def further_outcomes(self) -> list[str]:
        """The study's other outcomes, for which the rule was neither chosen nor judged."""
        return [each.name for each in self._from.analysis.problem.spec.outcome]

    @property
    def order_is_assumed(self) -> bool:
        """Whether the actions have neither prices nor an order, so that the first name was taken as least effort."""
        return self._problem.prices is None and not self._from.panel.names.actions_ordered

    @property
    def rules(self) -> RulesPolicy:
        """`policy` as a part of a `Spec`."""
        return RulesPolicy.model_validate(self.policy)

    @property
    def cost_today(self) -> float:
        """What one unit costs under current practice; NaN without prices."""
        return np.nan if self._problem.prices is None else float(self._from.chooser.today[0])

    def chances(self, table: Source) -> pd.DataFrame:
        """Each row's probability of each action, one column an action; NaN where current practice stays.

        Args:
            table: Any rows that have the columns which the rule reads, as a DataFrame, a path or an `Upload`.
        """
        return chances_in(table, self.rules, self._from.panel, self._problem.spec)

    @cached_property
    def service(self) -> pd.DataFrame:
        """column, level, units, and the shares of that group's records that would get `more` and `less` than they did.

        With prices, `spending` is the relative change in what the group costs. The first row is about everyone. The
        columns are the study's groups and state.
        """
        return service.by_group(self._from.panel, self._from.analysis.problem, self._given)

    @cached_property
    def served_differently(self) -> pd.DataFrame:
        """Confidential: unit, stage, got and would_get, where the rule changes the action at a unit's latest record."""
        return service.changed_units(self._from.panel, self._problem, self._given)

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """The best rule at several caps: allowed_cost, extra_cost, policy, estimate, se, low, high.

        This rule keeps its own interval. The others' hold together, so that one may be picked from them. A rule that
        fails the check on overlap is left out. It is empty without prices, and for a saved rule.
        """
        if self._problem.prices is None or self.is_saved:
            return pd.DataFrame(columns=["allowed_cost", "extra_cost", "policy", *FIGURES])
        room = float(self._from.chooser.most[0]) - self.cost_today
        caps = sorted({self.allowed_cost, *(float(f"{step * room:.2g}") for step in _FRONTIER_STEPS)})
        choices: dict[float, Choice] = {}
        for cap in caps:
            choice = Choice(self.rules, self.extra_cost) if cap == self.allowed_cost else self._from.choose(cap)
            if cap == self.allowed_cost or all(choice.policy != each.policy for each in choices.values()):
                choices[cap] = choice
        policies = [each.policy.model_copy(update={"name": f"{cap}"}) for cap, each in choices.items()]
        answers = self._from.judged(policies)
        estimation, together = answers.estimation, len(policies) * (looks_as_intervals(answers.estimation.looks) or 1)
        table = estimation.scored.table(answers.analysis.problem, estimation.confidence, together)
        gains = _as_gains(rows_of(table, "difference"), self._problem.spec).reset_index(drop=True)
        gains.loc[list(choices).index(self.allowed_cost), list(FIGURES)] = [getattr(self, name) for name in FIGURES]
        overlap = measure_overlap(answers.analysis)
        can_be_judged = [overlap.of_policy(each.name).status != "fail" for each in policies]
        table = gains.assign(
            allowed_cost=list(choices),
            extra_cost=[each.extra_cost for each in choices.values()],
            policy=[each.policy.model_dump(mode="json", exclude_none=True) for each in choices.values()],
        )
        return table.loc[can_be_judged, ["allowed_cost", "extra_cost", "policy", *FIGURES]].reset_index(drop=True)

    def added_to(self, spec: Spec, name: str | None = None, *, aim: bool = False) -> dict[str, Any]:
        """The spec with this rule among its policies, for `Study.respecify`. One that is there already is not doubled.

        It has this suggestion's `horizon`, since the gain holds for that question alone.

        Args:
            spec: The study's present spec.
            name: What to call it; by default "suggested rule", with a number if that is taken.
            aim: Whether to list it first and aim at differences, so that Plan projects its gain.
        """
        incidental: dict[str, Any] = {"name": True, "chosen_on": {"without"}}
        settings = self.rules.model_dump(exclude=incidental)
        same = [each for each in spec.policy if each.model_dump(exclude=incidental) == settings]
        policies = [each for each in spec.policy if each not in same]
        taken = {each.name.casefold() for each in policies}
        numbered = (self.rules.name + f" ({count})" * (count > 1) for count in range(1, len(taken) + 2))
        name = name or (same[0].name if same else next(each for each in numbered if each not in taken))
        place = 0 if aim else spec.policy.index(same[0]) if same else len(policies)
        policies.insert(place, self.rules.model_copy(update={"name": name}))
        changes = {"policy": [each.model_dump() for each in policies]} | ({"target": "difference"} if aim else {})
        return spec.model_dump() | changes | {"horizon": self.horizon}

    def as_json(self) -> dict[str, Any]:
        """Plain values for JSON, which name no unit."""
        names = (
            "policy",
            *FIGURES,
            "shows_gain",
            "extra_cost",
            "allowed_cost",
            "cost_today",
            "horizon",
            "interim",
            "service",
        )
        figures = plain({name: getattr(self, name) for name in names})
        return figures | {"confidence": self.answers.estimation.confidence, "verdict": self.verdict.as_json()}

    @property
    def _problem(self) -> Problem:
        return self.answers.analysis.problem

    @property
    def _given(self) -> np.ndarray:
        """Units × stages: the action under the rule, on the records as they are."""
        data = self._problem.data
        return self._problem.policies[0].mix(self.answers.analysis.weights.behaviour, data.action).argmax(-1)


def _require_enough_on_both_sides(problem: Problem, choosing: Mask, chosen_on: ChosenOn) -> None:
    too_few, cluster = "", problem.data.cluster
    if min(choosing.sum(), (~choosing).sum()) < _FEWEST_UNITS:
        too_few = Vocabulary.of(problem).units
    if chosen_on.by == "cluster" and cluster is not None:
        fewest = min(len(np.unique(cluster[side])) for side in (choosing, ~choosing))
        too_few = "clusters" if fewest < _FEWEST_CLUSTERS else too_few
    if too_few:
        raise SeqannoError(
            f"There are too few {too_few} to choose a rule on some and judge it on the rest. Add more, or write a "
            "policy of your own, which all of them can judge."
        )


def can_ask_about_one_stage(problem: Problem) -> bool:
    """Whether the study asks about all of several stages, and its spec would allow a horizon."""
    if problem.spec.horizon or problem.data.shape[1] == 1:
        return False
    try:
        load_spec(problem.spec.model_dump() | {"horizon": 1})
    except SeqannoError:
        return False
    return True


def _with_horizon(analysis: Analysis, horizon: int | None) -> Analysis:
    """The same records, with the question what a change at one stage does."""
    problem, stages = analysis.problem, analysis.problem.data.shape[1]
    asked = load_spec(problem.spec.model_dump() | {"horizon": horizon})
    if asked.estimand.span(stages) > stages:
        raise SeqannoError(
            f"A change cannot be followed for longer than the study. Give a horizon of at most {stages}."
        )
    problem = replace(problem, spec=asked)
    return Analysis(problem, learner=analysis.learner, propensity_learner=analysis.propensity_learner)


def _as_gains(differences: pd.DataFrame, spec: Spec) -> pd.DataFrame:
    """Where lower is better, a gain is a difference with its sign turned."""
    if spec.reward.direction > 0:
        return differences
    turned = 0.0 - differences[["estimate", "low", "high"]]
    return differences.assign(estimate=turned["estimate"], low=turned["high"], high=turned["low"])


def _state_names(panel: Panel, columns: Sequence[str]) -> list[str]:
    """As the study spells and orders them."""
    state, wanted = panel.names.state, {header_key(name): name for name in columns}
    for key in wanted.keys() - set(map(header_key, state)):
        raise SeqannoError(
            f'A rule cannot read "{wanted[key]}", which is not a state column.{suggestion(wanted[key], state)} '
            f"Choose among {listed(state)}."
        )
    return [name for name in state if header_key(name) in wanted]


def _kept_together(problem: Problem) -> Literal["unit", "cluster"]:
    """Whole clusters where there are many, or where each gets one action: their luck would else be on both sides."""
    data = problem.data
    if data.cluster is None:
        return "unit"
    clusters = int(data.cluster.max()) + 1
    cell = (data.cluster[:, None] * data.shape[1] + np.arange(data.shape[1]))[data.present]
    acts_as_one = len(np.unique(cell * data.action_count + data.action[data.present])) == len(np.unique(cell))
    return "cluster" if clusters >= _MANY_CLUSTERS or acts_as_one else "unit"

"""The sections of a spec and the rules between them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from seqanno_core.estimands import Estimand, estimand_of
from seqanno_core.spec.base import Level, Names, OneOrSeveral, RuleError, Section
from seqanno_core.spec.layout import CellRules, FileOptions, Log, ReviewChoices, Turns, Wide
from seqanno_core.spec.naming import Naming, Noun
from seqanno_core.spec.policies import PolicySpec

CURRENT_PRACTICE = "current practice"
SHEET_COLUMNS = ("item", "unit", "stage", "text", "gold", "annotator", "comment")


class Columns(Section):
    """Which column plays which part. A log or a wide table needs no stage column."""

    LATER_KEYS = ("groups", "weight", "held_probability", "propensity_of")

    unit: OneOrSeveral | None = None
    """Whom a row is about. Without it, each row is a unit of its own, known by its note."""
    stage: str | None = None
    action: str | None = None
    state: Names = Field(default_factory=list)
    silver: Names = Field(default_factory=list)
    text: OneOrSeveral | None = None
    propensity: str | None = None
    propensity_of: Level | None = None
    """The one of two actions whose chance `propensity` holds on every row; by default that of the action taken."""
    cost: str | None = None
    cluster: OneOrSeveral | None = None
    """Of several columns, the last numbers the clusters within the strata that the others name."""
    held: str | None = None
    silver_variance: str | None = None
    groups: Names = Field(default_factory=list)
    weight: str | None = None
    held_probability: float | str | None = None
    """The chance with which the held labels were drawn at random, or a column of such chances."""

    @model_validator(mode="after")
    def _apart(self) -> Self:
        after: dict[str, Sequence[str | None]] = {
            "action": [self.action],
            "silver": self.silver,
            "text": self.text_parts,
            "held": [self.held],
        }
        roles: dict[str, str] = {}
        for role, names in ({"unit": [self.unit_name], "state": self.state} | after).items():
            for name in filter(None, names):
                if (key := name.strip().casefold()) in roles:
                    why = "state is only what was known before the action" if roles[key] == "state" != role else ""
                    raise ValueError(f'"{name}" is named as {roles[key]} and as {role}; {why or "name it once"}')
                roles[key] = role
        for name in self.groups:
            if (role := roles.get(name.strip().casefold(), "state")) != "state":
                raise ValueError(
                    f'"{name}" is named as {role} and as a group; a group is fixed before anything is done'
                )
        if len({name.strip().casefold() for name in self.groups}) < len(self.groups):
            raise ValueError("a column is listed twice as a group; list each once")
        return self

    @property
    def unit_parts(self) -> list[str]:
        return [self.unit] if isinstance(self.unit, str) else self.unit or []

    @property
    def text_parts(self) -> list[str]:
        return [self.text] if isinstance(self.text, str) else self.text or []

    @property
    def cluster_parts(self) -> list[str]:
        return [self.cluster] if isinstance(self.cluster, str) else self.cluster or []

    @property
    def cluster_name(self) -> str | None:
        return " + ".join(self.cluster_parts) or None

    @property
    def unit_name(self) -> str:
        """The unit's column, or what its several columns are called together."""
        return " + ".join(self.unit_parts) or "Record key"

    @property
    def text_name(self) -> str | None:
        return " + ".join(self.text_parts) or None


class Scale(Section):
    """The values that an annotator may give. Text levels count 0, 1, 2 … unless a table gives their numbers."""

    kind: Literal["number", "binary", "scale"] = "number"
    min: float | None = None
    max: float | None = None
    levels: list[float] | list[str] | dict[str, float] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.kind == "scale") != (self.levels is not None):
            raise RuleError('levels go with kind = "scale", and a scale needs them', code="levels and kind")
        if self.levels is not None and len(self.choices) < max(2, len(self.levels)):
            raise ValueError("a scale needs two or more different levels")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise RuleError("min must be below max", code="bounds crossed")
        return self

    @property
    def choices(self) -> dict[str, float]:
        """Each allowed answer as written, with its number; empty for a free number."""
        if self.kind == "binary":
            return {"0": 0.0, "1": 1.0}
        if isinstance(self.levels, dict):
            return dict(self.levels)
        levels: Sequence[str | float] = self.levels or []
        return dict(
            (level, float(rank)) if isinstance(level, str) else (f"{level:.15g}", level)
            for rank, level in enumerate(levels)
        )

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and highest value, infinite where there is no limit."""
        if values := self.choices.values():
            return min(values), max(values)
        return (float("-inf") if self.min is None else self.min, float("inf") if self.max is None else self.max)

    @property
    def nothing(self) -> float:
        """What no outcome at all scores: 0 where that is allowed, else the lowest."""
        return next(bound for bound in self.bounds if math.isfinite(bound)) if self.number("0") is None else 0.0

    def number(self, answer: str) -> float | None:
        """The number of a level's name or of a number on the scale; None for anything else."""
        try:
            number = self.choices[answer] if answer in self.choices else float(answer)
        except ValueError:
            return None
        allowed = number in self.choices.values() if self.choices else self.bounds[0] <= number <= self.bounds[1]
        return number if allowed and math.isfinite(number) else None


class Reward(Scale):
    """The outcome that experts label. A terminal one exists only at each unit's last stage."""

    LATER_KEYS = ("name", "spread", "lasting", "better")

    terminal: bool = False
    name: Noun = ""
    spread: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    """About the standard deviation of one label. Only projections use it, and only until labels are back."""
    lasting: bool | None = None
    """Whether it stays once it is reached, as being housed or having graduated may; None if nobody has said."""
    better: Literal["higher", "lower"] | None = None
    """Which way is good. If nobody has said, rankings and suggestions take higher as better, and say so."""

    @property
    def direction(self) -> int:
        """1 where a higher outcome is better, and −1 where a lower one is."""
        return -1 if self.better == "lower" else 1

    @property
    def unnamed(self) -> Self:
        """All that a label's meaning rests on."""
        return self.model_copy(update={"name": "", "spread": None, "lasting": None, "better": None})


class Outcome(Scale):
    """A further outcome, read from the same records into a sheet column of its own."""

    LATER_KEYS = ("better",)

    name: Noun = Field(min_length=1)
    terminal: bool = False
    better: Literal["higher", "lower"] | None = None
    held: str | None = None
    """Its column for the records whose main label is held, since nobody will read those again."""
    empty_reward: Level | None = None
    """What it scores in a log's window with nothing to read."""

    @model_validator(mode="after")
    def _on_the_scale(self) -> Self:
        if self.empty_reward is not None and self.number(self.empty_reward) is None:
            raise RuleError(
                "empty_reward is not on this outcome's scale; give one of its values", code="off this scale"
            )
        return self

    @property
    def when_empty(self) -> float:
        chosen = None if self.empty_reward is None else self.number(self.empty_reward)
        return self.nothing if chosen is None else chosen

    @property
    def as_reward(self) -> Reward:
        return Reward(**self.model_dump(exclude={"held", "empty_reward"}))


class AnnotatedState(Scale):
    """An extra sheet column, whose answer joins the next stage's state."""

    name: str = Field(min_length=1)


class Annotation(Section):
    """What annotators are told, and what their labels reveal besides the reward."""

    LATER_KEYS = ("order", "earlier_notes", "each_note")

    guide: str = ""
    order: Literal["forward", "any"] = "forward"
    """Whether a stage may be labelled without the unit's earlier ones."""
    earlier_notes: bool = False
    each_note: bool = False
    """Whether “Read and label” asks about each of a log's notes, and rolls the answers up."""
    reward_in_state: bool = False
    state: list[AnnotatedState] = Field(default_factory=list)

    @property
    def joint(self) -> bool:
        """Whether a label also reveals part of the next state."""
        return self.reward_in_state or bool(self.state)


class Method(Section):
    """Statistical options; the defaults suit most studies."""

    LATER_KEYS = ("text_embeddings", "cluster_in_state", "calendar_in_state")

    markov: bool = False
    silver_in_history: bool = True
    cluster_in_state: bool = True
    calendar_in_state: bool = True
    signal: Literal["auto", "residual", "binary", "disagreement", "silver_variance", "flat"] = "auto"
    learner: Literal["auto", "linear", "trees"] = "auto"
    text_features: bool = False
    text_embeddings: bool = False
    folds: int = Field(default=5, ge=2, le=20)
    fold_seed: int = Field(default=0, ge=0)
    propensity_clip: float = Field(default=0.01, gt=0, lt=0.5)
    floor: float = Field(default=0.0, ge=0, lt=1)
    protocol: Literal["cumulative", "algorithm1", "experiments"] = "cumulative"
    pilot_probability: float = Field(default=1.0, gt=0, le=1)
    probabilities: Literal["recorded", "estimated"] = "recorded"
    estimator: Literal["drl", "plugin"] = "drl"


class Spec(Section):
    """Everything that defines a study apart from its rows and labels.

    It has an attribute for each key and section of docs/analysts/spec.md.
    """

    LATER_KEYS = ("names", "aim", "horizon", "population", "prices", "outcome")

    target: Literal["difference", "value", "contrast"] = "difference"
    """What the design makes precise: each policy's difference from current practice, its value, or each contrast."""
    aim: Literal["overall", "groups"] = "overall"
    """Whether the design makes the overall figure precise, or every group's."""
    horizon: int | None = Field(default=None, ge=1, le=12)
    """With this, a policy acts at one stage only, and is judged on so many outcomes from there, pooled over stages."""
    population: Literal["like these", "these"] = "like these"
    """Whom the intervals are about: others like the units in the table, or only these. For descriptions."""
    discount: float = Field(default=1.0, gt=0, le=1)
    """The weight of each stage relative to the one before."""
    confidence: float = Field(default=0.95, gt=0, lt=1)
    """The intervals' level."""
    actions: list[Level] | None = None
    """The action levels from least to most; detected by default."""
    stages: list[Level] | None = None
    """The stages in order; detected by default."""
    stages_from: Literal["first", "entry", "calendar"] = "first"
    """Whether every unit starts at the first stage, stages count from its own first row, or they are the calendar
    periods of a study that goes on."""
    keep_stages: int | None = Field(default=None, gt=0)
    """Keep only this many stages; all by default."""
    leaving: Literal["outcome", "lost"] = "outcome"
    """Whether the stages after a unit's last row add 0, or are unobserved and estimated."""
    known_before: Names = Field(default_factory=list)
    """State columns that the user confirms were known before the action, so that no check queries them."""
    columns: Columns
    """Which column has which role."""
    reward: Reward = Reward()
    """The name and scale of the outcome that experts label."""
    outcome: list[Outcome] = Field(default_factory=list)
    """Further outcomes that are labelled along with it."""
    policy: list[PolicySpec] = Field(default_factory=list)
    """The policies to evaluate."""
    prices: dict[Level, NonNegativeFloat] = Field(default_factory=dict)
    """What each action costs, for one unit at one stage."""
    annotation: Annotation = Annotation()
    """What annotators are shown and asked."""
    method: Method = Method()
    """Settings of the design and the estimator."""
    file: FileOptions = FileOptions()
    """How to read an ambiguous file."""
    log: Log | None = None
    """How a log of dated notes is rolled up into stages."""
    wide: Wide | None = None
    """How a table with one row a unit is split into stages."""
    turns: Turns | None = None
    """How several rows for a stage, such as the messages of a turn, are rolled up into one."""
    cells: dict[str, CellRules] = Field(default_factory=dict)
    """Rules for reading cells, by column."""
    review: ReviewChoices = ReviewChoices()
    """The answers to the import review's findings."""
    names: Naming = Naming()
    """What sentences and charts call units, stages and actions."""

    @model_validator(mode="before")
    @classmethod
    def _staff_know_what_lasts(cls, given: Any) -> Any:
        """Staff are taken to know of a lasting outcome, unless the spec says otherwise or its labels cannot tell."""
        sections = (
            [given.get(key, {}) for key in ("reward", "annotation", "columns")] if isinstance(given, dict) else []
        )
        if not sections or not all(isinstance(section, Mapping) for section in sections):
            return given
        reward, annotation, columns = sections
        in_turn = not (given.get("horizon") or reward.get("terminal") or columns.get("held_probability"))
        if reward.get("lasting") is True and given.get("policy") and in_turn and "reward_in_state" not in annotation:
            return given | {"annotation": {**annotation, "reward_in_state": True, "order": "forward"}}
        return given

    @model_validator(mode="after")
    def _questions_fit(self) -> Self:
        check_questions(self)
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [CURRENT_PRACTICE, *(policy.name for policy in self.policy)]
        if len({name.casefold() for name in names}) < len(names):
            raise ValueError(f'give each policy a name of its own, other than "{CURRENT_PRACTICE}"')
        if self.annotation.joint and self.reward.terminal:
            raise RuleError(
                "a terminal outcome has no later state to reveal: drop terminal, or the annotated state",
                code="final outcome revealed",
            )
        if self.method.signal == "binary" and self.reward.kind != "binary":
            raise RuleError('signal = "binary" needs a reward of kind "binary"', code="binary signal")
        if self.method.signal == "disagreement" and len(self.columns.silver) < 2:
            raise RuleError('signal = "disagreement" needs two or more silver columns', code="disagreement signal")
        if self.method.signal == "silver_variance" and not (self.columns.silver_variance or self.log):
            raise RuleError(
                'signal = "silver_variance" needs a log of notes or a silver_variance column', code="variance signal"
            )
        if not set(self.known_before) <= set(self.columns.state):
            raise RuleError(
                "names a column that is not a state column; add it to columns.state",
                key="known_before",
                code="not a state column",
            )
        if self.method.text_features and not self.columns.text:
            raise RuleError("text_features needs a text column", code="no text")
        if self.method.text_embeddings and not self.method.text_features:
            raise RuleError("text_embeddings adds to text_features; turn that on too", code="embeddings alone")
        return self

    @model_validator(mode="after")
    def _layout_fits(self) -> Self:
        columns, log = self.columns, self.log
        if sum(section is not None for section in (log, self.wide, self.turns)) > 1:
            raise RuleError(
                "a table is either a [log] or [wide] or in [turns]; keep one of these sections", code="two layouts"
            )
        if self.turns and not columns.stage:
            raise RuleError("is missing; name the column that numbers the turns", key="columns.stage")
        if any(rules.range for rules in self.cells.values()) and not all(map(math.isfinite, self.reward.bounds)):
            raise RuleError(
                "a range is stretched onto the reward's; give min and max under [reward]", key="cells", code="no bounds"
            )
        if (log or self.wide) and (columns.stage or self.stages):
            raise RuleError(
                "the stages come from the [log] or [wide] section; drop columns.stage and stages",
                code="stages made by layout",
            )
        if log and self.keep_stages:
            raise RuleError(
                "a log keeps its first windows by windows under [log]; use that",
                key="keep_stages",
                code="stages kept in a log",
            )
        for key, levels in (("actions", self.actions), ("stages", self.stages)):
            if levels and len({level.strip().casefold() for level in levels}) < len(levels):
                raise RuleError("a level is listed twice; list each once", key=key)
        headers = [*self.sheet_columns, *(extra.name.strip().casefold() for extra in self.extra_questions)]
        if len(set(headers)) < len(headers):
            key = "outcome" if self.outcome else "annotation.state"
            raise RuleError(f"give each a name of its own, other than {', '.join(self.sheet_columns)}", key=key)
        return self

    @model_validator(mode="after")
    def _log_fits(self) -> Self:
        columns, log = self.columns, self.log
        if log is None:
            return self
        if bool(log.period) != self.by_period:
            raise RuleError(
                'period under [log] and stages_from = "calendar" go together; give both, or neither',
                key="log",
                code="periods and stages",
            )
        if (columns.action or self.describes) and (log.cuts or log.quantiles):
            raise RuleError(
                "cuts and quantiles make the contact count the action; drop them, or columns.action",
                key="log",
                code="two actions",
            )
        if self.actions and not columns.action:
            raise RuleError(
                "bands of the contact count name themselves; drop actions", key="actions", code="bands named"
            )
        if log.cost == "length" and not columns.text:
            raise RuleError('"length" needs the notes; name columns.text', key="log.cost", code="no text to measure")
        if log.reward in ("mean", "sum") and self.reward.kind != "number":
            raise RuleError(
                f'a {log.reward} falls off the scale; set kind = "number" under [reward]',
                key="log.reward",
                code="roll-up off the scale",
                rollup=log.reward,
            )
        if log.reward in ("mean", "sum") and any(outcome.kind != "number" for outcome in self.outcome):
            raise RuleError(
                f"a {log.reward} over a period's notes falls off its scale; make it a number", key="outcome"
            )
        if not set(log.intake) <= set(columns.state):
            raise RuleError(
                "names a column that is not a state column; add it to columns.state",
                key="log.intake",
                code="not a state column",
            )
        if log.empty_reward is not None and self.reward.number(log.empty_reward) is None:
            raise RuleError(
                "is not on the reward's scale; give one of its values", key="log.empty_reward", code="off the scale"
            )
        return self

    @property
    def empty_reward(self) -> float:
        """The reward of a log's window without contact: as chosen, else 0 where that is allowed, else the lowest."""
        chosen = self.log.empty_reward if self.log else None
        number = None if chosen is None else self.reward.number(chosen)
        return self.reward.nothing if number is None else number

    @property
    def estimand(self) -> Estimand:
        """The kind of question that the spec asks."""
        return estimand_of(self)

    @property
    def by_period(self) -> bool:
        """Whether stages are calendar periods that all share, so that a unit may start late, miss one and return."""
        return self.stages_from == "calendar"

    @property
    def in_turn(self) -> bool:
        """Whether a stage may be labelled only along with the unit's earlier ones. Calendar periods never are."""
        return self.annotation.order == "forward" and not self.by_period

    @property
    def describes(self) -> bool:
        """Whether the study only asks how things are: it has no action and no policy."""
        return not self.policy

    @property
    def describes_periods(self) -> bool:
        """Whether its answers are each period's figures. Their mean over all periods is then not shown."""
        return self.by_period and self.describes

    @property
    def aimed_at(self) -> Literal["difference", "value", "contrast"]:
        """The kind of figure that the design sharpens."""
        return self.estimand.aimed_at(self.target)

    @property
    def sheet_columns(self) -> tuple[str, ...]:
        """Those that are not the study's own questions. `last` marks the records that a final outcome is read from."""
        marks_last = not self.reward.terminal and any(outcome.terminal for outcome in self.outcome)
        return (*SHEET_COLUMNS, "last") if marks_last else SHEET_COLUMNS

    @property
    def extra_questions(self) -> list[AnnotatedState | Outcome]:
        """A sheet's columns after gold."""
        return [*self.annotation.state, *self.outcome]

    @property
    def has_long_histories(self) -> bool:
        """Whether the question stays answerable over many stages, since no weight is a product over all of them."""
        return self.estimand.allows_long_histories


# Which questions a spec may ask together.


def check_questions(spec: "Spec") -> None:
    _check_policies(spec)
    _check_earlier_sample(spec)
    _check_outcomes(spec)
    _check_unit(spec)
    _check_periods(spec)
    _check_population(spec)
    if spec.annotation.each_note and not (spec.log and spec.columns.text):
        raise RuleError(
            "needs a log of dated notes, with a column of text; add them, or drop this", key="annotation.each_note"
        )
    if spec.aim == "groups" and not spec.columns.groups:
        raise RuleError("there are no groups to aim at; name a column of groups", key="aim")
    if spec.horizon and (spec.reward.terminal or any(outcome.terminal for outcome in spec.outcome)):
        raise RuleError("a final outcome has no next few stages; drop one of the two", key="horizon")
    if spec.annotation.joint and (spec.horizon or spec.annotation.order == "any"):
        key = "horizon" if spec.horizon else "annotation.order"
        raise RuleError(
            "labels that reveal the next state are read from the first stage on; drop one of the two", key=key
        )


def _check_policies(spec: "Spec") -> None:
    columns = spec.columns
    if spec.policy and not (columns.action or spec.log):
        raise RuleError("is missing; name the column that says what was done", key="columns.action")
    if columns.action and not spec.policy:
        raise RuleError(
            "give at least one, each under a line [[policy]] with a name and a kind; or name no action, to ask "
            "only how many",
            key="policy",
            code="no action or policy",
        )
    about_actions = {"actions": spec.actions, "prices": spec.prices, "columns.propensity": columns.propensity}
    for key in (key for key, given in about_actions.items() if given and spec.describes):
        raise RuleError("there is no action and no policy; add them, or drop this", key=key)
    if columns.propensity_of is not None and not columns.propensity:
        raise RuleError("there is no column of propensities; name it, or drop this", key="columns.propensity_of")
    if spec.target == "contrast" and len(spec.policy) < 2:
        raise RuleError("a contrast is between two policies; add another", key="target")


def _check_unit(spec: "Spec") -> None:
    columns = spec.columns
    if not columns.unit and (columns.stage or spec.log or spec.wide or spec.turns or not columns.text):
        raise RuleError("is missing; name the column that says whom each row is about", key="columns.unit")


def _check_periods(spec: "Spec") -> None:
    if not spec.by_period:
        return
    conflicts = {
        "a policy needs a horizon over calendar periods; say over how many a change is judged": (
            spec.policy and not spec.horizon
        ),
        "calendar periods have no last one; drop the final outcome": (
            spec.reward.terminal or any(outcome.terminal for outcome in spec.outcome)
        ),
        "labels that reveal the next state need every stage from the first; drop one of the two": spec.annotation.joint,
        "the turns of a conversation are not calendar periods; drop one of the two": spec.turns,
        "the paper's protocols label whole units, not periods; drop one of the two": spec.method.protocol
        != "cumulative",
    }
    for problem in (problem for problem, applies in conflicts.items() if applies):
        raise RuleError(problem, key="stages_from")


def _check_population(spec: "Spec") -> None:
    if spec.population == "like these":
        return
    conflicts = {
        "what a policy would do is always about others like these; drop one of the two": spec.policy,
        "survey weights make each unit stand for others; drop one of the two": spec.columns.weight,
        "the outcomes of lost leavers are those of others like them; drop one of the two": (
            spec.leaving == "lost" and spec.estimand.follows_units
        ),
    }
    for problem in (problem for problem, applies in conflicts.items() if applies):
        raise RuleError(problem, key="population")


def _check_earlier_sample(spec: "Spec") -> None:
    chance = spec.columns.held_probability
    if chance is None:
        return
    if not spec.columns.held:
        raise RuleError("there are no held labels; name their column too", key="columns.held_probability")
    if not isinstance(chance, str) and not 0 < chance <= 1:
        raise RuleError("should be above 0 and at most 1, such as 0.1 for one in ten", key="columns.held_probability")
    if spec.annotation.joint:
        raise RuleError(
            "labels that reveal the next state must be drawn here; drop one of the two", key="columns.held_probability"
        )


def _check_outcomes(spec: "Spec") -> None:
    for number, outcome in enumerate(spec.outcome, 1):
        if spec.reward.terminal and not outcome.terminal:
            raise RuleError("only each last stage is read, so make this a final outcome too", key=f"outcome {number}")
        if outcome.terminal and spec.annotation.joint:
            raise RuleError("a final outcome cannot go with labels that reveal the next state", key=f"outcome {number}")
        if bool(outcome.held) != bool(spec.columns.held):
            raise RuleError(
                "records with a held label are not read again, so name a column of held labels for every outcome or "
                "for none",
                key=f"outcome {number}",
            )
        if outcome.name.casefold() == spec.reward.name.casefold():
            raise RuleError("has the main outcome's name; give it its own", key=f"outcome {number}")

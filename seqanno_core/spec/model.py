"""The sections of a spec and the rules between them."""

import math
from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from seqanno_core.spec.base import Level, Names, OneOrSeveral, Section
from seqanno_core.spec.cleaning_rules import CellRules, ReviewChoices
from seqanno_core.spec.layout import FileOptions, Log, Turns, Wide
from seqanno_core.spec.naming import Naming, Noun
from seqanno_core.spec.policy_kinds import PolicySpec

CURRENT_PRACTICE = "current practice"
SHEET_COLUMNS = ("item", "unit", "stage", "text", "gold", "annotator", "comment")


class Columns(Section):
    """Which column plays which part. A log or a wide table needs no stage column."""

    unit: OneOrSeveral
    stage: str | None = None
    action: str | None = None
    state: Names = Field(default_factory=list)
    silver: Names = Field(default_factory=list)
    text: OneOrSeveral | None = None
    propensity: str | None = None
    cost: str | None = None
    cluster: str | None = None
    held: str | None = None
    silver_variance: str | None = None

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
        return self

    @property
    def unit_parts(self) -> list[str]:
        return [self.unit] if isinstance(self.unit, str) else self.unit

    @property
    def text_parts(self) -> list[str]:
        return [self.text] if isinstance(self.text, str) else self.text or []

    @property
    def unit_name(self) -> str:
        """The unit's column, or what its several columns are called together."""
        return " + ".join(self.unit_parts)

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
            raise ValueError('levels go with kind = "scale", and a scale needs them')
        if self.levels is not None and len(self.choices) < max(2, len(self.levels)):
            raise ValueError("a scale needs two or more different levels")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be below max")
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

    terminal: bool = False
    name: Noun = ""

    @property
    def unnamed(self) -> Self:
        """All that a label's meaning rests on."""
        return self.model_copy(update={"name": ""})


class AnnotatedState(Scale):
    """An extra sheet column, whose answer joins the next stage's state."""

    name: str = Field(min_length=1)


class Annotation(Section):
    """What annotators are told, and what their labels reveal besides the reward."""

    guide: str = ""
    reward_in_state: bool = False
    state: list[AnnotatedState] = Field(default_factory=list)

    @property
    def joint(self) -> bool:
        """Whether a label also reveals part of the next state."""
        return self.reward_in_state or bool(self.state)


class Method(Section):
    """Statistical options; the defaults suit most studies."""

    markov: bool = False
    silver_in_history: bool = True
    signal: Literal["auto", "residual", "binary", "disagreement", "silver_variance", "flat"] = "auto"
    learner: Literal["auto", "linear", "trees"] = "auto"
    text_features: bool = False
    folds: int = Field(default=5, ge=2, le=20)
    fold_seed: int = Field(default=0, ge=0)
    propensity_clip: float = Field(default=0.01, gt=0, lt=0.5)
    floor: float = Field(default=0.0, ge=0, lt=1)
    protocol: Literal["cumulative", "algorithm1", "experiments"] = "cumulative"
    pilot_probability: float = Field(default=1.0, gt=0, le=1)
    probabilities: Literal["recorded", "estimated"] = "recorded"
    estimator: Literal["drl", "plugin"] = "drl"


class Spec(Section):
    """Everything that defines a study apart from its rows and labels."""

    target: Literal["difference", "value"] = "difference"
    discount: float = Field(default=1.0, gt=0, le=1)
    confidence: float = Field(default=0.95, gt=0, lt=1)
    actions: list[Level] | None = None
    stages: list[Level] | None = None
    stages_from: Literal["first", "entry"] = "first"
    keep_stages: int | None = Field(default=None, gt=0)
    leaving: Literal["outcome", "lost"] = "outcome"
    known_before: Names = Field(default_factory=list)
    """State columns that the user confirms were known before the action, so that no check queries them."""
    columns: Columns
    reward: Reward = Reward()
    policy: list[PolicySpec] = Field(min_length=1)
    annotation: Annotation = Annotation()
    method: Method = Method()
    file: FileOptions = FileOptions()
    log: Log | None = None
    wide: Wide | None = None
    turns: Turns | None = None
    cells: dict[str, CellRules] = Field(default_factory=dict)
    review: ReviewChoices = ReviewChoices()
    names: Naming = Naming()

    @model_serializer(mode="wrap")
    def _without_empty_names(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A spec that names nothing keeps its hash, and older versions can read it."""
        dumped = dump(self)
        if self.names == Naming():
            dumped.pop("names", None)
        if not self.reward.name:
            dumped.get("reward", {}).pop("name", None)
        return dumped

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [CURRENT_PRACTICE, *(policy.name for policy in self.policy)]
        if len({name.casefold() for name in names}) < len(names):
            raise ValueError(f'give each policy a name of its own, other than "{CURRENT_PRACTICE}"')
        if self.annotation.joint and self.reward.terminal:
            raise ValueError("a terminal outcome has no later state to reveal: drop terminal, or the annotated state")
        if self.method.signal == "binary" and self.reward.kind != "binary":
            raise ValueError('signal = "binary" needs a reward of kind "binary"')
        if self.method.signal == "disagreement" and len(self.columns.silver) < 2:
            raise ValueError('signal = "disagreement" needs two or more silver columns')
        if self.method.signal == "silver_variance" and not (self.columns.silver_variance or self.log):
            raise ValueError('signal = "silver_variance" needs a log of notes or a silver_variance column')
        if not set(self.known_before) <= set(self.columns.state):
            raise ValueError("known_before: names a column that is not a state column; add it to columns.state")
        if self.method.text_features and not self.columns.text:
            raise ValueError("text_features needs a text column")
        return self

    @model_validator(mode="after")
    def _layout_fits(self) -> Self:
        columns, log = self.columns, self.log
        if sum(section is not None for section in (log, self.wide, self.turns)) > 1:
            raise ValueError("a table is either a [log] or [wide] or in [turns]; keep one of these sections")
        if self.turns and not columns.stage:
            raise ValueError("columns.stage: is missing; name the column that numbers the turns")
        if any(rules.range for rules in self.cells.values()) and not all(map(math.isfinite, self.reward.bounds)):
            raise ValueError("cells: a range is stretched onto the reward's; give min and max under [reward]")
        if (log or self.wide) and (columns.stage or self.stages):
            raise ValueError("the stages come from the [log] or [wide] section; drop columns.stage and stages")
        if log and self.keep_stages:
            raise ValueError("keep_stages: a log keeps its first windows by windows under [log]; use that")
        if not (columns.action or log):
            raise ValueError("columns.action: is missing; name the column that says what was done")
        for key, levels in (("actions", self.actions), ("stages", self.stages)):
            if levels and len({level.strip().casefold() for level in levels}) < len(levels):
                raise ValueError(f"{key}: a level is listed twice; list each once")
        headers = [*SHEET_COLUMNS, *(extra.name.strip().casefold() for extra in self.annotation.state)]
        if len(set(headers)) < len(headers):
            raise ValueError(f"annotation.state: give each a name of its own, other than {', '.join(SHEET_COLUMNS)}")
        return self

    @model_validator(mode="after")
    def _log_fits(self) -> Self:
        columns, log = self.columns, self.log
        if log is None:
            return self
        if columns.action and (log.cuts or log.quantiles):
            raise ValueError("log: cuts and quantiles make the contact count the action; drop them, or columns.action")
        if self.actions and not columns.action:
            raise ValueError("actions: bands of the contact count name themselves; drop actions")
        if log.cost == "length" and not columns.text:
            raise ValueError('log.cost: "length" needs the notes; name columns.text')
        if log.reward in ("mean", "sum") and self.reward.kind != "number":
            raise ValueError(f'log.reward: a {log.reward} falls off the scale; set kind = "number" under [reward]')
        if not set(log.intake) <= set(columns.state):
            raise ValueError("log.intake: names a column that is not a state column; add it to columns.state")
        if log.empty_reward is not None and self.reward.number(log.empty_reward) is None:
            raise ValueError("log.empty_reward: is not on the reward's scale; give one of its values")
        return self

    @property
    def empty_reward(self) -> float:
        """The reward of a log's window without contact: as chosen, else 0 where that is allowed, else the lowest."""
        chosen = self.log.empty_reward if self.log else None
        number = self.reward.number("0" if chosen is None else chosen)
        return next(bound for bound in self.reward.bounds if math.isfinite(bound)) if number is None else number

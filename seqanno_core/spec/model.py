"""The sections of a spec and the rules between them."""

from typing import Literal, Self

from pydantic import Field, model_validator

from seqanno_core.spec.base import Level, Names, Section
from seqanno_core.spec.layout import FileOptions, Log, Wide
from seqanno_core.spec.policies import PolicySpec

CURRENT_PRACTICE = "current practice"


class Columns(Section):
    """Which column plays which part. A log or a wide table needs no stage column."""

    unit: str
    stage: str | None = None
    action: str | None = None
    state: Names = Field(default_factory=list)
    silver: Names = Field(default_factory=list)
    text: str | None = None
    propensity: str | None = None
    cost: str | None = None
    cluster: str | None = None
    held: str | None = None
    silver_variance: str | None = None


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
        return dict(
            (level, float(rank)) if isinstance(level, str) else (f"{level:g}", level)
            for rank, level in enumerate(self.levels or [])
        )

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and highest value, infinite where there is no limit."""
        if values := self.choices.values():
            return min(values), max(values)
        return (float("-inf") if self.min is None else self.min, float("inf") if self.max is None else self.max)


class Reward(Scale):
    """The outcome that experts label. A terminal one exists only at each unit's last stage."""

    terminal: bool = False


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
    columns: Columns
    reward: Reward = Reward()
    policy: list[PolicySpec] = Field(min_length=1)
    annotation: Annotation = Annotation()
    method: Method = Method()
    file: FileOptions = FileOptions()
    log: Log | None = None
    wide: Wide | None = None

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
        if self.method.text_features and not self.columns.text:
            raise ValueError("text_features needs a text column")
        return self

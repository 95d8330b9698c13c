"""The kinds of policy that a spec can describe."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from seqanno_core.spec.base import Level, Section


class NamedPolicy(Section):
    name: str = Field(min_length=1)


class FixedPolicy(NamedPolicy):
    """One action for everyone, or one action a stage."""

    kind: Literal["fixed"]
    action: Level | list[Level]


class ShiftPolicy(NamedPolicy):
    """`by` levels more than each unit got, stopping at the ends; at the given stages, or at all."""

    LATER_KEYS = ("floor", "ceiling")

    kind: Literal["shift"]
    by: int = 1
    stages: list[Level] | None = None
    floor: Level | None = None
    """No unit is moved below this action, nor above `ceiling`. One that is already beyond it stays where it is."""
    ceiling: Level | None = None


class RandomPolicy(NamedPolicy):
    """Each action with a fixed probability; equal exposure when none is given."""

    kind: Literal["random"]
    probabilities: dict[Level, NonNegativeFloat] | None = None


class TiltPolicy(NamedPolicy):
    """Current practice with some actions made more or less likely by a factor; 1 for the rest."""

    kind: Literal["tilt"]
    factors: dict[Level, PositiveFloat]


Test = Literal["<", "<=", "==", "!=", ">=", ">"]


class Condition(Section):
    """A test of one state column. A gap never passes it."""

    column: str
    test: Test
    value: Level


class Rule(Section):
    """`action` where all conditions hold; current practice there if it is not given."""

    when: list[Condition] = Field(min_length=1)
    action: Level | None = None


class ChosenOn(Section):
    """The random part of the units on which rules were chosen. It follows from their identifiers and the seed."""

    share: float = Field(gt=0, lt=1)
    seed: int = Field(ge=0)
    by: Literal["unit", "cluster"] = "unit"
    without: list[str] = Field(default_factory=list)
    """The columns that the rules were not allowed to read. A later suggestion leaves them out too, unless told."""


class RulesPolicy(NamedPolicy):
    """The first rule that matches decides. The rest get `otherwise`, or current practice when that is not given."""

    kind: Literal["rules"]
    rules: list[Rule] = Field(default_factory=list)
    otherwise: Level | None = None
    chosen_on: ChosenOn | None = None
    """With this, the policy's difference from current practice is judged on the other units alone."""

    @property
    def given(self) -> list[str | None]:
        """Each rule's action, then that of the rest."""
        return [*(rule.action for rule in self.rules), self.otherwise]

    @property
    def columns(self) -> list[str]:
        """Those that its conditions read."""
        return list(dict.fromkeys(condition.column for rule in self.rules for condition in rule.when))


class RulePolicy(NamedPolicy):
    """`action` where a state column passes a test, else `otherwise`, or current practice when that is not given."""

    kind: Literal["rule"]
    column: str
    test: Test
    value: Level
    action: Level
    otherwise: Level | None = None

    @property
    def as_rules(self) -> RulesPolicy:
        rule = Rule(when=[Condition(column=self.column, test=self.test, value=self.value)], action=self.action)
        return RulesPolicy(name=self.name, kind="rules", rules=[rule], otherwise=self.otherwise)


class ColumnsPolicy(NamedPolicy):
    """Each action's probability read from a column; 0 for actions that have none."""

    kind: Literal["columns"]
    columns: dict[Level, str]


PolicySpec = Annotated[
    FixedPolicy | ShiftPolicy | RandomPolicy | TiltPolicy | RulePolicy | RulesPolicy | ColumnsPolicy,
    Field(discriminator="kind"),
]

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


class RulePolicy(NamedPolicy):
    """`action` where a state column passes a test, else `otherwise`, or current practice when that is not given."""

    kind: Literal["rule"]
    column: str
    test: Literal["<", "<=", "==", "!=", ">=", ">"]
    value: Level
    action: Level
    otherwise: Level | None = None


class ColumnsPolicy(NamedPolicy):
    """Each action's probability read from a column; 0 for actions that have none."""

    kind: Literal["columns"]
    columns: dict[Level, str]


PolicySpec = Annotated[
    FixedPolicy | ShiftPolicy | RandomPolicy | TiltPolicy | RulePolicy | ColumnsPolicy, Field(discriminator="kind")
]

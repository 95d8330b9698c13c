"""What things are called in sentences and on charts. No stored row, label or fit depends on a name."""

from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from seqanno_core.spec.base import Level, Section

Noun = Annotated[str, StringConstraints(strip_whitespace=True, max_length=60)]
"""Short enough for an axis; empty for no name."""


class Naming(Section):
    """The user's own nouns, in the singular."""

    LATER_KEYS = ("currency",)

    unit: Noun = ""
    unit_plural: Noun = ""
    stage: Noun = ""
    action: Noun = ""
    actions: dict[Level, Noun] = Field(default_factory=dict)
    """A name for each action that the table gives only as a code."""
    currency: Noun = ""
    """Of the actions' prices."""

    @model_validator(mode="after")
    def _apart(self) -> Self:
        called = [name.casefold() for name in self.actions.values() if name]
        if len(set(called)) < len(called):
            raise ValueError("two actions have the same name; give each its own")
        return self

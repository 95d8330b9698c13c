"""What a visitor may do in each study."""

from dataclasses import dataclass
from typing import Literal, get_args

Role = Literal["annotator", "analyst", "manager"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each may do all that the one before may. An annotator only labels, and only a manager deletes or backs up."""


@dataclass(frozen=True)
class Grant:
    role: Role
    studies: frozenset[str] | None = None
    """Their keys; None for every study, those not yet made included."""


@dataclass(frozen=True)
class Rights:
    """One visitor's grants, of which the highest counts in each study."""

    grants: tuple[Grant, ...]
    name: str | None = None
    """The name under which they label; None without sign-in, where people give their own."""

    def acts_as(self, role: Role, study: str) -> bool:
        return any(grant.studies is None or study in grant.studies for grant in self._at_least(role))

    def acts_anywhere_as(self, role: Role) -> bool:
        return bool(self._at_least(role))

    @property
    def starts_studies(self) -> bool:
        """Anyone else could not open the study that they had made."""
        return any(grant.studies is None for grant in self._at_least("analyst"))

    def _at_least(self, role: Role) -> list[Grant]:
        return [grant for grant in self.grants if ROLES.index(grant.role) >= ROLES.index(role)]


WITHOUT_SIGN_IN = Rights((Grant("manager"),))

"""The kinds of question that a study can ask. `Spec.estimand` is the one that a spec asks."""

from typing import TYPE_CHECKING

from seqanno_core.estimands.base import Estimand
from seqanno_core.estimands.description import Description, PooledDescription
from seqanno_core.estimands.one_stage_change import OneStageChange
from seqanno_core.estimands.sustained_policy import SustainedPolicy

if TYPE_CHECKING:
    from seqanno_core.spec import Spec

KINDS: tuple[type[Estimand], ...] = (PooledDescription, Description, OneStageChange, SustainedPolicy)
"""The first that a spec asks for is the study's, so a narrower kind comes before a wider one."""
ESTIMAND_KEYS = {key: called for kind in KINDS for key, called in kind.keys.items()}
"""Every key of a spec that chooses among them, with what it is called in a sentence."""


def estimand_of(spec: "Spec") -> Estimand:
    return next(asked for kind in KINDS if (asked := kind.asked_by(spec)))

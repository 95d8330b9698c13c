"""Public: what a budget buys. Previews computed from `Study.snapshot()`, which never draw or write."""

from seqanno_core.method.design.planner import DEFAULT_AGREEMENT
from seqanno_core.method.design.registry import distinct_designs
from seqanno_core.method.sampling.order import MOST_WAVES
from seqanno_core.simulate.replication import offered_scheduler
from seqanno_core.study import planning as _previews
from seqanno_core.study.planning import *  # noqa: F403

__all__ = ["DEFAULT_AGREEMENT", "MOST_WAVES", "distinct_designs", "offered_scheduler"]
__all__ += dir(_previews)

"""What the accuracy benchmark runs: processes, and the ways of labelling that are tried on each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from seqanno_core.method.design.registry import Design
from seqanno_core.simulate.arena import arena_sessions
from seqanno_core.simulate.notes import outreach_notes
from seqanno_core.simulate.outreach import outreach_cohort, placement_cohort
from seqanno_core.simulate.paper import paper_process
from seqanno_core.simulate.simulated import Simulated


@dataclass(frozen=True)
class Cell:
    """A design at a budget. Its `way` is the product's default, one of the paper's protocols, or a longer story."""

    design: Design
    budget: float
    way: str = "default"
    one_run_in: int = 1


@dataclass(frozen=True)
class Scenario:
    generate: Callable[..., Simulated] | None
    """Makes a new table for each run; None for the real data, which stays the same."""
    cells: tuple[Cell, ...]
    runs: int = 100


PILOTED, TOPPED_UP, UNRETURNED = "piloted", "topped up", "unreturned"
BY_RECORD = "record by record"
PROTOCOLS = ("algorithm1", "experiments")
PAPER_POLICIES = ((0, 0), (0, 1), (1, 0), (1, 1))
REAL = "CTN-0027"


def paper_name(policy: tuple[int, int]) -> str:
    return f"Paper ({policy[0]},{policy[1]})"


def _against_uniform(*budgets: float) -> tuple[Cell, ...]:
    return tuple(Cell(design, budget) for budget in budgets for design in ("optimal", "uniform"))


def _with(generate: Callable[..., Simulated], seed: int, **sections: Any) -> Simulated:
    process = generate(seed=seed)
    return replace(process, spec={**process.spec, **sections})


_FULL = _against_uniform(0.1, 0.2, 0.4)
_SHORT = _against_uniform(0.1, 0.4)
_STORIES = (Cell("optimal", 0.2, PILOTED), Cell("optimal", 0.4, TOPPED_UP), Cell("optimal", 0.3, UNRETURNED))
_PAPERS = tuple(Cell("optimal", budget, way, 3) for way in PROTOCOLS for budget in (0.2, 0.4))
_OTHER_DESIGNS = (Cell("trajectory", 0.2), Cell("any-order", 0.2))
_ANY_ORDER = tuple(
    cell for budget in (0.1, 0.2, 0.4) for cell in (Cell("any-order", budget), Cell("uniform", budget, BY_RECORD))
)

SCENARIOS = {
    REAL: Scenario(None, _against_uniform(0.1, 0.2, 0.4) + _STORIES[:1] + _ANY_ORDER, 200),
    **{
        paper_name(policy): Scenario(
            partial(paper_process, policy=policy), _FULL + _PAPERS + (_STORIES if len(set(policy)) == 1 else ()), 200
        )
        for policy in PAPER_POLICIES
    },
    "Outreach": Scenario(outreach_cohort, _FULL + _STORIES + _OTHER_DESIGNS),
    "Placement": Scenario(placement_cohort, _FULL + _STORIES),
    "Arena, joint": Scenario(arena_sessions, _SHORT + _STORIES),
    "Note log": Scenario(outreach_notes, _SHORT + _STORIES),
    "Paper (0,0), estimated propensities": Scenario(
        partial(paper_process, policy=(0, 0), known_propensities=False), _SHORT
    ),
    "Paper (1,1), estimated propensities": Scenario(partial(paper_process, known_propensities=False), _SHORT),
    "Paper (1,1), difference": Scenario(partial(_with, paper_process, target="difference"), _SHORT),
    "Outreach, 30 sites": Scenario(partial(outreach_cohort, sites=30), _SHORT),
    "Paper (1,0), Markov": Scenario(
        partial(_with, partial(paper_process, policy=(1, 0)), method={"markov": True}), _SHORT
    ),
    "Arena, joint, Markov": Scenario(partial(_with, arena_sessions, method={"markov": True}), _SHORT),
}

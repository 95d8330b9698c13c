"""What the whole loop costs as a study grows tenfold in each direction."""

from benchmarks.many_levels import cohort_with_sites
from benchmarks.pipeline import Cost, load_note, run_pipeline
from benchmarks.tables import markdown
from seqanno_core.simulate.notes import outreach_notes
from seqanno_core.simulate.outreach import outreach_cohort
from seqanno_core.simulate.paper import paper_process

_UNITS = 50_000
_LEVELS = (5, 50, 500)


def units() -> str:
    return _growth({f"{n:,} units": run_pipeline(outreach_cohort(n)) for n in (100_000, 1_000_000)})


def stages() -> str:
    return _growth({f"{t} stages": run_pipeline(paper_process(_UNITS, policy=(1,) * t)) for t in (2, 20)})


def categories() -> str:
    return _growth({f"{n} categories": run_pipeline(cohort_with_sites(_UNITS, n, "state")) for n in _LEVELS})


def groups() -> str:
    return _growth({f"{n} groups": run_pipeline(cohort_with_sites(_UNITS, n, "groups")) for n in _LEVELS})


def notes() -> str:
    per_client = len(outreach_notes(2000).table) / 2000
    logs = (outreach_notes(round(count / per_client)) for count in (200_000, 2_000_000))
    return _growth({f"{len(log.table):,} notes": run_pipeline(log) for log in logs})


def _growth(costs: dict[str, Cost]) -> str:
    header = ["Size", *next(iter(costs.values())).steps, "Total", "CPU", "Peak memory"]
    return markdown(header, [_row(name, cost) for name, cost in costs.items()]) + f"\n\n{load_note()}"


def _row(name: str, cost: Cost) -> list[str]:
    steps = [f"{step.seconds:.1f}" for step in cost.steps.values()]
    return [name, *steps, f"{cost.seconds:.0f} s", f"{cost.cpu_seconds:.0f} s", f"{cost.gigabytes:.2f} GB"]

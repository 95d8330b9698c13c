"""What the whole loop costs as a study grows tenfold in each direction, and at a million units beside the release."""

from itertools import pairwise

from benchmarks.many_levels import cohort_with_sites
from benchmarks.pipeline import Cost, load_note, run_loop, run_pipeline, written
from benchmarks.release import RELEASE, both_versions, without_names
from benchmarks.tables import markdown
from seqanno_core.simulate.notes import outreach_notes
from seqanno_core.simulate.outreach import outreach_cohort
from seqanno_core.simulate.paper import paper_process

_UNITS = 50_000
_LEVELS = (5, 50, 500)


def units() -> str:
    small = run_pipeline(outreach_cohort(100_000))
    with both_versions() as versions, written(without_names(outreach_cohort(1_000_000))) as inputs:
        released, large = (run_loop(inputs, source) for source in versions.values())
    rows = _growth_rows({"100,000 units": small, "1,000,000 units": large})
    rows += [_row(f"The same million, release {RELEASE}", released), _ratios("Ratio to the release", large, released)]
    return _table(large, rows)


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
    return _table(next(iter(costs.values())), _growth_rows(costs))


def _growth_rows(costs: dict[str, Cost]) -> list[list[str]]:
    """A row for each size, and below each but the first its ratios to the one before."""
    sizes = list(costs.items())
    rows = [_row(*sizes[0])]
    for (_, smaller), (name, larger) in pairwise(sizes):
        rows += [_row(name, larger), _ratios("Ratio", larger, smaller)]
    return rows


def _table(example: Cost, rows: list[list[str]]) -> str:
    return markdown(["Size", *example.steps, "Total", "CPU", "Peak memory"], rows) + f"\n\n{load_note()}"


def _row(name: str, cost: Cost) -> list[str]:
    steps = [f"{step.seconds:.1f}" for step in cost.steps.values()]
    return [name, *steps, f"{cost.seconds:.0f} s", f"{cost.cpu_seconds:.0f} s", f"{cost.gigabytes:.2f} GB"]


def _ratios(name: str, cost: Cost, base: Cost) -> list[str]:
    ratios = cost.seconds / base.seconds, cost.cpu_seconds / base.cpu_seconds, cost.gigabytes / base.gigabytes
    return [name, *[""] * len(cost.steps), *(f"{ratio:.2f}" for ratio in ratios)]

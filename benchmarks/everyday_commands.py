"""How long the commands that are run most often take on a small study, beside the release."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

from benchmarks.pipeline import BUDGET, Inputs, Usage, load_note, usage_of, written
from benchmarks.release import both_versions, without_names
from benchmarks.tables import markdown
from seqanno_core.simulate.outreach import outreach_cohort

_UNITS = 2_000
_ROUNDS = 3
_LIBRARIES_ALONE = "import gc; gc.disable(); import duckdb, pandas; from pydantic import BaseModel, Field; gc.freeze()"


def commands() -> str:
    """The versions take turns, so that a change in the machine's load meets both."""
    usages: dict[str, dict[str, list[Usage]]] = defaultdict(lambda: defaultdict(list))
    process, floors = without_names(outreach_cohort(_UNITS)), []
    with both_versions() as versions, written(process) as inputs, tempfile.TemporaryDirectory() as name:
        for version, source in versions.items():
            _prepare(inputs, source, Path(name) / version)
        for _ in range(_ROUNDS):
            floors.append(_libraries_alone())
            for version, source in versions.items():
                for command, usage in _one_round(source, Path(name) / version).items():
                    usages[command][version].append(usage)
    rows = [_row(command, *by_version.values()) for command, by_version in usages.items()]
    floor = f"Importing NumPy, pandas, DuckDB and pydantic alone takes {median(floors):.2f} s."
    return markdown(["Command", *versions, "Ratio", "Ratio in CPU seconds"], rows) + f"\n\n{floor} {load_note()}"


def _row(command: str, released: list[Usage], present: list[Usage]) -> list[str]:
    then, now = (median(usage.seconds for usage in each) for each in (released, present))
    cpu_then, cpu_now = (median(usage.cpu_seconds for usage in each) for each in (released, present))
    return [f"`{command}`", f"{then:.2f} s", f"{now:.2f} s", f"{now / then:.2f}", f"{cpu_now / cpu_then:.2f}"]


def _prepare(inputs: Inputs, source: Path, folder: Path) -> None:
    """A study that is planned, a copy with a batch out, and that batch's filled sheet."""
    planned, drawn, filled = (folder / name for name in ("planned.duckdb", "drawn.duckdb", "filled.csv"))
    folder.mkdir()
    usage_of("new", planned, inputs.table, "--spec", inputs.spec, source=source)
    usage_of("plan", planned, *BUDGET, source=source)
    shutil.copy(planned, drawn)
    usage_of("draw", drawn, *BUDGET, "--seed", 0, source=source)
    usage_of("sheet", drawn, filled, source=source)
    inputs.fill_in(filled)


def _one_round(source: Path, folder: Path) -> dict[str, Usage]:
    with tempfile.TemporaryDirectory() as name:
        study = shutil.copy(folder / "drawn.duckdb", name)
        lines = {
            "status": [study],
            "sheet": [study, Path(name) / "sheet.csv"],
            "gold": [study, folder / "filled.csv"],
            "plan": [folder / "planned.duckdb", *BUDGET],
        }
        return {command: usage_of(command, *rest, source=source) for command, rest in lines.items()}


def _libraries_alone() -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", _LIBRARIES_ALONE], check=True)
    return time.perf_counter() - start

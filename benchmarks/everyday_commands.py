"""How long the commands that are run most often take on a small study."""

import compileall
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.pipeline import BUDGET, ROOT, Inputs, Usage, load_note, usage_of, written
from benchmarks.tables import markdown
from seqanno_core.simulate.outreach import outreach_cohort

_UNITS = 2_000
_ROUNDS = 3
_LIBRARIES_ALONE = "import gc; gc.disable(); import duckdb, pandas; from pydantic import BaseModel, Field; gc.freeze()"


def commands() -> str:
    compileall.compile_dir(ROOT / "seqanno_core", quiet=1)  # to bytecode, as an installation would be
    with written(outreach_cohort(_UNITS)) as inputs, tempfile.TemporaryDirectory() as name:
        _prepare(inputs, Path(name))
        rounds = [_one_round(Path(name)) for _ in range(_ROUNDS)]
    rows = [[f"`{command}`", f"{median(each[command].seconds for each in rounds):.2f} s"] for command in rounds[0]]
    libraries = median(_libraries_alone() for _ in range(_ROUNDS))
    floor = f"Importing NumPy, pandas, DuckDB and pydantic alone takes {libraries:.2f} s."
    return markdown(["Command", "Time"], rows) + f"\n\n{floor} {load_note()}"


def _prepare(inputs: Inputs, folder: Path) -> None:
    """A study that is planned, a copy with a batch out, and that batch's filled sheet."""
    planned, drawn, filled = (folder / name for name in ("planned.duckdb", "drawn.duckdb", "filled.csv"))
    usage_of("new", planned, inputs.table, "--spec", inputs.spec)
    usage_of("plan", planned, *BUDGET)
    shutil.copy(planned, drawn)
    usage_of("draw", drawn, *BUDGET, "--seed", 0)
    usage_of("sheet", drawn, filled)
    inputs.fill_in(filled)


def _one_round(folder: Path) -> dict[str, Usage]:
    with tempfile.TemporaryDirectory() as name:
        study = shutil.copy(folder / "drawn.duckdb", name)
        lines = {
            "status": [study],
            "sheet": [study, Path(name) / "sheet.csv"],
            "gold": [study, folder / "filled.csv"],
            "plan": [folder / "planned.duckdb", *BUDGET],
        }
        return {command: usage_of(command, *rest) for command, rest in lines.items()}


def _libraries_alone() -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", _LIBRARIES_ALONE], check=True)
    return time.perf_counter() - start

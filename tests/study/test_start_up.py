"""The commands that are run most often load only what they need."""

import subprocess
import sys
from pathlib import Path

from seqanno_core import Study
from tests.study.helpers import SPEC, cohort, filled

ROOT = Path(__file__).parents[2]
LIBRARIES = [
    *("sklearn", "joblib", "scipy.linalg", "scipy.optimize", "scipy.special", "scipy.stats"),
    *("streamlit", "plotly", "jinja2", "httpx", "xlsxwriter", "pyreadstat", "pyarrow.parquet"),
]
UNUSED_BY_A_PLAN = ["simulate", "silver.scorer", "files.layouts.panel", "study.audit", "study.amending"]
STATISTICS = ["method.analysis", "study.planning"]

PROGRAM = """
import contextlib, io, sys
from seqanno_core.cli import main
study, copy, out, returned = sys.argv[1:]
for line in (["status", study], ["sheet", study, out], ["gold", copy, returned], ["plan", study]):
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(line) == 0
    print(*sys.modules)
"""


def test_everyday_commands_load_no_heavy_module(tmp_path):
    table = cohort(250)
    study = Study.new(tmp_path / "study.duckdb", table, SPEC)
    study.draw(0.3, pilot=0, seed=1)
    study.plan(0.3)
    filled(study, table).to_csv(tmp_path / "returned.csv", index=False)
    study.backup(tmp_path / "copy.duckdb")
    files = study.path, tmp_path / "copy.duckdb", tmp_path / "out.csv", tmp_path / "returned.csv"
    run = subprocess.run([sys.executable, "-c", PROGRAM, *files], capture_output=True, text=True, cwd=ROOT)
    assert run.returncode == 0, run.stderr
    *before_plan, after_plan = (set(line.replace("seqanno_core.", "").split()) for line in run.stdout.splitlines())
    assert after_plan & {*LIBRARIES, *UNUSED_BY_A_PLAN} == set()
    assert before_plan[-1] & {*STATISTICS} == set()

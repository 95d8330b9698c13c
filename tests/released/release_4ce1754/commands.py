"""A user's script of commands, written against release 4ce1754. It must run unchanged on every later release.

It gives the flags that tests/released/program.py lacks, on a study that fills every part of each command's JSON.
"""

import io
import json
import shlex
import zipfile
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd

from seqanno_core import Study
from seqanno_core.cli import main
from seqanno_core.spec import spec_toml
from tests.released import program as earlier

SPEC = """
[columns]
unit = "client"
stage = "period"
action = "visits"
state = ["need", "clerk"]
silver = ["guess"]
text = "note"
cost = "minutes"
groups = ["site"]
[reward]
kind = "scale"
levels = [0, 1, 2, 3, 4]
[[outcome]]
name = "housed"
kind = "binary"
[annotation]
guide = "0: no progress. 4: housed."
[prices]
0 = 0
1 = 10
2 = 30
[[policy]]
name = "more"
kind = "shift"
by = 1
[[policy]]
name = "fewer"
kind = "shift"
by = -1
[method]
learner = "linear"
folds = 2
"""
FILE = f"{earlier.FILE} --stack"


def write_inputs():
    """The earlier release's table, with a group, a further outcome and a code that the import review queries.

    Also a study in which enough labels were timed to measure the pace.
    """
    earlier.write_inputs()
    rows = pd.read_csv("table.csv")
    rows = rows.assign(site=rows.client % 2, housed=(rows.progress > 2).astype(int), clerk=rows.row % 4)
    rows = rows.assign(
        note=[f"Simulated note {row % 12}." for row in rows.row], clerk=rows.clerk.mask(rows.row < 9, 999)
    )
    rows.to_csv("table.csv", index=False)
    rows[rows.client < 140].to_csv("first.csv", index=False)
    Path("spec.toml").write_text(SPEC)
    Path("prompt.txt").write_text("Rate the progress from 0 to 4.")
    with zipfile.ZipFile(Path(__file__).parent / "studies" / "browser_answers.zip") as archive:
        archive.extract("study.duckdb", "timed")


def fill(path, shift=0, unclear=0):
    """Answer both questions on a sheet, in place."""
    earlier.fill(path, path, shift, unclear=unclear)
    sheet = pd.read_csv(path, dtype=str)
    sheet.assign(housed=sheet["gold"].isin(["3", "4"]).astype(int)).to_csv(path, index=False)


def run_commands(model_url, used=None):
    """Returns each command's JSON keys, and adds the words of each command line to `used`."""
    keys = {}

    def run(line):
        words = [*shlex.split(line), "--json"]
        with redirect_stdout(io.StringIO()) as out:
            assert main(words) == 0, line
        reply = json.loads(out.getvalue())
        keys[words[0]] = sorted({*keys.get(words[0], ()), *earlier.key_paths(reply)})
        if used is not None:
            used.setdefault(words[0], set()).update(words)
        return reply

    write_inputs()
    model = f"--url {model_url} --model mock --prompt prompt.txt --column llm --parallel 2 --timeout 60 --allow-remote"
    run(f"silver table.csv scored.csv --spec spec.toml {model} --try")
    assert run(f"silver table.csv scored.csv --spec spec.toml {model} {earlier.FILE}")["scored"] == 300

    assert run(f"new s.duckdb first.csv --spec spec.toml --baseline base.csv {FILE}")["units"] == 140
    amendment = f"amend s.duckdb table.csv --spec spec.toml --baseline base.csv {FILE}"
    assert run(f"{amendment} --preview")["entry"] is None
    assert run(f"{amendment} --actor A")["units"] == 150
    assert run("erase s.duckdb 149 --yes --actor A")["units"] == 149
    assert run(f"silver s.duckdb {model} --actor A")["columns"][0]["entry"]
    run("actions s.duckdb")

    team = "--annotators A B --double-share 0.1"
    assert run(f"draw s.duckdb --budget 0.9 --waves 2 --stop-at 0.01 --seed 1 {team}")["items"] > 0
    run("assign s.duckdb A B")
    run("status s.duckdb")
    run("labelstudio s.duckdb tasks.json --annotator A")
    for name, shift in (("A", 0), ("B", 1)):
        run(f"sheet s.duckdb {name}.csv --annotator {name}")
        fill(f"{name}.csv", shift, unclear=1)
        assert run(f"gold s.duckdb {name}.csv")["new"] > 0
    fill("A.csv", shift=2)
    assert run("gold s.duckdb A.csv --confirm-corrections")["corrections"]
    run("undo s.duckdb")
    for difference in run("settle s.duckdb")["differences"]:
        Study("s.duckdb").settle(difference["item"], 1)

    run("plan s.duckdb --half-width 0.6")
    assert run("plan timed/study.duckdb --budget 0.5")["pace"]["minutes_per_label"] == 1.5
    assert len(run("estimate s.duckdb --stages")["estimates"]) == 3
    for line in ("audit s.duckdb", "history s.duckdb", "backup s.duckdb copy.duckdb", "restore copy.duckdb h.duckdb"):
        run(line)
    Path("horizon.toml").write_text("horizon = 1\n" + spec_toml(Study("h.duckdb").spec()))
    assert run("spec h.duckdb horizon.toml")["changed"]
    assert run("estimate h.duckdb")["lags"]

    runs = "--budgets 0.5 --designs optimal --runs 1 --jobs 1"
    assert run(f"rehearse --study s.duckdb --difference 0.5 --policy more --agreement 0.6 {runs}")["simulated"]
    run(f"rehearse table.csv --spec spec.toml --baseline base.csv --gold progress --stack {runs}")
    run("demo --sample notes")
    return keys

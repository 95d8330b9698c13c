"""Record what seqanno draws, estimates and says, to prove that a change to the code changes none of it.

    python -m benchmarks.recording BEFORE     # on the earlier commit
    python -m benchmarks.recording AFTER      # on the new one
    diff -r BEFORE AFTER

Each simulated study goes through the whole loop on the command line, and then through every page. Each simulated world
is rehearsed once. `--only PATTERN` records the studies and worlds whose names match, and `--no-pages` is quicker.
"""

import argparse
import io
import json
import os
import re
import shlex
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from benchmarks.validity import WORLDS
from benchmarks.worlds.caseload import PRICES, Caseload, comparing, counting
from benchmarks.worlds.world import World
from pages.widgets.navigation import heading_of
from seqanno_core import SAMPLES, SeqannoError, Study, rehearse
from seqanno_core.cli import main as seqanno
from seqanno_core.files.layouts.panel import prepare

Case = tuple[pd.DataFrame, dict[str, Any], str]
"""A table, its spec and the name of its gold column."""

MOST_UNITS = 600
"""The worlds are cut to this size, so that a recording takes minutes."""
DIGITS = 9
"""Figures are compared to this many significant digits, since the order of a sum may change the last few."""
_CHANGING = re.compile(
    r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d+)?)?|\b[0-9a-f]{64}\b|\b[0-9a-f]{32}\b|\b[0-9a-f]{12}\b(?<!\.\w{12})"
)
"""Times, hashes and random identifiers."""
_TABS = {
    "plan": ("plan views", ["Labels by stage", "Who gets labelled"]),
    "annotate": ("annotate views", ["Uploads and undo", "Double-coding", "Stop early"]),
    "results": ("results views", ["Each policy", "Over time", "At what price?", "Hidden causes?"]),
    "audit": ("audit views", ["Spend", "Precision", "Silver against gold", "Overlap and calibration"]),
}


def _sample(name: str) -> Case:
    made = SAMPLES[name].generate()
    return made.table, made.spec, made.gold


def _world(world: World) -> Case:
    return *world.make(min(world.units, MOST_UNITS), 0), "r"


def _caseload(spec: dict[str, Any], gold: str = "progress", **world: Any) -> Case:
    table = replace(Caseload(250), **world).table(0)
    earlier = np.random.default_rng(0).random(len(table)) < 0.2
    return table.assign(expert=table[gold].where(earlier)), spec | {"method": {"learner": "linear"}}, gold


def studies() -> dict[str, Callable[[], Case]]:
    further = [{"name": "housed", "kind": "binary", "terminal": True}]
    any_order = {"annotation": {"order": "any"}}
    totals = {key: value for key, value in counting().items() if key != "horizon"}
    questions = {
        "share": partial(_caseload, counting(), "housed"),
        "totals": partial(_caseload, totals, "housed"),
        "earlier": partial(_caseload, counting({"held": "expert", "held_probability": 0.2}), "housed"),
        "groups": partial(_caseload, comparing({"groups": ["site"], "weight": "weight"}, prices=PRICES)),
        "further": partial(_caseload, comparing(outcome=further)),
        "horizon": partial(_caseload, comparing(horizon=2, **any_order), stages=6),
        "leaving": partial(_caseload, comparing(leaving="lost"), leave=True),
        "leaving share": partial(_caseload, counting(leaving="lost"), "housed", leave=True),
    }
    misleading = {
        name: partial(_world, world) for name, world in WORLDS["misleading"].items() if world.kind != "advised"
    }
    return {name: partial(_sample, name) for name in SAMPLES} | questions | misleading


def _command(line: str) -> Iterator[str]:
    with redirect_stdout(io.StringIO()) as said, redirect_stderr(said):
        seqanno(shlex.split(line))
    yield f"$ seqanno {line}\n{said.getvalue()}"


def _as_text_and_json(*lines: str) -> Iterator[str]:
    for line in lines:
        yield from _command(line)
        for reply in _command(f"{line} --json"):
            yield reply.replace(', "', ',\n"')


def _answer(study: Study, table: pd.DataFrame, gold: str) -> pd.DataFrame:
    """The outstanding sheet, filled in from the table. Every 25th record cannot be judged."""
    sheet = pd.read_csv(io.BytesIO(study.sheet_bytes()), dtype=str, keep_default_na=False, encoding="utf-8-sig")
    sheet = sheet.sort_values(["unit", "stage"], ignore_index=True)
    keys = [study.spec().columns.unit, study.spec().columns.stage]
    if study.spec().log:  # its notes are rolled up into stages
        panel, keys = prepare(table, study.spec(), gold=gold), ["unit", "stage"]
        table = panel.rows.assign(
            stage=np.array(panel.names.stages)[panel.rows.stage_index], **{gold: panel.rows.truth}
        )
    rows = table.astype(str).set_index(keys).loc[list(zip(sheet.unit, sheet.stage, strict=True))]
    further = {outcome.name: rows[outcome.name].to_numpy() for outcome in study.spec().outcome}
    return sheet.assign(gold=np.where(sheet.index % 25 == 24, "cannot tell", rows[gold]), **further)


def _pages() -> Iterator[str]:
    os.environ["SEQANNO_HOME"] = str(Path.cwd())
    with chdir(Path(__file__).parents[1]):  # where Streamlit finds the project's settings, which it reads once
        from tests.dashboard.screen import PAGES, Screen

        screen = Screen("home", **{"More charts": True, "Assumptions and method": True})
    for page in sorted(set(PAGES) - {"label"}):
        screen.open(page, "s")
        assert screen.title in (heading_of(page), "seqanno") and screen.answer
        yield f"# {page}\n{screen.text}\n{[button.label for button in screen.app.button]}"
        key, tabs = _TABS.get(page, ("", []))
        for tab in tabs:
            earlier = screen.sentences()
            screen.state[key] = tab
            screen.run()
            yield "\n".join([f"## {tab}", *(line for line in screen.sentences() if line not in earlier)])


def _document(name: str) -> Iterator[str]:
    path = Path(name)
    lines = path.read_text("utf-8").splitlines() if path.exists() else []
    yield "\n".join(line for line in lines if len(line) < 100_000)  # the longer ones are Plotly's own script


def record_study(name: str, make: Callable[[], Case], pages: bool) -> Iterator[str]:
    table, spec, gold = make()
    if name in SAMPLES:
        Study.from_sample("s.duckdb", name, actor="A")
    else:
        table.drop(columns=gold).to_csv("table.csv", index=False)
        Path("spec.toml").write_text(tomli_w.dumps(spec), "utf-8")
        yield from _command("new s.duckdb table.csv --spec spec.toml --actor A")
    study = Study("s.duckdb", actor="A")
    before = ("status s.duckdb", "plan s.duckdb --budget 0.3", "audit s.duckdb", "estimate s.duckdb")
    yield from _as_text_and_json(*before, "actions s.duckdb", "plan s.duckdb --half-width 0.3")
    yield from _command("brief s.duckdb brief.html --budget 0.3")
    yield from _document("brief.html")
    yield from _command("draw s.duckdb --budget 0.3 --pilot 0.1 --seed 1 --actor A")
    while study.status().outstanding:
        sheet = study.simulated_sheet() if name in SAMPLES else _answer(study, table, gold)
        study.gold(sheet)
        yield from _as_text_and_json("estimate s.duckdb")
        yield from _command("draw s.duckdb --budget 0.3 --pilot 0.1 --seed 1 --actor A")
    after = ("status s.duckdb", "plan s.duckdb --budget 0.5", "estimate s.duckdb --stages", "audit s.duckdb")
    yield from _as_text_and_json(*after)
    for line, written in (("report s.duckdb", "report.html"), ("scores s.duckdb", "scores.csv")):
        yield from _command(f"{line} {written}")
        yield from _document(written)
    if pages:
        yield from _pages()


def record_world(world: World) -> Iterator[str]:
    result = rehearse(*_world(world), world.budget, seed=0)
    yield result.estimates.to_csv() + result.differences.to_csv()
    yield json.dumps(result.verdict.as_json(), indent=1)


def _steady(text: str) -> str:
    rounded = re.sub(r"(?<![\w.])\d+\.\d{10,}(e-?\d+)?", lambda found: f"{round(float(found[0]), 11):.{DIGITS}g}", text)
    return _CHANGING.sub("…", rounded.replace(str(Path.cwd()), "."))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", metavar="PATTERN", default="", help="such as 'study_(census|horizon)' or '^world'")
    parser.add_argument("--no-pages", action="store_true")
    args = parser.parse_args()
    worlds = {name: world for block in WORLDS.values() for name, world in block.items()}
    recordings = {f"world {name}": partial(record_world, world) for name, world in worlds.items()}
    for name, make in studies().items():
        recordings[f"study {name}"] = partial(record_study, name, make, not args.no_pages)
    args.folder.mkdir(parents=True, exist_ok=True)
    for title, record in recordings.items():
        name = re.sub(r"\W+", "_", title.lower())
        if re.search(args.only, name):
            with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
                try:
                    text = _steady("\n".join(record()))
                except SeqannoError as refusal:
                    text = f"Refused: {refusal}"
            (args.folder / f"{name}.txt").write_text(text, "utf-8")


if __name__ == "__main__":
    main()

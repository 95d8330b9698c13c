"""A user's program, written against release 3d85f2a. It must run unchanged on every later release."""

import inspect
import io
import json
import shlex
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd
from sklearn.linear_model import LinearRegression, LogisticRegression

from seqanno_core import SeqannoError, Study, __version__, rehearse, rehearse_many
from seqanno_core.api import Study as StudyFromApi
from seqanno_core.cli import main
from seqanno_core.files.table import Upload
from seqanno_core.method.estimation import Estimation
from seqanno_core.simulate.rehearsal import Rehearsed
from seqanno_core.spec import Spec, load_spec, parse_spec, spec_toml
from seqanno_core.spec.layout import FileOptions
from seqanno_core.study.audit import Audit, Check
from seqanno_core.study.double_coding import DoubleCoding
from seqanno_core.study.drawing import Drawn
from seqanno_core.study.planning import Need, Plan, Prices, Rates, Scenario, budget_for_half_width
from seqanno_core.study.results import Results
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.status import Status
from seqanno_core.study.uploads import GoldPreview

PAGES = ["", "data", "uncertainty", "plan", "annotate", "results", "audit", "rehearse"]
"""Each is served at /PAGE?study=KEY."""
SPEC = """
[columns]
unit = "client"
stage = "period"
action = "visits"
state = ["need"]
silver = ["guess"]
text = "note"
cost = "minutes"
[reward]
kind = "scale"
levels = [0, 1, 2, 3, 4]
[[policy]]
name = "more"
kind = "shift"
by = 1
"""
FILE = "--encoding utf-8 --decimal . --dates day-first --sheet Labels"
RATES = "--minutes-per-label 6 --hourly-rate 50 --currency EUR --cost-is-minutes"
AMOUNTS = ["--budget 30%", "--labels 90", "--hours 7", "--money 350"]
QUESTIONS = [*AMOUNTS, "--half-width 0.6", "--detect 1 --power 0.9"]
APP = "app --address 127.0.0.1 --port {port} --home {home} --no-browser"


def write_inputs():
    rows = pd.DataFrame({"row": range(300)}).assign(client=lambda t: t.row // 2, period=lambda t: t.row % 2 + 1)
    rows = rows.assign(visits=rows.row * 7 % 11 % 3, minutes=rows.row % 5 + 3, note="A simulated note.")
    rows = rows.assign(progress=(rows.visits + rows.row * 13 % 17 % 3), guess=lambda t: t.progress + t.row % 7 / 7)
    rows.to_csv("table.csv", index=False)
    pd.DataFrame({"client": range(150), "need": [n * 5 % 9 for n in range(150)]}).to_csv("base.csv", index=False)
    Path("spec.toml").write_text(SPEC)
    Path("other.toml").write_text("discount = 0.9\n" + SPEC)


def fill(path, out, shift=0, rows=slice(None), unclear=0):
    sheet = pd.read_csv(path, dtype=str)
    truth = pd.read_csv("table.csv", dtype=str).set_index(["client", "period"])["progress"].astype(int)
    gold = (truth[list(zip(sheet["unit"], sheet["stage"], strict=True))].to_numpy() + shift) % 5
    sheet["gold"] = ["cannot tell"] * unclear + [str(label) for label in gold[unclear:]]
    sheet[rows].to_csv(out, index=False)


def key_paths(value, prefix=""):
    """Every key of a JSON value, as in `stages.sigma`. What the history's details hold depends on the event."""
    if isinstance(value, list):
        return {path for entry in value for path in key_paths(entry, prefix)}
    if not isinstance(value, dict) or prefix.endswith("details."):
        return set()
    return {path for key, entry in value.items() for path in (prefix + key, *key_paths(entry, f"{prefix}{key}."))}


def run_commands(used=None):
    """Every command and flag but the dashboard's; returns each command's JSON keys."""
    keys = {}

    def run(line):
        words = [*shlex.split(line), "--json"]
        with redirect_stdout(io.StringIO()) as out:
            assert main(words) == 0, line
        reply = json.loads(out.getvalue())
        keys[words[0]] = sorted({*keys.get(words[0], ()), *key_paths(reply)})
        if used is not None:
            used.setdefault(words[0], set()).update(words)
        return reply

    write_inputs()
    run(f"new s.duckdb table.csv --spec spec.toml --baseline base.csv --name Title --actor A {FILE}")
    run("spec s.duckdb")
    for question in QUESTIONS:
        choices = f"{question} {RATES} --pilot 0 --design trajectory --agreement 0.6"
        run(f"plan s.duckdb {choices}")
        run(f"brief s.duckdb brief.html {choices}")
    assert run("draw s.duckdb --budget 0.5 --pilot 0 --design optimal --seed 1 --annotators A B --double-share 0.2")
    run("assign s.duckdb A B --actor A")
    run("status s.duckdb")
    for name, shift in (("A", 0), ("B", 1)):
        run(f"sheet s.duckdb {name}.csv --annotator {name}")
        fill(f"{name}.csv", f"{name}-back.csv", shift, slice(-2), unclear=1)
        assert run(f"gold s.duckdb {name}-back.csv --preview {FILE}")["upload"] is None
        assert run(f"gold s.duckdb {name}-back.csv --actor A")["new"] > 0
    fill("A.csv", "corrected.csv", 2, slice(1, 3))
    corrected = run("gold s.duckdb corrected.csv --confirm-corrections")
    run(f"undo s.duckdb {corrected['upload']} --actor A")
    run(f"settle s.duckdb {run('settle s.duckdb')['differences'][0]['item']} 1 --actor A")
    run("sheet s.duckdb rest.xlsx")
    run("close s.duckdb --actor A")
    assert len(run("estimate s.duckdb --confidence 0.9")["estimates"]) == 2
    for line in ("audit s.duckdb", "report s.duckdb report.html", "scores s.duckdb scores.csv", "history s.duckdb"):
        run(line)
    run("backup s.duckdb copy.duckdb")
    run("restore copy.duckdb again.duckdb --actor A")
    run("delete again.duckdb --yes")

    run("new t.duckdb table.csv --spec spec.toml --baseline base.csv")
    assert run("spec t.duckdb other.toml --actor A")["changed"]
    for number, amount in enumerate(AMOUNTS):
        shutil.copy("t.duckdb", f"t{number}.duckdb")
        assert run(f"draw t{number}.duckdb {amount} {RATES} --actor A")["items"] > 0
    run("new u.duckdb --sample notes")
    run("draw u.duckdb --budget 0.2 --pilot 0.05")
    run("gold u.duckdb --simulated")
    assert run("draw u.duckdb")["kind"] == "main"
    run("demo --sample outreach --budget 0.2 --seed 1")
    settings = "--budgets 0.3 0.5 --designs optimal uniform --pilot 0 --runs 2 --seed 1 --jobs 1"
    run(f"rehearse table.csv --spec spec.toml --baseline base.csv --gold progress {settings} {FILE}")
    run("rehearse --sample notes --budgets 0.3 --designs any-order --runs 1 --jobs 1")
    return keys


def run_python():
    """Every method of `Study`, with every argument; returns one of each kind of result."""
    write_inputs()
    spec, told = load_spec("spec.toml"), []
    assert Study is StudyFromApi and isinstance(__version__, str) and parse_spec("s", spec_toml(spec).encode()) == spec

    def progress(done, message):
        told.append(message)

    table = Upload("table.csv", Path("table.csv").read_bytes())
    Study.new(path="p.duckdb", table=table, spec=spec, name="Title", baseline="base.csv", actor="A", progress=progress)
    learners = {"learner": LinearRegression(), "propensity_learner": LogisticRegression()}
    study = Study(path="p.duckdb", actor="A", progress=progress, **learners)
    rates = Rates(minutes_per_label=6, hourly_rate=50, currency="EUR", cost_is_minutes=True)
    assert study.respecify(spec="other.toml") and study.path.name == "p.duckdb" and study.actor == "A"
    for name in ("lean", "gone"):
        study.save_scenario(name=name, settings=Scenario(0.3, rates=rates).as_dict())
    study.delete_scenario(name="gone")
    assert list(study.scenarios()) == ["lean"]
    plan = study.plan(budget=0.5, pilot=0.0, design="optimal", agreement=0.6)
    study.brief(out="p-brief.html", budget=0.5, pilot=0.0, design="optimal", agreement=0.6, rates=rates)
    need = budget_for_half_width(study.snapshot(), 0.6)
    team = {"annotators": ["A", "B"], "double_share": 0.2, "revision": study.status().revision}
    drawn = study.draw(budget=0.5, pilot=0.0, design="optimal", seed=1, **team)
    assert sum(study.assign(annotators=["A", "B"]).values()) == drawn.items
    assert study.sheet_bytes(format="xlsx", annotator="A").startswith(b"PK")
    for name, shift in (("A", 0), ("B", 1)):
        assert study.sheet(out=f"p-{name}.csv", annotator=name) > 0
        fill(f"p-{name}.csv", f"p-{name}-back.csv", shift, slice(-2))
    options = FileOptions(encoding="utf-8", decimal=".", dates="day-first", sheet=None)
    preview = study.preview_gold(sheet=pd.read_csv("p-A-back.csv"), options=options)
    first = study.gold(sheet="p-A-back.csv", confirm_corrections=True, options=options)
    assert isinstance(study.undo(upload=first.upload), str)
    study.gold(Path("p-A-back.csv")), study.gold("p-B-back.csv")
    study.settle(item=study.double_coding().differences["item"].iloc[0], gold=1)
    try:
        study.estimate()
        raise AssertionError("An estimate with items outstanding must be refused.")
    except SeqannoError as refusal:
        assert isinstance(refusal, ValueError)
    assert isinstance(study.close_batch(), str) and study.verify() == []
    results, audit = study.estimate(confidence=0.9), study.audit()
    study.report(out="p-report.html"), study.export_scores(out="p-scores.csv"), study.backup(out="p-copy.duckdb")
    Study.restore(backup="p-copy.duckdb", path="p-again.duckdb", actor="A").delete()
    Study.restore(Upload("copy.duckdb", study.backup_bytes()), "p-again.duckdb")
    sample = Study.from_sample(path="q.duckdb", sample_name="notes", name="Title", actor="A", progress=progress)
    sample.draw(0.2, 0.05)
    sample.gold(sample.simulated_sheet())
    assert sample.draw_next(revision=sample.status().revision).kind == "main" and told

    inputs = {"spec": "spec.toml", "gold": "progress", "baseline": "base.csv", "pilot": 0.0, "seed": 1}
    once = rehearse(frame=pd.read_csv("table.csv"), budget=0.4, design="uniform", **inputs, **learners)
    running = {"runs": 2, "jobs": 1, "scheduler": None, "progress": progress}
    many = rehearse_many(table="table.csv", budgets=[0.4], designs=["optimal"], **running, **inputs)
    typed = {
        Plan: plan,
        Need: need,
        Rates: rates,
        Prices: Prices.of(study.snapshot(), rates),
        Drawn: drawn,
        GoldPreview: preview,
        Upload: table,
        DoubleCoding: study.double_coding(),
        Status: study.status(),
        Snapshot: study.snapshot(),
        Results: results,
        Estimation: results.estimation,
        Audit: audit,
        Check: audit.checks[0],
        Rehearsed: once,
    }
    assert all(isinstance(result, kind) for kind, result in typed.items()) and isinstance(study.spec(), Spec)
    tables = {"history": study.history(), "uploads": study.uploads(), "rehearse_many": many}
    tables["progress_by_annotator"] = study.progress_by_annotator()
    tables["scores"] = pd.read_csv("p-scores.csv")
    return {kind.__name__: result for kind, result in typed.items()} | tables


def callables():
    methods = {f"Study.{name}": method for name, method in inspect.getmembers(Study, callable) if name[0] != "_"}
    return methods | {call.__name__: call for call in (Study, rehearse, rehearse_many, Rates, Upload, Scenario)}


def parameters(call):
    """Name, kind and default of each parameter."""
    found = inspect.signature(call).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def attributes(result):
    """A table's columns, or an object's public attributes and the columns of those that are tables."""
    if isinstance(result, pd.DataFrame):
        return list(result.columns)
    names = [name for name in dir(result) if not name.startswith("_")]
    tables = {name: value for name in names if isinstance(value := getattr(result, name), pd.DataFrame)}
    return names + [f"{name}.{column}" for name, table in tables.items() for column in table.columns]

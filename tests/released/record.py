"""How the files beside this one were made. Run it only in a checkout of the release that they stand for."""

import hashlib
import inspect
import io
import json
import sys
import tempfile
import zipfile
from contextlib import chdir
from pathlib import Path

import openpyxl
import pandas as pd

from seqanno_core import Study
from seqanno_core.files.table import Upload
from seqanno_core.simulate.notes import outreach_notes
from tests.released import program
from tests.study.helpers import SPEC, blank, cohort, filled, label, spec, upload

HERE = Path(__file__).parent


def log(path):
    made = outreach_notes(120)
    study = Study.new(path, made.table, made.spec, actor="A")
    study.draw(0.4, pilot=0, seed=11)
    notes = made.table.assign(date=pd.to_datetime(made.table["date"]))
    window = (notes["date"] - notes.groupby("client")["date"].transform("min")).dt.days // 30 + 1
    highest = notes.groupby(["client", window.astype(str)])["progress"].max()
    sheet = blank(study)
    return study, sheet.assign(gold=highest[list(zip(sheet["unit"], sheet["stage"], strict=True))].to_numpy())


def joint(path):
    table = cohort(150, stages=2)
    annotation = {"reward_in_state": True, "state": [{"name": "housed", "kind": "binary"}]}
    study = Study.new(path, table, spec(annotation=annotation), actor="A")
    for _ in ("pilot", "first stage"):
        study.draw(0.5, pilot=0.1, seed=12)
        label(study, table)
    study.draw_next()
    return study, filled(study, table)


def double_coding(path):
    table = cohort(150)
    study = Study.new(path, table, spec(columns={"cost": "minutes"}), actor="A")
    study.draw(0.5, pilot=0, design="any-order", seed=13, annotators=["A", "B", "C"], double_share=0.4)
    study.gold(upload(filled(study, table, "A").assign(gold="2"), "mistake.csv"))
    study.undo()
    study.gold(upload(filled(study, table, "A")))
    study.gold(upload(filled(study, table, "B").assign(gold=lambda s: s["gold"].mask(s.index % 4 == 0, "0"))))
    study.settle(study.double_coding().differences["item"].iloc[0], 1)
    study.save_scenario("lean", {"budget": 0.6})
    return study, filled(study, table)


def closed_batch(path):
    table = cohort(150)
    study = Study.new(path, table, SPEC, actor="A")
    study.draw(0.3, pilot=0, seed=14)
    sheet = filled(study, table)
    sheet.loc[3, "gold"] = "cannot tell"
    study.gold(upload(sheet.head(60)))
    study.close_batch()
    study.respecify(spec(discount=0.9))
    study.draw(0.5, design="trajectory", seed=15)
    return study, filled(study, table)


def as_workbook(study, sheet):
    """The release's own workbook, with the answers typed in."""
    book = openpyxl.load_workbook(io.BytesIO(study.sheet_bytes("xlsx")))
    for column, cell in enumerate(book["Labels"][1], 1):
        if cell.value in ("gold", "housed"):
            for row, answer in enumerate(sheet[cell.value], 2):
                book["Labels"].cell(row, column, int(answer))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def record_study(make):
    with tempfile.TemporaryDirectory() as folder:
        study, sheet = make(Path(folder) / "study.duckdb")
        files = {"study.duckdb": study.path.read_bytes(), "returned.csv": upload(sheet).content}
        files["returned.xlsx"] = as_workbook(study, sheet)
        facts = {"hashes": study.history()["hash"].tolist(), "status": vars(study.status())}
        facts["sheet"] = blank(study).filter(["item", "unit", "stage", "text", "annotator"]).to_dict("list")
        study.gold(Upload("returned.csv", files["returned.csv"]))
        snapshot = study.snapshot()
        facts["inclusion"] = snapshot.sample.inclusion.tolist()
        facts["gold"] = hashlib.sha256(repr(snapshot.labels.gold.tolist()).encode()).hexdigest()
        facts["estimates"] = study.estimate().estimates.to_dict("list")
        facts["scenarios"] = study.scenarios()
    with zipfile.ZipFile(HERE / "studies" / f"{make.__name__}.zip", "w", zipfile.ZIP_LZMA) as archive:
        for name, content in {**files, "facts.json": json.dumps(facts)}.items():
            archive.writestr(name, content)


def record_interface():
    from seqanno_core.cli.parser import build_parser

    commands = next(action.choices for action in build_parser()._actions if action.dest == "command")
    flags = {name: sorted(set(parser._option_string_actions) - {"-h", "--help"}) for name, parser in commands.items()}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        keys, results = program.run_commands(), program.run_python()
    interface = {
        "flags": flags,
        "json": keys,
        "signatures": {name: program.parameters(call) for name, call in program.callables().items()},
        "attributes": {name: program.attributes(result) for name, result in results.items()},
        "methods": [name for name, _ in inspect.getmembers(Study, callable) if not name.startswith("_")],
    }
    lines = [f" {json.dumps(part)}: {_one_a_line(content)}" for part, content in interface.items()]
    (HERE / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _one_a_line(content):
    if not isinstance(content, dict):
        return json.dumps(content)
    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()) + "\n }"


if __name__ == "__main__":
    for maker in (log, joint, double_coding, closed_batch) if "studies" in sys.argv else ():
        record_study(maker)
    record_interface()

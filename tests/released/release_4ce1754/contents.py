"""What a stored study holds, read through the interface of release 4ce1754 and given in JSON's types."""

import json
from dataclasses import asdict

from seqanno_core import Scenario, planning, scoring

STATUS = ("revision", "budget", "amended_budget", "goes_on")
CARD = ("item", "note", "notes", "unit", "stage", "text", "answers", "comment")


def contents(study):
    """Only what was stored, or follows from it without a model. Sentences that are worded afresh are left out."""
    snapshot, pace = study.snapshot(), planning.measured_pace(study.snapshot())
    tables = {
        "history": study.history()[["number", "at", "actor", "event", "summary"]],
        "uploads": study.uploads().drop(columns="file"),
        "records": study.records(),
        "note_labels": study.note_labels(),
        "progress_by_annotator": study.progress_by_annotator(),
        "differences": study.double_coding().differences,
        "batches": snapshot.batches,
        "assignments": snapshot.assignments,
        "rows": snapshot.panel.rows,
    }
    found = {name: _columns(table) for name, table in tables.items()} | {
        "status": {name: getattr(study.status(), name) for name in STATUS},
        "spec": study.spec().model_dump(mode="json"),
        "rates": {name: asdict(Scenario.from_dict(saved).rates) for name, saved in study.scenarios().items()},
        "score_origins": [asdict(origin) for origin in scoring.present_origins(study.history(), study.spec())],
        "pace": pace and {"minutes_per_label": round(pace.minutes_per_label, 9), "labels": pace.labels},
        "desks": {name: _desk(study.desk(name)) for name in tables["progress_by_annotator"]["annotator"] if name},
    }
    return json.loads(json.dumps(found))


def _columns(table):
    rows = json.loads(table.to_json(orient="values", date_format="iso"))
    return {name: [row[place] for row in rows] for place, name in enumerate(table.columns)}


def _desk(desk):
    queue = desk.queue()
    cards = {"next": queue.card, "last": desk.earlier() if queue.steps_back else None}
    shown = {which: card and {name: getattr(card, name) for name in CARD} for which, card in cards.items()}
    return shown | {"done": queue.done, "left": queue.left, "steps_back": queue.steps_back}

"""Simulated inputs in the shapes that real tools write. Each folder's right.json has its right result and a clean twin.

A note ends in the label that an expert would give it, such as "[expert 3]".
"""

import io
import json
import os
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from seqanno_core import Scorer, SeqannoError, Study, Upload, score_table
from seqanno_core.spec import load_spec
from tests.silver.mock_server import MockServer, completion, error
from tests.study.helpers import blank, upload

FOLDERS = sorted((Path(__file__).parent / "exports").iterdir())
EXPERT = r"\[expert (\w+)\]"


def expert_labels(texts):
    return texts.str.findall(EXPERT).str[-1].astype(float)


def imported(folder, case, work):
    """If the verdict fails, its remedy is applied."""
    table, spec = folder / case["table"], load_spec(folder / case["spec"])
    study = Study.new(work / "s.duckdb", table, spec, baseline=case.get("baseline") and folder / case["baseline"])
    found = {"units": study.status().units, "stages": study.status().stages}
    found["actions"] = len(study.snapshot().panel.names.actions)
    if case["want"].keys() <= found.keys():
        return found
    if (verdict := study.plan(1.0).verdict).status == "fail":
        study.amend(spec=verdict.objections[0].message.remedies[0].applied(spec.model_dump()))
    study.draw(1.0, pilot=0, seed=1)
    sheet = blank(study)
    study.gold(upload(sheet.assign(gold=expert_labels(sheet["text"]))))
    results = study.estimate()
    found |= {"value": results.estimates.estimate[0], "se": results.estimates.se[0]}
    found |= {"difference": results.differences.estimate.sum(), "silver": results.silver.estimates.estimate[0]}
    return found | {f"group {row.level}": row.estimate for row in results.groups.itertuples()}


def labelled_in_studio(folder, case, work):
    """The export calls each item ITEM- and its unit, since keys differ from study to study."""
    study = Study.new(work / "s.duckdb", folder / case["table"], folder / case["spec"])
    study.draw(1.0, pilot=0, seed=1)
    keys, export = blank(study).set_index("unit")["item"], folder / case["export"]

    def with_keys(content):
        return re.sub(r"ITEM-(\w+)", lambda match: keys[match[1]], content.decode()).encode()

    content = io.BytesIO()
    if zipfile.is_zipfile(export):
        with zipfile.ZipFile(export) as given, zipfile.ZipFile(content, "w") as keyed:
            for member in given.namelist():
                keyed.writestr(member, with_keys(given.read(member)))
    else:
        content.write(with_keys(export.read_bytes()))
    study.gold(Upload(export.name, content.getvalue()))
    records = study.records()
    return {"right labels": (records["gold"] == expert_labels(records["text"])).sum()}


def scored(folder, case, work):
    ways, prompts = case["server"], [""]

    def respond(request):
        messages = request.body["messages"]
        if "no_system" in ways and messages[0]["role"] == "system":
            return error(400, ways["no_system"]["message"])
        prompts.append(" ".join(message["content"] for message in messages))
        cached = len(os.path.commonprefix(prompts[-2:])) if ways.get("cache") else 0  # noqa: RUF071  # not paths
        answer = json.dumps({"label": ["0", *re.findall(EXPERT, prompts[-1])][-1]})
        parts = {
            key: text.replace("ANSWER", answer) for key, text in ways.get("message", {"content": "ANSWER"}).items()
        }
        return completion(**parts, prompt_tokens=len(re.findall(r"\w+|\S", prompts[-1][cached:])) + 9)

    with MockServer(respond) as server:
        score_table(
            folder / case["table"], work / "out.csv", folder / case["spec"], [Scorer(server.url, "m", parallel=1)]
        )
    rows = pd.read_csv(work / "out.csv")
    return {"right scores": (rows["llm_score"] == expert_labels(rows["note"])).sum()}


@pytest.mark.parametrize("twin", [False, True], ids=["as exported", "clean twin"])
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_an_export_gives_its_right_result(folder, twin, tmp_path):
    case = json.loads((folder / "right.json").read_text("utf-8"))
    case |= case["control"] if twin else {}
    run = {"table": imported, "studio": labelled_in_studio, "server": scored}[case["kind"]]
    if folder.name.endswith("commcare_dashes") and not twin:  # a blank action cannot be made up
        with pytest.raises(SeqannoError, match='"---" gives no action'):
            run(folder, case, tmp_path)
        return
    found = run(folder, case, tmp_path)
    for name, (right, within) in case["want"].items():
        assert found[name] == pytest.approx(right, abs=within), name

"""A round trip through a real Label Studio on loopback: `python -m benchmarks.label_studio_trip`.

Label Studio goes into a throwaway environment, with its telemetry and version check off. The first task of each study
is answered in its own interface, in a Chromium that can reach only loopback, and the others through its API.
"""

import argparse
import json
import os
import secrets
import subprocess
import sys
import tempfile
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

import pandas as pd

from seqanno_core import Study, Upload
from seqanno_core.installation import app_folder
from tests.dashboard.browser import Visitor, chromium, free_port, running

RELEASE = "label-studio==1.23.2"
QUIET = {"SENTRY_DSN": "", "FRONTEND_SENTRY_DSN": "", "LATEST_VERSION_CHECK": "false", "COLLECT_ANALYTICS": "false"}
USER = "first@example.org"
LEVELS = ["none", "under $5 & <b>", 'a lot, "really"']
REWARDS = {
    "levels": {"kind": "scale", "levels": LEVELS},
    "number": {"kind": "number", "min": 0, "max": 2},
}
COMMENT = '=1+1, "quoted" é'


class Studio:
    def __init__(self, url: str, token: str, password: str) -> None:
        self.url, self.token, self.password = url, token, password

    def fetch(self, path: str, body: Any = None) -> bytes:
        headers = {"Authorization": f"Token {self.token}", "Content-Type": "application/json"}
        request = urllib.request.Request(self.url + path, None if body is None else json.dumps(body).encode(), headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as reply:
            return reply.read()

    def call(self, path: str, body: Any = None) -> Any:
        return json.loads(self.fetch(path, body))


def install(environment: Path) -> Path:
    program = environment / ("Scripts" if os.name == "nt" else "bin") / "label-studio"
    if not program.exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run(
            [sys.executable, "-m", "uv", "pip", "install", "-q", "--python", environment, RELEASE], check=True
        )
    return program


@contextmanager
def started(program: Path, folder: Path) -> Iterator[Studio]:
    port, token, password = free_port(), secrets.token_hex(20), secrets.token_hex(12)
    os.environ.update(QUIET, LABEL_STUDIO_BASE_DATA_DIR=str(folder / "data"))
    command = [program, "start", "--no-browser", "--internal-host", "127.0.0.1", "-p", str(port)]
    command += ["--username", USER, "--password", password, "--user-token", token, "--enable-legacy-api-token"]
    with redirect_stdout(StringIO()), running(command, port, folder, patience=600) as url:
        yield Studio(url, token, password)


def drawn_study(path: Path, reward: dict[str, Any]) -> Study:
    """The simulated template, with identifiers that lose their zeros easily and a further outcome."""
    table = pd.read_csv(app_folder() / "sample_data" / "template.csv", dtype=str)
    table["client"] = [f"{number:05d}" for number in pd.factorize(table["client"])[0]]
    table["note"] += "\nA second line, with <i>tags</i> and $text."
    spec = {
        "columns": {"unit": "client", "stage": "month", "text": "note"},
        "reward": reward,
        "outcome": [{"name": "seen by a nurse", "kind": "binary"}],
        "annotation": {"guide": "Count what is <paid> in $.", "earlier_notes": True},
    }
    study = Study.new(path, table, spec)
    study.draw(0.1, pilot=0, seed=1)
    return study


def answer_in_the_interface(
    studio: Studio, project: int, task: dict[str, str], kind: str, picture: Path | None
) -> None:
    """Gives the value 1, and says that the nurse came."""
    with chromium() as browser:
        page = Visitor(browser, studio.url).page
        page.goto(f"{studio.url}/user/login")
        page.fill("#email", USER)
        page.fill("#password", studio.password)
        page.get_by_role("button", name="Log in").click()
        page.wait_for_url(lambda address: "login" not in address)
        page.goto(f"{studio.url}/projects/{project}/data?labeling=1")
        for shown in (task["about"], "<i>tags</i> and $text.", task["guide"]):
            page.get_by_text(shown).first.wait_for()
        if kind == "levels":
            page.locator("label", has_text="5 & <b>").click()
        else:
            page.locator("[name=gold]").fill("1")
        page.locator("input[name='1']").check()
        if picture:
            page.screenshot(path=picture / f"{kind}.png")
        with page.expect_response(lambda reply: "/annotations" in reply.url and reply.request.method == "POST"):
            page.get_by_role("button", name="Submit").first.click()


def result(kind: str, value: int | None, comment: str = "") -> list[dict[str, Any]]:
    levels = [level.replace("$", "＄") for level in LEVELS]
    if value is None:
        gold = ("gold" if kind == "levels" else "gold_unclear", "choices", {"choices": ["cannot tell"]})
    elif kind == "levels":
        gold = ("gold", "choices", {"choices": [levels[value]]})
    else:
        gold = ("gold", "textarea", {"text": [str(value)]})
    parts = [gold, ("question_1", "choices", {"choices": ["0"]})]
    parts += [("comment", "textarea", {"text": [comment]})] if comment else []
    return [{"from_name": name, "to_name": "note", "type": type, "value": given} for name, type, given in parts]


def round_trip(studio: Studio, folder: Path, kind: str, second_user: int, picture: Path | None) -> Iterator[str]:
    study = drawn_study(folder / f"{kind}.duckdb", REWARDS[kind])
    tasks = json.loads(study.label_studio_bytes("tasks"))
    config = study.label_studio_bytes("config").decode()
    project = studio.call("/api/projects/", {"title": kind, "label_config": config})["id"]
    ids = studio.call(f"/api/projects/{project}/import?return_task_ids=true", tasks)["task_ids"]
    answer_in_the_interface(studio, project, tasks[0]["data"], kind, picture)

    def annotate(place: int, value: int | None, comment: str = "", **fields: Any) -> None:
        body = {"result": result(kind, value, comment), "lead_time": 30, **fields}
        studio.call(f"/api/tasks/{ids[place]}/annotations/", body)

    # Task 1 is skipped with a result, and the last is never touched.
    given = {0: 1, 2: None} | {place: place % 3 for place in range(3, len(ids) - 1)}
    annotate(1, 2, was_cancelled=True)
    for place in list(given)[1:]:
        annotate(place, given[place], COMMENT if place == 3 else "")
    annotate(4, 2, completed_by=second_user)
    annotate(5, 2, completed_by=second_user)

    expected = {tasks[place]["data"]["item"]: -1 if value is None else value for place, value in given.items()}
    study.backup(folder / f"{kind}-backup.duckdb")
    for export in ("JSON", "JSON_MIN", "CSV"):
        content = studio.fetch(f"/api/projects/{project}/export?exportType={export}&download_all_tasks=true")
        copy = Study.restore(folder / f"{kind}-backup.duckdb", folder / f"{kind}-{export}.duckdb")
        saved = copy.gold(Upload(f"export.{'csv' if export == 'CSV' else 'json'}", content))
        records, coding = copy.records().set_index("item"), copy.double_coding()
        assert records["gold"].fillna(-1).to_dict() == expected, export
        assert records.loc[tasks[3]["data"]["item"], "comment"] == COMMENT, export
        assert (copy.status().outstanding, coding.pairs, len(coding.differences)) == (2, 2, 1), export
        assert copy.verify() == []
        yield f"{kind}, {export}: {len(ids)} tasks out, {saved.new} labels back as given, {coding.pairs} pairs, 2 left"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--environment", type=Path, help="install Label Studio here and keep it, for another run")
    parser.add_argument("--pictures", type=Path, help="a folder for screenshots of its interface")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        with started(install((args.environment or folder / "environment").absolute()), folder) as studio:
            second = studio.call("/api/users/", {"email": "second@example.org", "username": "second"})["id"]
            lines = [line for kind in REWARDS for line in round_trip(studio, folder, kind, second, args.pictures)]
    print(f"Round trip through {RELEASE}:", *lines, sep="\n  ")


if __name__ == "__main__":
    main()

"""All that release 3d85f2a offered is still there. `interface.json` is what that release itself gave."""

import json
import os
import sys
from pathlib import Path

import pytest

from seqanno_core import Study, __version__
from seqanno_core.cli import main
from tests.dashboard.browser import Visitor, chromium, find_chromium, free_port, running
from tests.released import program

RELEASED = json.loads((Path(__file__).parent / "interface.json").read_text())


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def missing(released, present):
    return {name: lost for name, parts in released.items() if (lost := set(parts) - set(present.get(name, ())))}


def test_every_command_flag_and_json_key(capsys):
    used = {"app": set(program.APP.split())}
    assert missing(RELEASED["json"], program.run_commands(used)) == {}
    assert missing(RELEASED["flags"], used) == {"rehearse": {"--scheduler"}}  # which has a test of its own
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"seqanno {__version__}\n"


def test_a_rehearsal_on_a_scheduler(capsys):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        line = f"rehearse --sample notes --budgets 0.3 --runs 1 --scheduler {cluster.scheduler_address} --json"
        assert main(line.split()) == 0
    assert json.loads(capsys.readouterr().out)["rehearsal"]


def test_every_method_and_result():
    present = {name: program.attributes(result) for name, result in program.run_python().items()}
    assert missing(RELEASED["attributes"], present) == {}
    assert [name for name in RELEASED["methods"] if not callable(getattr(Study, name, None))] == []


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_released_call_still_binds_the_same_way(name):
    then, now = RELEASED["signatures"][name], program.parameters(program.callables()[name])
    positional = [parameter for parameter in then if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert all(parameter in now for parameter in then)
    assert all(default is not None for *_, default in (parameter for parameter in now if parameter not in then))


def test_every_page_address(tmp_path):
    if not find_chromium():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    (tmp_path / "kept").mkdir()
    Study.from_sample(tmp_path / "kept" / "key.duckdb", "notes", name="Kept study")
    port = free_port()
    command = [sys.executable, "-m", "seqanno_core", *program.APP.format(port=port, home="kept").split()]
    with running(command, port, tmp_path) as url, chromium(light=True) as browser:
        visitor = Visitor(browser, url)
        visitor.skip_animations()
        for page in program.PAGES:
            visitor.open(page, "key")
            visitor.sees(visitor.main.get_by_role("heading", name=page.title() or "seqanno", level=1))
            if page != "rehearse":
                visitor.sees(visitor.page.get_by_text("Kept study"))

"""All that release 4ce1754 offered is still there, and more may be. `interface.json` is what that release gave."""

import json
import os
import re
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import pytest

from seqanno_core.cli import main
from tests.dashboard.browser import Visitor, chromium, find_chromium, free_port, running
from tests.released import program as earlier
from tests.released.release_4ce1754 import commands, describing, program
from tests.silver.mock_server import MockServer

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text())


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def model_url(monkeypatch):
    monkeypatch.delenv("SEQANNO_MODEL_KEY", raising=False)
    with MockServer() as server:
        yield server.url


def lost(part, present):
    """The entries of this part of the record that are gone, and those that have lost something."""
    released = RELEASED[part]
    lacking = {name: set(facts) - set(present[name]) for name, facts in released.items() if name in present}
    return {name: facts for name, facts in lacking.items() if facts} | dict.fromkeys(released.keys() - present, "gone")


def test_every_command_offers_its_flags(capsys):
    offered = {}
    for command in RELEASED["flags"]:
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
        offered[command] = re.findall(r"--[a-z-]+", capsys.readouterr().out)
    assert lost("flags", offered) == {}


def test_the_commands_run_and_give_every_json_key(model_url):
    assert lost("json", commands.run_commands(model_url)) == {}


def test_the_program_runs_and_its_results_have_every_attribute(model_url):
    results = program.run_python(model_url)
    assert lost("attributes", {name: describing.attributes(result) for name, result in results.items()}) == {}


def test_every_exported_name_keeps_its_members():
    assert lost("names", {name: describing.members(describing.look_up(name)) for name in RELEASED["names"]}) == {}


def test_every_call_still_binds_the_same_way():
    broken = {}
    for name, then in RELEASED["signatures"].items():
        if faults := signature_faults(then, describing.parameters(describing.look_up(name))):
            broken[name] = faults
    assert broken == {}


def signature_faults(then, now):
    """A parameter keeps its name, place and plain default. It may become optional, and a new one must be."""
    present = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    faults = []
    for place, (name, kind, default) in enumerate(then):
        if name not in present:
            faults.append(f"{name} is gone")
            continue
        new_place, new_kind, new_default = present.pop(name)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (kind != "KEYWORD_ONLY" and new_place != place):
            faults.append(f"{name} has moved")
        if default is not None and (new_default is None or default not in ("optional", new_default)):
            faults.append(f"{name} has lost its default")
    required = [name for name, (_, kind, default) in present.items() if default is None and not kind.startswith("VAR")]
    return faults + [f"{name} is new and has no default" for name in required]


def test_every_key_of_the_spec_keeps_its_default_and_its_options():
    assert lost("spec", describing.spec_keys()) == {}


def test_every_module_imports_and_has_its_public_names():
    """A module that moves needs a line in seqanno_core/moved.py."""
    present = {}
    for path, names in RELEASED["modules"].items():
        module = import_module(f"seqanno_core.{path}")
        present[path] = [name for name in names if hasattr(module, name)]
    assert lost("modules", present) == {}


def test_the_pages_that_were_new_and_the_settings_in_an_address(tmp_path):
    """The earlier release's test opens the other pages."""
    if not find_chromium():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    with zipfile.ZipFile(HERE / "studies" / "browser_answers.zip") as archive:
        archive.extract("study.duckdb", "kept")
        next_note = json.loads(archive.read("contents.json"))["sheet_out"]["desks"]["A"]["next"]["text"]
    port = free_port()
    command = [sys.executable, "-m", "seqanno_core", *earlier.APP.format(port=port, home="kept").split()]
    with running(command, port, tmp_path) as url, chromium(light=True) as browser:
        visitor = Visitor(browser, url)
        visitor.skip_animations()
        visitor.open("silver", "study")
        visitor.sees(visitor.main.get_by_role("heading", name="Silver", level=1))
        visitor.open("label", "study&annotator=ca978112ca")  # the code of the name A
        visitor.sees(next_note)
        visitor.open("plan", "study&batches=1&budget=0.85&unit=share")
        visitor.sees(re.compile(r"\b85 ?%"))

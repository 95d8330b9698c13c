"""constraints.txt pins all that is installed, run.py follows it, and the version is stated once."""

import re
import tomllib
from itertools import product
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import run
from seqanno_core import __version__

ROOT = Path(__file__).resolve().parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
LINES = (ROOT / run.PINS).read_text(encoding="utf-8").splitlines()
PIN = re.compile(r"[a-z0-9-]+==[0-9][0-9a-z.]*( ; [\w .'()<>=!]+)?")
PYTHONS = ("3.11.0", "3.11.9", "3.12.0", "3.13.0")
MACHINES = (("linux", "x86_64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64"))


def applying(lines: list[str], environment: dict[str, str]) -> list[Requirement]:
    return [each for each in map(Requirement, lines) if each.marker is None or each.marker.evaluate(environment)]


def test_the_file_holds_only_pins() -> None:
    assert [line for line in LINES if not PIN.fullmatch(line)] == []


@pytest.mark.parametrize(("python", "machine"), list(product(PYTHONS, MACHINES)), ids=str)
def test_each_dependency_has_one_pin_within_its_range(python: str, machine: tuple[str, str]) -> None:
    environment = {"python_full_version": python, "python_version": python.rpartition(".")[0]}
    environment["sys_platform"], environment["platform_machine"] = machine
    pins = applying(LINES, environment)
    versions = {pin.name: next(iter(pin.specifier)).version for pin in pins}
    assert len(versions) == len(pins)

    declared = PYPROJECT["project"]["dependencies"] + PYPROJECT["tool"]["uv"]["constraint-dependencies"]
    for extra in PYPROJECT["project"]["optional-dependencies"].values():
        declared += extra
    for requirement in applying(declared, environment):
        if requirement.name != "seqanno":
            assert versions[canonicalize_name(requirement.name)] in requirement.specifier, requirement


@pytest.fixture
def installs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> list[list[str]]:
    """The commands that run.py gives to pip, in a made-up checkout where nothing is really installed."""
    commands: list[list[str]] = []
    python = tmp_path / ".venv" / "python"
    python.parent.mkdir()
    for name in ("pyproject.toml", run.PINS):
        (tmp_path / name).write_text("first")
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run, "ENVIRONMENT", python.parent)
    monkeypatch.setattr(run, "PYTHON", python)
    monkeypatch.setattr(run.venv, "create", lambda *_, **__: python.touch())
    monkeypatch.setattr(run.subprocess, "call", lambda command, cwd: commands.append(command))
    return commands


@pytest.mark.parametrize("changed", ["pyproject.toml", run.PINS])
def test_run_installs_the_pins_once_and_again_after_a_change(installs: list[list[str]], changed: str) -> None:
    run.install("")
    run.install("")
    assert len(installs) == 1
    assert f"--constraint {run.PINS}" in " ".join(installs[0])
    (run.ROOT / changed).write_text("second")
    run.install("")
    assert len(installs) == 2


def test_going_back_to_earlier_pins_installs_them_again(installs: list[list[str]]) -> None:
    for pins, extra in (("first", "[test]"), ("second", ""), ("first", "[test]")):
        (run.ROOT / run.PINS).write_text(pins)
        run.install(extra)
    assert len(installs) == 3


def test_the_version_is_stated_once() -> None:
    source = ROOT / PYPROJECT["tool"]["hatch"]["version"]["path"]
    assert f'__version__ = "{__version__}"' in source.read_text(encoding="utf-8")
    assert "version" not in PYPROJECT["project"]
    assert not re.search(r"^version:", (ROOT / "CITATION.cff").read_text(encoding="utf-8"), re.MULTILINE)

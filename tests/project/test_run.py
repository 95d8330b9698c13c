"""run.py on Pythons and computers that the pins do not cover, with pip imitated."""

import ast
from pathlib import Path
from types import SimpleNamespace

import pytest

import run

NO_BUILD = "ERROR: No matching distribution found for numpy==2.4.6"
OFFLINE = f"Could not fetch URL: connection error: Max retries exceeded with url: /simple/numpy/\n{NO_BUILD}"


@pytest.fixture
def computer(tmp_path, monkeypatch):
    """A made-up checkout. pip fails if it has a `complaint` for its log."""
    state = SimpleNamespace(commands=[], cleared=[], complaint="", platform="linux-x86_64")
    state.sys = SimpleNamespace(version_info=(3, 13, 0), platform="linux", exit=run.sys.exit, executable="ours")
    python = tmp_path / ".venv" / "python"
    python.parent.mkdir()
    for name in ("pyproject.toml", run.PINS):
        (tmp_path / name).touch()

    def pip(command, cwd):
        state.commands.append(" ".join(command))
        with Path(command[command.index("--log") + 1]).open("a") as log:
            return log.write(state.complaint)

    for name, value in {"ROOT": tmp_path, "ENVIRONMENT": python.parent, "PYTHON": python, "sys": state.sys}.items():
        monkeypatch.setattr(run, name, value)
    monkeypatch.setattr(run, "sysconfig", SimpleNamespace(get_platform=lambda: state.platform))
    monkeypatch.setattr(run.venv, "create", lambda _, clear, **__: state.cleared.append(clear))
    monkeypatch.setattr(run.subprocess, "call", pip)
    return state


@pytest.mark.parametrize(("minor", "pinned"), [(11, True), (14, True), (15, False)])
def test_nothing_is_compiled_and_a_newer_python_goes_without_the_pins(computer, minor, pinned):
    computer.sys.version_info = (3, minor, 1)
    run.install("")
    (command,) = computer.commands
    assert "--only-binary :all:" in command and ("--constraint" in command) == pinned


def test_the_connection_is_blamed_only_when_it_failed(computer):
    computer.sys.version_info = (3, 16, 0)
    for computer.complaint in (OFFLINE, NO_BUILD, "No space left on device"):
        with pytest.raises(SystemExit) as stop:
            run.install("")
        assert ("internet" in stop.value.code) == (computer.complaint == OFFLINE)
        assert ("python3.13 run.py" in stop.value.code) == (computer.complaint != OFFLINE)


@pytest.mark.parametrize(("minor", "platform"), [(8, "win-amd64"), (13, "win-arm64"), (13, "win32")])
def test_a_python_that_cannot_work_is_told_which_to_use(computer, minor, platform):
    computer.sys.version_info, computer.platform = (3, minor, 0), platform
    with pytest.raises(SystemExit, match=r"64-bit.*py -V:3\.13 run\.py"):
        run.main([])
    assert not computer.commands


@pytest.mark.parametrize("maker", ["ours", "another"])
def test_an_environment_from_another_python_is_made_afresh(computer, monkeypatch, maker):
    (run.ENVIRONMENT / "pyvenv.cfg").touch()
    monkeypatch.setattr(run.subprocess, "check_output", lambda command: "ours" if command[0] == "ours" else maker)
    run.install("")
    assert computer.cleared == [maker == "another"]


def test_an_old_python_can_read_the_script():
    ast.parse(Path(run.__file__).read_text(encoding="utf-8"), feature_version=(3, 7))

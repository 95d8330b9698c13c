"""The run on the newest libraries: what it selects, and which warnings it holds against us."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.project import own_warnings
from tests.project.own_warnings import ROOT

LIBRARY = """
import warnings

def old(stacklevel):
    warnings.warn("going away", FutureWarning, stacklevel=stacklevel)

def fit(stacklevel):
    old(stacklevel)

def call(function, *arguments):
    function(*arguments)
"""
WARNS = "import warnings\nwarnings.warn('going away', DeprecationWarning)\n"


@pytest.mark.parametrize(
    ("call", "ours"),
    [
        ("first.fit(1)", True),
        ("first.fit(2)", True),
        ("first.fit(3)", True),
        ("joblib.Parallel(2, prefer='threads')([joblib.delayed(lambda: first.fit(1))()])", True),
        ("first.call(joblib.Parallel(), [joblib.delayed(first.fit)(1)])", True),
        ("with contextlib.suppress(Exception): first.fit(1)", True),
        ("second.call(first.fit, 1)", False),
        ("second.call(first.fit, 3)", False),
        ("numpy.log(0)", True),
        ("second.call(numpy.log, 0)", False),
    ],
)
def test_a_warning_is_ours_if_we_called_the_library_that_gives_it(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, call: str, ours: bool
) -> None:
    libraries = {}
    for name in ("first", "second"):
        source = tmp_path / f"{name}.py"
        source.write_text(LIBRARY)
        libraries[name] = type(sys)(name)
        exec(compile(LIBRARY, source, "exec"), vars(libraries[name]))
    product = tmp_path / "product.py"
    product.write_text(f"import contextlib, joblib, numpy\n{call}\n")
    monkeypatch.setattr(own_warnings, "PRODUCT", [product])
    with own_warnings.own_warnings() as found:
        runpy.run_path(str(product), libraries)
    assert [line.startswith(f"{product}:2: ") for line in found] == ([True] if ours else [])


@pytest.mark.parametrize(
    "files",
    [
        {"test_it.py": "def test_it(): import app"},
        {"test_it.py": "import pytest\n@pytest.fixture\ndef made(): import app\ndef test_it(made): pass"},
        {"test_it.py": "import app\ndef test_it(): pass"},
        {"test_it.py": "def test_it(): pass", "conftest.py": "import app"},
    ],
    ids=["test", "fixture", "import", "conftest"],
)
def test_a_warning_of_ours_fails_the_run(tmp_path: Path, files: dict[str, str]) -> None:
    (tmp_path / "tests" / "project").mkdir(parents=True)
    shutil.copy(own_warnings.__file__, tmp_path / "tests" / "project")
    for name, source in {"app.py": WARNS, "tests/__init__.py": "", **files}.items():
        (tmp_path / name).write_text(source)
    command = [sys.executable, "-m", "pytest", "-p", "tests.project.own_warnings", "test_it.py"]
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode != 0
    assert "app.py:2: DeprecationWarning: going away" in done.stdout + done.stderr


def test_every_quick_test_is_where_the_list_says() -> None:
    for line in (ROOT / ".ci" / "quick-tests.txt").read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            path, _, test = line.partition("::")
            assert (ROOT / path).exists(), line
            assert not test or f"def {test.partition('[')[0]}(" in (ROOT / path).read_text(encoding="utf-8"), line

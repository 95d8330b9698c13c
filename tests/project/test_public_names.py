"""What `seqanno_core` exports: complete, lazy, visible to type checkers, and documented."""

import inspect
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

import seqanno_core
from seqanno_core import Study, rehearse, rehearse_many

ROOT = Path(__file__).parents[2]
METHODS = {name: call for name, call in inspect.getmembers(Study, callable) if name == "__init__" or name[0] != "_"}


def our_classes(annotation):
    if isinstance(annotation, type) and annotation.__module__.startswith("seqanno_core"):
        yield annotation
    for part in get_args(annotation):
        yield from our_classes(part)


@pytest.mark.parametrize("name", METHODS)
def test_a_method_documents_exactly_its_parameters(name):
    summary, _, arguments = inspect.cleandoc(METHODS[name].__doc__ or "").partition("\nArgs:\n")
    parameters = [parameter for parameter in inspect.signature(METHODS[name]).parameters if parameter != "self"]
    assert summary.strip()
    assert re.findall(r"^    (\w+): \S", arguments, re.MULTILINE) == parameters


def test_every_type_that_is_taken_or_returned_is_exported():
    exported = {name: getattr(seqanno_core, name) for name in seqanno_core.__all__}
    hints = [hint for call in (*METHODS.values(), rehearse, rehearse_many) for hint in get_type_hints(call).values()]
    used = {kind for hint in hints for kind in our_classes(hint)}
    assert len(used) > 10
    assert [kind for kind in used if exported.get(kind.__name__) is not kind] == []
    assert set(exported) <= set(dir(seqanno_core)) and not hasattr(seqanno_core, "Studdy")


def test_importing_the_package_loads_no_heavy_library():
    program = "import sys, seqanno_core; print(*{'numpy', 'pandas', 'pydantic', 'duckdb'} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True, cwd=ROOT)
    assert run.stdout.split() == []


def test_every_name_in_the_stubs_loads():
    """A type checker reads the stubs in place of the packages. See also typed_program.py."""
    for stub in (ROOT / "seqanno_core").rglob("__init__.pyi"):
        package = import_module(".".join(stub.parent.relative_to(ROOT).parts))
        assert len(package.__all__) > 5 and all(hasattr(package, name) for name in package.__all__)

"""How interface.json was made. Run it only on the code of release 4ce1754.

It refuses to record unless this folder's programs, with those of the earlier release, use the whole interface.
"""

import ast
import inspect
import json
import pkgutil
import re
import tempfile
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import seqanno_core
from seqanno_core import Desk, Study
from tests.released import program as earlier
from tests.released.record import _one_a_line
from tests.released.release_4ce1754 import commands, describing, program
from tests.silver.mock_server import MockServer

HERE = Path(__file__).parent
EARLIER = json.loads((HERE.parent / "interface.json").read_text())
PUBLIC = ["", "access", "guessing", "planning", "report", "report.figures", "roles", "scoring", "spec", "workspace"]
MADE_BY_USERS = "FileOptions Grant Person Rates Rights Scale Scenario Scorer Server Spec Study Subject Upload"
"""The classes whose constructors are promised. Any other is a result, and may gain fields that have no default."""
LOADED_LATE = "study.on_demand"
"""Its `__all__` only lists the inner steps that `Study` loads on first use."""


def module(name):
    return import_module(f"seqanno_core.{name}".rstrip("."))


def defined_in(name):
    """The public names that a module defines, rather than imports."""
    names = []
    for node in ast.parse(Path(module(name).__file__).read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names += [each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name)]
    return [name for name in names if not name.startswith("_")]


def exported():
    """Each name of the public modules, as `describing.look_up` takes it."""
    return [f"{home}:{name}" for home in PUBLIC for name in getattr(module(home), "__all__", None) or defined_in(home)]


def modules():
    """Every module, with its `__all__` and the exported things that it defines. Its other names are free to change."""
    public = {(name.partition(":")[2], id(describing.look_up(name))) for name in exported()}
    found = {}
    for each in pkgutil.walk_packages(seqanno_core.__path__, "seqanno_core."):
        if (name := each.name.removeprefix("seqanno_core.")) != "__main__":
            own = [thing for thing in defined_in(name) if (thing, id(getattr(module(name), thing))) in public]
            listed = () if name == LOADED_LATE else getattr(module(name), "__all__", ())
            found[name] = sorted({*own, *listed})
    return found


def signatures():
    calls = {}
    for name in exported():
        value = describing.look_up(name)
        if inspect.isfunction(value) or name.partition(":")[2] in MADE_BY_USERS.split():
            calls[name] = value
        if inspect.isclass(value):
            members = {f"{name}.{member}": getattr(value, member, None) for member in describing.members(value)}
            calls |= {
                name: call for name, call in members.items() if inspect.isfunction(call) or inspect.ismethod(call)
            }
    return {name: describing.parameters(call) for name, call in calls.items()}


def flags():
    from seqanno_core.cli.parser import build_parser

    parsers = next(action.choices for action in build_parser()._actions if action.dest == "command")
    return {name: sorted(set(parser._option_string_actions) - {"-h", "--help"}) for name, parser in parsers.items()}


def in_a_new_folder(run, *arguments):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        return run(*arguments)


def run_programs(model_url, used):
    keys = in_a_new_folder(commands.run_commands, model_url, used)
    return keys, in_a_new_folder(lambda: _attributes(program.run_python(model_url), describing.attributes))


def _attributes(results, describe):
    return {name: describe(result) for name, result in results.items()}


def left_out(interface, used):
    """What this release offers and neither release's record holds, or neither release's programs use."""
    offered = {
        "json": in_a_new_folder(earlier.run_commands),
        "attributes": in_a_new_folder(lambda: _attributes(earlier.run_python(), earlier.attributes)),
    }
    gaps = [
        f"{name}: {fact}"
        for part, entries in offered.items()
        for name, facts in entries.items()
        for fact in set(facts) - {*interface[part].get(name, ()), *EARLIER[part].get(name, ())}
    ]
    for name, offers in interface["flags"].items():
        gaps += [f"{name} {flag}" for flag in set(offers) - {*used.get(name, ()), *EARLIER["flags"].get(name, ())}]
    source = inspect.getsource(program) + inspect.getsource(earlier)
    functions = [name.partition(":")[2] for name in exported() if inspect.isfunction(describing.look_up(name))]
    called = [*functions, *describing.members(Study), *describing.members(Desk)]
    return sorted(gaps + [name for name in called if not re.search(rf"\b{name}\(", source)])


def record_interface():
    from pages.widgets.navigation import PAGES

    used = {}
    with MockServer() as server:
        keys, attributes = run_programs(server.url, used)
    interface = {
        "flags": flags(),
        "json": keys,
        "names": {name: describing.members(describing.look_up(name)) for name in exported()},
        "signatures": signatures(),
        "attributes": attributes,
        "spec": describing.spec_keys(),
        "modules": modules(),
        "pages": ["" if name == "home" else name for name in PAGES],
    }
    assert not (gaps := left_out(interface, used)), gaps
    lines = [f" {json.dumps(part)}: {_one_a_line(content)}" for part, content in interface.items()]
    (HERE / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    assert seqanno_core.__version__ == "0.1.0", "This is a later release."
    record_interface()

"""Write docs/python.md from the docstrings of the names that `seqanno_core` exports: python -m benchmarks.reference

Attribute docstrings and annotations as written exist only in the source, so that is parsed as well as imported. A path
such as docs/analysts/spec.md#baseline-tables in a docstring becomes a link.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from itertools import zip_longest
from pathlib import Path
from types import ModuleType
from typing import Literal, get_origin

import seqanno_core

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGE = DOCS / "python.md"
INTRODUCTION = """\
# Python

<!-- Generated from the docstrings by `python -m benchmarks.reference`. Edit those, not this page. -->

Everything on this page is imported from `seqanno_core` itself. Every refusal is a `SeqannoError`, whose message names
the remedy, and a step that refuses changes nothing.

The [worked analysis](analysts/worked-analysis.md) shows the main calls in use."""
PASSED_IN, RETURNED = "Types that are passed in", "Types that are returned"
SECTIONS = {
    "Rehearsals": "rehearse rehearse_many Rehearsed Simulation",
    "Scoring notes": "score_table try_table Scorer Trial Scored ScoredTable ScoreOrigin JudgeVersion",
    PASSED_IN: "PathLike Source Sources SpecSource Design Format StudioPart Progress SAMPLES "
    "Upload FileOptions Rates Scenario Spec",
    RETURNED: "Status Plan Drawn GoldPreview Desk Queue Card PracticeCard DoubleCoding Readers Amendment "
    "Results Suggestion Answers Estimation Verdict Audit Check Snapshot",
    "Refusals and messages": "SeqannoError Message Remedy",
}
"""Every exported name but `Study`, which comes first, in the order of the page."""
SECTION_NOTES = {
    "Rehearsals": "`Study.rehearse` [simulates your own study](#rehearse), and returns a `Simulation`.",
    RETURNED: "All but `Desk` are frozen dataclasses. A DataFrame is described by its columns.",
}
CONSTRUCTED = {"Scorer", "Upload", "FileOptions", "Rates", "Scenario"}
"""The classes that a user makes, whose signature is therefore shown."""
INTERNAL = {
    "Answers": "analysis settled of shared_groupings",
    "Check": "saying",
    "Drawn": "of",
    "Estimation": "residual scored",
    "Message": "note doubt refusal within",
    "Remedy": "for_cells",
    "Scorer": "destination",
    "Snapshot": "since_last_draw replay_earlier",
    "Spec": "estimand sheet_columns extra_questions has_long_histories",
    "Verdict": "of",
}
"""Members that serve seqanno's own layers, and are left off the page."""
ARRAYS = {"Floats", "Ints", "Mask"}


@dataclass(frozen=True)
class Member:
    """A class, function, field, property or alias, as its source has it."""

    name: str
    node: ast.stmt
    doc: str
    module: ModuleType

    @property
    def is_alias(self) -> bool:
        return isinstance(self.node, ast.Assign | ast.AnnAssign)

    @property
    def is_call(self) -> bool:
        decorators = map(ast.unparse, getattr(self.node, "decorator_list", []))
        return isinstance(self.node, ast.FunctionDef) and not any("property" in each for each in decorators)


def page() -> str:
    listed = ["Study", *" ".join(SECTIONS.values()).split()]
    if misplaced := set(listed) ^ set(seqanno_core.__all__):
        raise ValueError(f"SECTIONS must list exactly the exported names: {sorted(misplaced)}")
    blocks = list(_study())
    for title, names in SECTIONS.items():
        blocks += [f"## {title}", SECTION_NOTES.get(title, ""), *_section([_exported(name) for name in names.split()])]
    titles = [f"[{title}](#{_anchor(title)})" for title in ("Study", *SECTIONS)]
    contents = "\n".join(f"- {title}" for title in titles)
    return "\n\n".join(filter(None, [INTRODUCTION, contents, *blocks])) + "\n"


def undocumented() -> list[str]:
    """The exported classes and functions, and the classes' public members, that have no docstring."""
    missing = []
    for each in map(_exported, seqanno_core.__all__):
        missing += [] if each.doc or each.is_alias else [each.name]
        missing += [f"{each.name}.{member.name}" for member in _members(each) if not member.doc]
    return missing


# Reading the source


@cache
def _parsed(module: ModuleType) -> ast.Module:
    return ast.parse(inspect.getsource(module))


def _definitions(body: list[ast.stmt], module: ModuleType) -> dict[str, Member]:
    found = {}
    for node, following in zip_longest(body, body[1:]):
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            name, doc = node.name, ast.get_docstring(node) or ""
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            name = ast.unparse(node.target if isinstance(node, ast.AnnAssign) else node.targets[0])
            doc = inspect.cleandoc(ast.literal_eval(following.value)) if isinstance(following, ast.Expr) else ""
        else:
            continue
        found[name] = Member(name, node, doc, module)
    return found


def _exported(name: str) -> Member:
    stub = ast.parse(Path(seqanno_core.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    return _find(name, seqanno_core, stub)


def _find(name: str, module: ModuleType, tree: ast.Module | None = None) -> Member:
    """Follow imports to the module that defines a name."""
    tree = tree or _parsed(module)
    if found := _definitions(tree.body, module).get(name):
        return found
    for node in tree.body:
        if isinstance(node, ast.ImportFrom) and name in (alias.name for alias in node.names):
            return _find(name, import_module("." * node.level + node.module, module.__package__))
    value = getattr(module, name)  # a package that loads its names lazily
    return _find(name, inspect.getmodule(value))


def _members(owner: Member) -> list[Member]:
    """A class's public members, and then those that it inherits from seqanno's other classes."""
    if not isinstance(owner.node, ast.ClassDef):
        return []
    found: dict[str, Member] = {}
    for cls in getattr(owner.module, owner.name).__mro__:
        if cls.__module__.startswith("seqanno_core"):
            module = import_module(cls.__module__)
            for name, member in _definitions(_find(cls.__name__, module).node.body, module).items():
                found.setdefault(name, member)
    settings = [name for name in found if name.startswith("_") or name.isupper() or name == "model_config"]
    _, arguments = _split(owner.doc)  # a dataclass may describe its fields there
    return [
        Member(name, member.node, member.doc or arguments.get(name, ""), member.module)
        for name, member in found.items()
        if name not in settings
    ]


def _split(doc: str) -> tuple[str, dict[str, str]]:
    """A docstring's prose, and what its `Args:` say of each parameter."""
    prose, _, arguments = doc.partition("\nArgs:\n")
    return prose.strip(), dict(re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", arguments, re.MULTILINE))


def _type(annotation: ast.expr, module: ModuleType) -> str:
    """As it is written, but with plain types in place of the aliases that a user cannot import."""

    def spelt_out(match: re.Match[str]) -> str:
        name, value = match[0], getattr(module, match[0], None)
        if get_origin(value) is Literal and getattr(seqanno_core, name, None) is not value:
            return repr(value).removeprefix("typing.")
        return "ndarray" if name in ARRAYS else name

    written = re.sub(r"\b(seqanno_core|pd|np)\.", "", ast.unparse(annotation))
    return re.sub(r"\b[A-Z]\w+", spelt_out, written).replace("'", '"')


# Writing the page


def _study() -> Iterator[str]:
    """The methods in the order of api.py, under the headings that its comments give them."""
    study = _exported("Study")
    opening = _definitions(study.node.body, study.module)["__init__"]
    yield from ["## `Study`", _prose(study.doc), *_call(opening, seqanno_core.Study, "Study")]
    lines = enumerate(inspect.getsource(study.module).splitlines(), 1)
    headings = [(number, line.removeprefix("    # ")) for number, line in lines if line.startswith("    # ")]
    for method in _members(study):
        while headings and headings[0][0] < method.node.lineno:
            yield f"### {headings.pop(0)[1]}"
        yield f"#### `{method.name}`"
        yield from _method(study, method)


def _section(members: list[Member]) -> Iterator[str]:
    aliases = [each for each in members if each.is_alias]
    yield _table(["Name", "Is"], [[f"`{each.name}`", _alias(each)] for each in aliases])
    for each in members:
        if not each.is_alias:
            yield f"### `{each.name}`"
            yield from _call(each, getattr(seqanno_core, each.name), each.name) if each.is_call else _class(each)


def _alias(alias: Member) -> str:
    value = _type(alias.node.value, alias.module)
    if not alias.doc:
        return f"`{value}`"
    return f"`{value}`. {alias.doc}" if value.startswith(("Literal", "Callable")) else alias.doc


def _class(owner: Member) -> Iterator[str]:
    if owner.name in CONSTRUCTED:
        yield _signature(getattr(seqanno_core, owner.name), owner.name)
    yield _prose(_split(owner.doc)[0])
    members = [each for each in _members(owner) if each.name not in INTERNAL.get(owner.name, "").split()]
    rows = []
    for each in members:
        if not each.is_call:
            annotation = each.node.returns if isinstance(each.node, ast.FunctionDef) else each.node.annotation
            kind = _type(annotation, each.module).replace("Self", owner.name)
            rows.append([f"`{each.name}`", f"`{kind}`", each.doc])
    yield _table(["Attribute", "Type", "Holds"], rows)
    for each in members:
        if each.is_call:
            yield f"#### `{owner.name}.{each.name}`"
            yield from _method(owner, each)


def _method(owner: Member, method: Member) -> Iterator[str]:
    function = getattr(getattr(seqanno_core, owner.name), method.name)
    return _call(method, function, f"{owner.name}.{method.name}")


def _call(member: Member, function: Callable, called: str) -> Iterator[str]:
    prose, arguments = _split(member.doc)
    returns = _type(member.node.returns, member.module).replace("Self", called.partition(".")[0])
    kind = ", a class method" if inspect.ismethod(function) else ""
    yield _signature(function, called) + ("" if returns == "None" else f" → `{returns}`") + kind
    yield _prose(prose)
    annotations = {each.arg: each.annotation for each in ast.walk(member.node.args) if isinstance(each, ast.arg)}
    rows = []
    for name, meaning in arguments.items():
        if _is_long(default := inspect.signature(function).parameters[name].default):
            meaning += f" By default `{default}`.".replace("'", '"')
        rows.append([f"`{name}`", f"`{_type(annotations[name], member.module)}`", meaning])
    yield _table(["Parameter", "Type", "Meaning"], rows)


def _signature(function: Callable, called: str) -> str:
    """Without annotations and long defaults, which the table of parameters gives."""
    parameters = [
        each.replace(annotation=each.empty, default=... if _is_long(each.default) else each.default)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return f"`{called}{inspect.Signature(parameters)}`".replace("=Ellipsis", "=…").replace("'", '"')


def _is_long(default: object) -> bool:
    return isinstance(default, tuple) and bool(default)


def _table(header: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(_inline(cell).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)]) if rows else ""


def _prose(text: str) -> str:
    """Lines break between words, but never within a link."""
    paragraphs = []
    for paragraph in map(_inline, text.split("\n\n")):
        unbroken = re.sub(r"\[.*?\]", lambda title: title[0].replace(" ", "\0"), paragraph)
        paragraphs.append(textwrap.fill(unbroken, 120, break_on_hyphens=False).replace("\0", " "))
    return "\n\n".join(paragraphs)


def _inline(text: str) -> str:
    return _linked(" ".join(text.split()))


def _linked(text: str) -> str:
    """Each path into the manual as a link, under the heading that it leads to."""

    def link(match: re.Match[str]) -> str:
        headings = re.findall(r"^#+ (.+)$", (DOCS / match["page"]).read_text(encoding="utf-8"), re.MULTILINE)
        titles = [heading for heading in headings if match["anchor"] in (None, _anchor(heading))]
        if not titles:
            raise ValueError(f"A docstring names {match[0]}, but that page has no such heading.")
        return f"[{titles[0]}]({match[0].removeprefix('docs/')})"

    return re.sub(r"docs/(?P<page>[\w/-]+\.md)(#(?P<anchor>[\w-]+))?", link, text)


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")

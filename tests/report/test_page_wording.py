"""A page never names a spec's key or a command, and the core never names a page's controls."""

import ast
import re
from pathlib import Path

import pytest

import seqanno_core
from seqanno_core import SeqannoError
from seqanno_core.report.page_wording import for_a_page
from seqanno_core.spec import load_spec, parse_spec

CORE = Path(seqanno_core.__file__).parent
KEY_OR_COMMAND = re.compile(
    r"\b[Tt]he spec\b|\[[a-z_.]+\]|\w = |\b[a-z]+_[a-z_]+\b|[ (]--[a-z]|\(seqanno |\b(columns|log|method)\.[a-z]"
)
CONTROL = re.compile(r"\b(button|click|[A-Z][a-z]+ page)\b")
SPEC = {"columns": {"unit": "id", "action": "did"}, "policy": [{"name": "p", "kind": "fixed", "action": "a"}]}


def wording(node):
    """Each sentence under a node, with X for what is filled in. Docstrings are left out."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else filled_in(part) for part in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    else:
        for child in ast.iter_child_nodes(node):
            yield from wording(child)


def filled_in(part):
    return "actions" if ast.unparse(part.value) == "key" else "X"


def trees(*patterns):
    return [ast.parse(path.read_text("utf-8")) for pattern in patterns for path in CORE.glob(pattern)]


def test_no_sentence_on_files_or_steps_names_a_key_on_a_page():
    sources = trees("files/**/*.py", "study/steps/*.py", "method/**/*.py", "report/sentences/sheet_sentences.py")
    sentences = [text for tree in sources for text in wording(tree) if " " in text and text.endswith(".")]
    assert len(sentences) > 100
    assert [text for text in map(for_a_page, sentences) if KEY_OR_COMMAND.search(text)] == []


def test_no_rule_of_the_spec_names_a_key_on_a_page():
    raises = [node for tree in trees("spec/*.py") for node in ast.walk(tree) if isinstance(node, ast.Raise)]
    rules = [text for node in raises if "ValueError(" in ast.unparse(node) for text in wording(node)]
    assert len(rules) > 20
    assert [text for rule in rules if KEY_OR_COMMAND.search(text := for_a_page(f"The spec: {rule}."))] == []


def test_the_core_names_no_control_of_a_page():
    paths = [path for path in CORE.glob("report/sentences/*.py") if path.stem != "page_wording"]
    sources = [*trees("files/**/*.py", "study/**/*.py"), *(ast.parse(path.read_text("utf-8")) for path in paths)]
    assert [text for tree in sources for text in wording(tree) if CONTROL.search(text)] == []


def test_a_forms_problems_are_named_by_field_and_a_files_by_key():
    with pytest.raises(SeqannoError) as refusal:
        load_spec(SPEC | {"keep_stages": 0, "method": {"propensity_clip": 7}})
    shown = for_a_page(str(refusal.value))
    assert shown.startswith("Periods to follow: should be") and ". Lowest propensity: should be" in shown
    with pytest.raises(SeqannoError) as refusal:
        parse_spec("mine.toml", b"keep_stages = 0")
    assert for_a_page(str(refusal.value)) == str(refusal.value)


def test_a_users_own_words_stay():
    sentence = 'log.csv, column "window_days": "[log]" in the spec. min must be below max: x = 1'
    assert for_a_page(sentence) == sentence

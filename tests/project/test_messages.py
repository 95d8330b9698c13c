"""Messages are data: a page never names a spec's key or a command, and the core never names a page's controls."""

import ast
import pickle
import re
import string
from pathlib import Path

import pandas as pd
import pytest

import seqanno_core
from pages.widgets.advice import ADVICE, CAUSES, for_a_page
from pages.widgets.text import worded
from seqanno_core import SeqannoError
from seqanno_core.files.findings import Finding, Review, ReviewError
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.messages import Message, Remedy
from seqanno_core.spec import load_spec, parse_spec

CORE = Path(seqanno_core.__file__).parent
KEY_OR_COMMAND = re.compile(
    r"\b[Tt]he spec\b|\[[a-z_.]+\]|\w = |\b[a-z]+_[a-z_]+\b|[ (]--[a-z]|\(seqanno |\b(columns|log|method)\.[a-z]|pip "
)
CONTROL = re.compile(r"\b(button|click|[A-Z][a-z]+ page)\b")
SPEC = {"columns": {"unit": "id", "action": "did"}, "policy": [{"name": "p", "kind": "fixed", "action": "a"}]}


def sentences(node):
    """Each text under a node, with X for what is filled in. Docstrings are left out."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    else:
        for child in ast.iter_child_nodes(node):
            yield from sentences(child)


def trees(*patterns):
    return [ast.parse(path.read_text("utf-8")) for pattern in patterns for path in CORE.glob(pattern)]


def calls(tree, *names):
    return [node for node in ast.walk(tree) if isinstance(node, ast.Call) and ast.unparse(node.func) in names]


def refusal_of(step, *arguments):
    with pytest.raises(SeqannoError) as refusal:
        step(*arguments)
    return refusal.value


def test_every_sentence_that_names_a_key_has_a_wording_for_pages():
    sources = trees("files/**/*.py", "study/steps/*.py", "method/[!l]*/*.py", "method/*.py", "checks/*.py")
    reworded = set()
    for call in (call for tree in sources for call in calls(tree, "Message.refusal")):
        code = getattr(call.args[0], "value", None)
        parts = [part for part, table in zip(call.args[1:], (CAUSES, ADVICE), strict=False) if code in table]
        reworded |= {text for part in parts for text in sentences(part)}
    said = [text for tree in sources for text in sentences(tree) if " " in text and text.endswith(".")]
    assert len(said) > 100
    shared_advice = ("Use fewer, longer stages", 'Save it as "CSV UTF-8"')  # constants, tested below
    left = [text for text in said if text not in reworded and not text.startswith(shared_advice)]
    assert [text for text in left if KEY_OR_COMMAND.search(text)] == []


def test_every_rule_of_the_spec_that_names_a_key_has_a_wording_for_pages():
    rules = [call for tree in trees("spec/*.py") for call in calls(tree, "ValueError", "RuleError")]
    assert len(rules) > 20
    for call in rules:
        code = next((each.value.value for each in call.keywords if each.arg == "code"), None)
        assert not KEY_OR_COMMAND.search(CAUSES.get(code) or "".join(sentences(call.args[0]))), ast.unparse(call)


def test_the_wording_for_pages_is_for_codes_that_exist_and_names_no_key():
    codes = {text for tree in trees("**/*.py") for text in sentences(tree)}
    for code, template in (*ADVICE.items(), *CAUSES.items()):
        assert code in codes
        assert not KEY_OR_COMMAND.search("".join(text for text, *_ in string.Formatter().parse(template)))


def test_the_wording_for_pages_uses_only_fields_that_every_message_of_its_code_has():
    supplied_later = {"key_called", "subject"}
    for tree in trees("**/*.py"):
        for call in calls(tree, "Message.refusal", "RuleError"):
            given = {each.arg: each.value for each in call.keywords}
            code = getattr(given.get("code", call.args[0]), "value", None)
            template = ADVICE.get(code, "") + CAUSES.get(code, "")
            needed = {name for _, name, *_ in string.Formatter().parse(template) if name}
            assert needed <= given.keys() | supplied_later, code


def test_the_core_names_no_control_of_a_page():
    sources = trees("files/**/*.py", "study/**/*.py", "checks/*.py", "s*/wording.py")
    assert [text for tree in sources for text in sentences(tree) if CONTROL.search(text)] == []


def test_a_forms_problems_are_named_by_field_and_a_files_by_key():
    refusal = refusal_of(load_spec, SPEC | {"keep_stages": 0, "method": {"propensity_clip": 7}})
    (message,) = refusal.messages
    assert [each.fields["key"] for each in message.fields["problems"]] == ["keep_stages", "method.propensity_clip"]
    shown = worded(refusal)
    assert shown.startswith("Periods to follow: should be") and ". Lowest propensity: should be" in shown
    refusal = refusal_of(parse_spec, "mine.toml", b"keep_stages = 0")
    assert worded(refusal) == str(refusal)


def test_a_broken_rule_has_its_code_and_key():
    refusal = refusal_of(load_spec, SPEC | {"known_before": ["age"]})
    (problem,) = refusal.messages[0].fields["problems"]
    assert (problem.code, problem.fields["key"]) == ("not a state column", "known_before")
    assert str(refusal).startswith("The spec: known_before: names a column") and "columns.state" in str(refusal)
    assert worded(refusal).startswith("Known before the action: names a column")


@pytest.mark.parametrize(
    ("table", "code"),
    [
        (pd.DataFrame({"id": 1, "t": range(121), "did": "a"}), "too many stages"),
        (pd.DataFrame({"id": [1, 2], "did": "a"}), "column missing"),
        (pd.DataFrame({"id": 1, "t": ["x", "y"], "did": "a"}), "stage order unclear"),
    ],
)
def test_a_refusal_of_a_table_is_reworded_by_its_code(table, code):
    refusal = refusal_of(prepare, table, SPEC | {"columns": SPEC["columns"] | {"stage": "t"}})
    assert refusal.messages[0].code == code
    assert KEY_OR_COMMAND.search(str(refusal)) and not KEY_OR_COMMAND.search(worded(refusal))


def test_a_users_own_words_stay_even_where_they_are_ours():
    ours = "{key} or add it to actions."
    table = pd.DataFrame({"id": [1, 2], ours: ["a", "c"]})
    refusal = refusal_of(prepare, table, SPEC | {"columns": {"unit": "id", "action": ours}, "actions": ["a", "b"]})
    (message,) = refusal.messages
    assert (message.code, message.fields["column"]) == ("level not listed", ours)
    assert ours in worded(refusal) and for_a_page(message).advice.endswith("“Actions, least to most”.")


def test_a_refusal_keeps_its_messages_on_the_way_from_another_process():
    finding = Message.doubt(
        "repeats", "Rows repeat.", "They count twice.", Remedy("Drop", ("review",), "repeats", "drop")
    )
    sent = ReviewError(Message.refusal("bad cell", "No.", "Mend it.", row=3), finding)
    arrived = pickle.loads(pickle.dumps(sent))
    assert arrived.findings == sent.findings and arrived.findings[0].fields == {"row": 3}
    assert str(arrived) == 'No. Mend it. Also: Rows repeat. They count twice. Drop: repeats = "drop" under [review].'


def test_a_stored_finding_comes_back_with_its_code_and_column():
    finding = Message.doubt(
        "codes", "Odd.", "Bad.", Remedy.for_cells("Missing", "a: b", "missing", ["9"]), column="a: b"
    )
    review = Review.of([finding, Message.note("turns made", "2 turns."), "A released caller's count."])
    back = Review.from_json(review.as_json())
    assert back == review and back.findings[0].fields == {"column": "a: b"} and len(back.counts) == 2


def test_a_finding_is_made_as_it_was_released():
    finding = Finding("odd: x", "Cause.", "Effect.", (), True)
    assert finding == Finding(name="odd: x", cause="Cause.", effect="Effect.", blocks=True)
    assert (finding.code, finding.name, finding.blocks, finding.text) == ("odd", "odd: x", True, "Cause. Effect.")
    assert isinstance(finding, Finding) and Review.of([finding], ["odd: x"]).findings == ()


def test_a_page_says_where_the_options_are_for_the_main_outcome_and_a_further_one():
    further = Message("outcome in doubt", "Odd.", advice="Confirm it.", fields={"codes": ["few labels", "hindsight"]})
    for message in (Message("hindsight", "Odd.", advice="Confirm it."), further):
        assert worded(message).startswith("Odd. Confirm it. The options are at the foot of the Data page")

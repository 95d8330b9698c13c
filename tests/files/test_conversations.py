"""Chats as lists of messages, and logs with a row for each message."""

import json

import pandas as pd
import pytest

from seqanno_core import SeqannoError, Upload
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.layouts.spec_guess import guess_spec
from seqanno_core.files.read.table import read_table
from seqanno_core.files.to_arrays import encode
from seqanno_core.spec import load_spec
from tests.files.helpers import as_csv, assert_same
from tests.files.saving import json_lines

POLICY = {"policy": [{"name": "any", "kind": "random"}]}
COLUMNS = {"unit": "id", "stage": "turn", "action": "model", "silver": ["score"], "text": "messages"}
SPEC = POLICY | {"columns": COLUMNS}


def messages(chat):
    said = []
    for turn in range(1 + chat % 3):
        said.append({"role": "user", "content": f"Why {turn}?"})
        said.append({"role": "assistant", "content": "Because.", "model": "ab"[chat % 2], "score": turn})
    return said


CHATS = [{"id": f"c{chat}", "messages": messages(chat)} for chat in range(9)]


def from_chats(chats=CHATS):
    return prepare(Upload("chats.jsonl", json_lines(chats)), SPEC)


def test_each_reply_is_a_turn():
    rows = from_chats().rows.set_index("unit")
    assert len(rows) == 18 and rows.loc["c2", "silver_0"].tolist() == [0, 1, 2]
    assert rows.loc["c2", "text"].iloc[1] == "user: Why 1?\nassistant: Because."


@pytest.mark.parametrize("form", ["JSON", "CSV with JSON", "CSV with Python", "DataFrame", "Parquet"])
def test_chats_read_alike_in_any_container(form):
    frame = pd.DataFrame(CHATS)
    source = {
        "JSON": lambda: Upload("c", json.dumps(CHATS).encode()),
        "CSV with JSON": lambda: as_csv(frame.assign(messages=frame["messages"].map(json.dumps))),
        "CSV with Python": lambda: as_csv(frame),
        "DataFrame": lambda: frame,
        "Parquet": lambda: Upload("c", frame.to_parquet()),
    }[form]()
    assert_same(prepare(source, SPEC), from_chats())


def test_sharegpt_with_a_model_for_the_chat_and_a_list_of_ratings():
    said = [{"from": "human", "value": "Hi"}, {"from": "gpt", "value": "Hello"}] * 2
    chats = [{"model": "ab"[n % 2], "score": [n, 7], "conversations": said} for n in range(6)]
    table = read_table(Upload("c", json.dumps(chats).encode()))
    columns = guess_spec(table)["columns"]
    assert [columns[role] for role in ("unit", "stage", "action", "text")] == ["chat", "turn", "model", "conversations"]
    rows = prepare(table, POLICY | {"columns": columns | {"silver": "score"}}).rows
    assert rows["silver_0"].tail(2).tolist() == [5, 7] and rows["text"][0] == "human: Hi\ngpt: Hello"


def test_instructions_tools_parts_and_an_unanswered_end():
    picture = {"type": "image_url", "image_url": {"url": "data:image/png;base64,AAAA"}}
    said = [
        {"role": "system", "content": "Be brief."},
        {"role": "user", "content": [{"type": "text", "text": "What is this?"}, picture]},
        {"role": "assistant", "content": None, "tool_calls": [{"function": {"name": "look"}}]},
        {"role": "tool", "content": "A cat"},
        {"role": "assistant", "content": "A cat.", "model": "a", "score": 1},
        {"role": "user", "content": "Thanks"},
    ]
    panel = from_chats([{"id": "c", "messages": said}, *CHATS])
    assert panel.rows["text"][panel.rows["unit"] == "c"].tolist() == [
        "system: Be brief.\nuser: What is this?\n[image]\nassistant: [calls look]\ntool: A cat\nassistant: A cat."
    ]
    assert any("got no reply" in count for count in panel.review.counts)


def test_a_chat_can_be_one_record_and_a_bad_one_is_named():
    chats = [chat | {"model": "ab"[number % 2]} for number, chat in enumerate(CHATS)]
    whole = POLICY | {"columns": {"unit": "id", "action": "model", "text": "messages"}}
    assert prepare(Upload("c", json_lines(chats)), whole).rows["text"][2].count("user:") == 3
    with pytest.raises(SeqannoError, match='line 10, column "messages": this is not a list of messages'):
        from_chats([*CHATS, {"id": "z", "messages": "Hello"}])


@pytest.mark.parametrize("order", ["turn", "position", "time"])
def test_a_row_for_each_message_rolls_up_into_the_same_turns(order):
    rows = [
        {"id": chat["id"], "turn": place // 2 * 10, "position": place, "time": f"2024-01-31 10:{place:02d}"} | message
        for chat in CHATS
        for place, message in enumerate(chat["messages"])
    ]
    frame = pd.DataFrame(rows).sort_values("turn", ascending=False, kind="stable")
    table = read_table(as_csv(frame.drop(columns=list({"turn", "position", "time"} - {order}))))
    draft = guess_spec(table)
    assert draft["turns"] == {"speaker": "role"}
    assert [draft["columns"][role] for role in ("unit", "stage", "action", "text")] == ["id", order, "model", "content"]
    panel = prepare(table, POLICY | draft | {"columns": draft["columns"] | {"state": [], "silver": "score"}})
    pd.testing.assert_frame_equal(panel.rows, from_chats().rows, check_like=True)
    assert panel.warnings == ()


def test_long_chats_can_be_cut_and_a_lone_long_one_refuses_no_policy():
    short = [chat | {"id": f"{chat['id']}{copy}"} for chat in CHATS for copy in "xy"]
    source = Upload("c", json_lines([*short, {"id": "long", "messages": messages(2) * 2}]))
    always_b = load_spec(SPEC | {"policy": [{"name": "b", "kind": "fixed", "action": "b"}]})
    assert encode(prepare(source, always_b), always_b).data.shape == (19, 6)
    rows = prepare(source, SPEC | {"keep_stages": 2}).rows
    assert rows.groupby("unit").size().max() == 2 and len(rows) == 32


def test_a_chat_without_a_reply_and_a_list_of_the_wrong_length_are_named():
    odd = {"id": "z", "messages": [{"role": "user", "content": "Hi"}, {"role": "Sam", "content": "Hello"}]}
    assert (
        'line 10: no message is from an assistant. The roles there are "Sam", "user"'
        in from_chats([*CHATS, odd]).warnings[0]
    )
    rated = [chat | {"score": [1] * (1 + number % 3 + 9 * (number == 4))} for number, chat in enumerate(CHATS)]
    with pytest.raises(SeqannoError, match='line 5, column "score": the list has neither'):
        from_chats(rated)


def test_a_tools_result_opens_no_turn_and_a_refusal_is_shown():
    said = [
        {"role": "user", "content": "Sum?"},
        {"role": "assistant", "content": [{"type": "tool_use"}]},
        {"role": "user", "content": [{"type": "tool_result", "content": "42"}]},
        {"role": "assistant", "content": None, "refusal": "No.", "model": "a"},
    ]
    rows = from_chats([{"id": "c", "messages": said}, *CHATS]).rows
    assert rows["text"][rows["unit"] == "c"].tolist() == [
        "user: Sum?\nassistant: [calls a tool]\ntool: 42\nassistant: No."
    ]

"""One simulated chat in each maker's shape and in each container, and how its replies are paired with outcomes."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqanno_core import SeqannoError, Upload
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.read.messages_in_cells import messages_in, transcript
from seqanno_core.files.read.table import read_table
from seqanno_core.files.to_arrays import encode
from seqanno_core.spec import load_spec
from seqanno_core.spec.layout import FileOptions
from tests.files.helpers import as_csv
from tests.files.saving import json_lines

DATA, ARGUMENTS = "iVBORw0KGgoAAAANSUhEUg==", {"days": 2, "city": "Oslo"}
URL, SPELLED = f"data:image/png;base64,{DATA}", json.dumps(ARGUMENTS)
CALL = '[calls wx with {"city": "Oslo", "days": 2}]'


def typed(kind, **rest):
    return {"type": kind, **rest}


def said(role, *parts, key="content", **rest):
    return {"role": role, key: list(parts), **rest}


LANGCHAIN = [
    typed("human", content=[typed("text", text="Weather?"), typed("image_url", image_url={"url": URL})]),
    typed(
        "ai",
        content=[],
        additional_kwargs={"reasoning_content": "Hm."},
        tool_calls=[typed("tool_call", name="wx", args=ARGUMENTS)],
    ),
    typed("tool", content=[typed("text", text="sunny")]),
    typed("ai", content=[typed("text", text="Sunny.")]),
]
SHAPES = {
    "OpenAI": [
        said("user", typed("text", text="Weather?"), typed("image_url", image_url={"url": URL})),
        said("assistant", reasoning_content="Hm.", tool_calls=[{"function": {"name": "wx", "arguments": SPELLED}}]),
        said("tool", typed("text", text="sunny")),
        said("assistant", typed("text", text="Sunny.")),
    ],
    "Responses": [
        said("user", typed("input_text", text="Weather?"), typed("input_image", image_url=URL)),
        typed("reasoning", summary=[typed("summary_text", text="Hm.")], encrypted_content=DATA),
        typed("function_call", call_id="1", name="wx", arguments=SPELLED),
        typed("function_call_output", call_id="1", output="sunny"),
        said("assistant", typed("output_text", text="Sunny."), type="message"),
    ],
    "Anthropic": [
        said("user", typed("text", text="Weather?"), typed("image", source=typed("base64", data=DATA))),
        said(
            "assistant",
            typed("thinking", thinking="Hm.", signature=DATA),
            typed("tool_use", name="wx", input=ARGUMENTS),
        ),
        said("user", typed("tool_result", content=[typed("text", text="sunny")])),
        said("assistant", typed("text", text="Sunny.")),
    ],
    "Gemini": [
        said("user", {"text": "Weather?"}, {"inlineData": {"mimeType": "image/png", "data": DATA}}, key="parts"),
        said(
            "model", {"text": "Hm.", "thought": True}, {"functionCall": {"name": "wx", "args": ARGUMENTS}}, key="parts"
        ),
        said("user", {"function_response": {"name": "wx", "response": "sunny"}}, key="parts"),
        said("model", {"text": "Sunny.", "thoughtSignature": DATA}, key="parts"),
    ],
    "Bedrock": [
        said("user", {"text": "Weather?"}, {"image": {"format": "png", "source": {"bytes": DATA}}}),
        said(
            "assistant",
            {"reasoningContent": {"reasoningText": {"text": "Hm."}}},
            {"toolUse": {"name": "wx", "input": ARGUMENTS}},
        ),
        said("user", {"toolResult": {"content": [{"text": "sunny"}]}}),
        said("assistant", {"text": "Sunny."}),
    ],
    "ShareGPT": [
        {"from": "human", "value": f"Weather?\n{URL}"},
        {"from": "gpt", "value": "<think>Hm.</think>"},
        {"from": "function_call", "value": json.dumps({"name": "wx", "arguments": ARGUMENTS})},
        {"from": "observation", "value": "sunny"},
        {"from": "gpt", "value": "Sunny."},
    ],
    "OpenTelemetry": [
        said("user", typed("text", content="Weather?"), typed("blob", modality="image", content=DATA), key="parts"),
        said(
            "assistant",
            typed("reasoning", content="Hm."),
            typed("tool_call", name="wx", arguments=ARGUMENTS),
            key="parts",
        ),
        said("tool", typed("tool_call_response", response="sunny"), key="parts"),
        said("assistant", typed("text", content="Sunny."), key="parts"),
    ],
    "LangChain": LANGCHAIN,
    "LangChain's dicts": [typed(each["type"], data=each) for each in LANGCHAIN],
    "LangChain's dumps": [
        typed("constructor", lc=1, id=["langchain", f"{each['type'].title()}Message"], kwargs=each)
        for each in LANGCHAIN
    ],
}


def containers(chats):
    frame = pd.DataFrame(chats)
    nested = [header for header in frame if isinstance(frame[header].dropna().iloc[0], list | dict)]
    parquet = frame.to_parquet()
    yield Upload("c.json", json.dumps(chats).encode())
    yield Upload("c.jsonl", json_lines(chats))
    yield Upload("c.parquet", parquet)
    yield frame
    yield as_csv(frame)
    yield as_csv(frame.assign(**{header: frame[header].map(json.dumps, na_action="ignore") for header in nested}))
    yield as_csv(pd.read_parquet(io.BytesIO(parquet)))


def turns_of(source, column="messages"):
    return read_table(source, FileOptions(chats="turns")).frame[column].tolist()


@pytest.mark.parametrize("shape", SHAPES)
def test_each_part_is_shown_as_what_it_is_in_every_container(shape):
    for source in containers([{"id": name, "messages": SHAPES[shape]} for name in "ab"]):
        first, _ = turns_of(source)
        lines = [line if line.startswith("[") else line.partition(": ")[2] for line in first.splitlines()]
        assert lines == ["Weather?", "[image]", "[reasoning: Hm.]", CALL, "sunny", "Sunny."]
        assert "\ntool: sunny\n" in first or "\nobservation: sunny\n" in first


def test_a_chat_and_its_model_may_lie_in_objects():
    chats = [{"id": name, "input": {"messages": SHAPES["OpenAI"]}, "meta": {"model": name}} for name in "ab"]
    for source in containers(chats):
        assert turns_of(source, "meta.model") == ["a", "b"] and CALL in turns_of(source, "input.messages")[0]


@pytest.mark.parametrize("shape", ["OpenAI", "Responses", "Anthropic", "Gemini"])
def test_a_row_for_each_message_reads_as_the_list_does(shape):
    rows = [{"id": name, "n": n} | each for name in "abcde" for n, each in enumerate(SHAPES[shape])]
    columns = {"unit": "id", "stage": "n", "text": "parts" if shape == "Gemini" else "content"}
    for source in (Upload("c.jsonl", json_lines(rows)), Upload("c", pd.DataFrame(rows).to_parquet())):
        panel = prepare(source, {"columns": columns, "turns": {"speaker": "role"}})
        assert panel.rows["text"].tolist() == [transcript(messages_in(SHAPES[shape]))] * 5


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (said("user", typed("tool_result", content="4"), typed("text", text="Why?")), "tool: 4\nuser: Why?"),
        ({"role": "user", "content": '[{"type": "file", "size": 3}]'}, 'user: [{"type": "file", "size": 3}]'),
        ({"role": "tool", "content": '[{"text": "a", "rank": 1}]'}, 'tool: [{"rank": 1, "text": "a"}]'),
        ({"role": "user", "content": '[{"type": "text", "text": "Hi"}]'}, "user: Hi"),
        ({"role": "tool", "content": "x" * 20_005}, f"tool: {'x' * 20_000} [and 5 more characters]"),
        (said("assistant", typed("redacted_thinking", data=DATA)), "assistant: [reasoning]"),
        (typed("web_search_call", action={"query": "q"}), 'assistant: [calls web_search with {"query": "q"}]'),
        (typed("image_generation_call", result=DATA), "assistant: [calls image_generation]\n[image]"),
        (typed("item_reference", id="1"), "tool: [item_reference]"),
        ({"role": "assistant", "audio": {"data": DATA, "transcript": "Hi"}}, "assistant: [audio]\nHi"),
    ],
    ids=range(10),
)
def test_odd_messages(message, shown):
    assert transcript(messages_in([{"role": "user", "content": "Go"}, message])) == f"user: Go\n{shown}"


NAMES = [
    "type",
    "role",
    "content",
    "text",
    "parts",
    "data",
    "kwargs",
    "id",
    "tool_calls",
    "function",
    "image",
    "thinking",
    "functionCall",
    "output",
]
WORDS = st.sampled_from([*NAMES, "user", "assistant", "tool", "tool_use", "tool_result", "reasoning", "[", "<think>"])
ANYTHING = st.recursive(
    WORDS | st.none() | st.floats(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(NAMES), inner, max_size=4),
    max_leaves=8,
)


@given(st.sampled_from(["user", "assistant", "tool", "function_call"]), st.dictionaries(WORDS, ANYTHING, max_size=4))
def test_any_message_reads_the_same_as_objects_and_as_text(role, rest):
    chat = [{"role": "user", "content": "Go"}, rest | {"role": role}]
    read = [messages_in(cell) for cell in (chat, json.dumps(chat), np.array(chat))]
    assert len({each and transcript(each) for each in read}) == 1


# Pairing.

POLICY = {"policy": [{"name": "any", "kind": "random"}]}
COLUMNS = {"unit": "id", "stage": "n", "action": "code", "text": "content", "silver": "mood", "state": "calm"}


def session(sides):
    """A simulated session. Every number is the place of its message, and `code` holds both speakers' codes."""
    return [
        {"role": "client", "content": f"c{n}", "code": "talk", "mood": n, "calm": n}
        if side == "c"
        else {"role": "counsellor", "content": f"m{n}", "code": ["ask", "reflect"][n // 2 % 2]}
        for n, side in enumerate(sides)
    ]


def as_rows(sessions, gold=None, columns=COLUMNS, **turns):
    rows = [{"id": f"s{i}", "n": n} | each for i, one in enumerate(sessions) for n, each in enumerate(session(one))]
    return prepare(pd.DataFrame(rows), POLICY | {"columns": columns, "turns": {"speaker": "role", **turns}}, gold=gold)


def as_lists(sessions, **turns):
    chats = [{"id": f"s{i}", "messages": session(one)} for i, one in enumerate(sessions)]
    columns = COLUMNS | {"stage": "turn", "text": "messages", "silver": "user.mood", "state": "user.calm"}
    return prepare(pd.DataFrame(chats), POLICY | {"columns": columns} | ({"turns": turns} if turns else {}))


def codes(panel):
    return [finding.code for finding in panel.review.findings]


@pytest.mark.parametrize("read", [as_rows, as_lists])
def test_the_outcome_can_be_the_next_turn_and_state_stays_before_the_reply(read):
    panel = read(["cmcmcm"] * 5, outcome="next")
    rows = panel.rows[panel.rows["unit"] == "s0"]
    assert rows["text"].tolist() == ["counsellor: m1\nclient: c2", "counsellor: m3\nclient: c4"]
    assert (rows["silver_0"].tolist(), rows["state_0"].tolist()) == ([2, 4], [0, 2])
    assert panel.names.actions == ["ask", "reflect"] and rows["action_index"].tolist() == [0, 1]
    assert "other speaker's next turn" in " ".join(panel.review.counts) and "turns paired" not in codes(panel)
    kept = read(["cmcmcm"] * 5, outcome="next", unanswered="keep").rows
    assert kept["text"][2] == "counsellor: m5\n[no answer]" and np.isnan(kept["silver_0"][2])


@pytest.mark.parametrize("read", [as_rows, as_lists])
def test_a_counsellors_pairing_is_queried_until_it_is_chosen(read):
    unsaid, chosen = read(["cmcmc"] * 5), read(["cmcmc"] * 5, outcome="reply")
    assert 'outcome = "next" under [turns]' in " ".join(unsaid.warnings) and "turns paired" not in codes(chosen)
    assert "paired with the words before it" in " ".join(chosen.review.counts)
    pd.testing.assert_frame_equal(unsaid.rows, chosen.rows, check_like=True)


@settings(max_examples=12)
@given(st.lists(st.text("cm", min_size=1, max_size=8), max_size=4))
def test_lists_and_rows_pair_alike_and_nothing_from_later_is_state(sessions):
    sessions = ["cmcmc"] * 5 + sessions
    rows = as_rows(sessions, outcome="next", silver="last", previous=["mood", "code"]).rows
    lists = as_lists(sessions, outcome="next", previous=["user.mood"]).rows
    same = ["unit", "stage_index", "action_index", "text", "silver_0", "state_1"]
    pd.testing.assert_frame_equal(rows[same], lists[same])
    assert len(rows) == sum(one.count("mc") for one in sessions)
    reply = rows["text"].str.extract(r"m(\d)")[0].astype(int)
    assert (rows["silver_0"] > reply).all() and not (rows[["state_0", "state_1"]].max(axis=1) > reply).any()


def test_the_turn_before_is_state_that_a_rule_can_test():
    panel = as_rows(["cmcmcm"] * 5, previous=["mood", "code"])
    assert panel.names.state == ["calm", "previous mood", "previous code"]
    assert panel.rows["state_1"][:3].fillna(-1).tolist() == [-1, 0, 2]
    assert panel.rows["state_2"][:3].fillna("").tolist() == ["", "ask", "reflect"]
    spec = load_spec(POLICY | {"columns": COLUMNS, "turns": {"speaker": "role", "previous": ["mood", "code"]}})
    assert "previous code" in encode(panel, spec).column_names
    with pytest.raises(SeqannoError, match="holds experts' labels"):
        as_rows(["cmcmc"] * 5, "mood", COLUMNS | {"silver": []}, previous=["mood"])


def test_an_action_that_goes_unanswered_is_a_finding():
    assert "unanswered by action" in codes(as_rows(["cmcm"] * 20 + ["cmcmc"], outcome="next"))
    assert "unanswered by action" not in codes(as_rows(["cmcm", "cmcmcm", "cmc", "cmcmc"] * 2, outcome="next"))


def test_the_next_turn_needs_speakers():
    with pytest.raises(SeqannoError, match="Name that column as the speaker"):
        as_rows(["cmc"] * 5, outcome="next", speaker=None)
    with pytest.raises(SeqannoError, match="do not show who replies to whom"):
        as_rows(["cmc"] * 5, outcome="next", speaker="code")
    with pytest.raises(SeqannoError, match="never answers"):
        as_rows(["cm"] * 5, outcome="next")

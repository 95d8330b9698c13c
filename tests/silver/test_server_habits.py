"""Servers that differ from OpenAI's protocol still give every score, and the user is told what was changed."""

import json
import re
from itertools import takewhile

import pandas as pd
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from seqanno_core import Scorer, SeqannoError, score_table, try_table
from seqanno_core.cli import main
from seqanno_core.silver.answer import Problem
from seqanno_core.silver.concessions import Concession, in_force, negotiate, request_for
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.replies import read_answer
from seqanno_core.silver.wire import Exchange
from seqanno_core.silver.wording import concession
from seqanno_core.study.scoring.scored_table import scoring_spec
from tests.silver.mock_server import Reply, answer, completion, error, reasons_for
from tests.silver.notes_only import SPEC, score

NOTES = [f"Simulated note {number}." for number in range(6)]
PROMPT = Prompt.of(scoring_spec(SPEC))
TWO = '{"label": "2"}'
DISLIKES = {
    Concession.RENAMED_LIMIT: lambda body: "max_tokens" in body,
    Concession.NO_SEED: lambda body: "seed" in body,
    Concession.LOW_EFFORT: lambda body: body.get("reasoning_effort") == "none",
    Concession.NO_EFFORT: lambda body: "reasoning_effort" in body,
    Concession.NO_TEMPERATURE: lambda body: "temperature" in body,
    Concession.NO_SYSTEM_ROLE: lambda body: body["messages"][0]["role"] == "system",
    Concession.FEW_PROBABILITIES: lambda body: body.get("top_logprobs", 0) > 5,
    Concession.NO_PROBABILITIES: lambda body: "logprobs" in body,
    Concession.NO_SCHEMA: lambda body: "json_schema" in body.get("response_format", {}),
    Concession.NO_FORMAT: lambda body: "response_format" in body,
}
"""What a server that needs each concession objects to."""


def said(*concessions):
    return tuple(concession(each, 4096) for each in concessions)


def objecting(needed, objection, otherwise=lambda request: answer("2")):
    return lambda request: objection if DISLIKES[needed](request.body) else otherwise(request)


@pytest.mark.parametrize(
    ("needed", "objection"),
    [
        (Concession.NO_SYSTEM_ROLE, error(400, "System role not supported")),
        (Concession.NO_SYSTEM_ROLE, error(500, "Conversation roles must alternate user/assistant")),
        (Concession.NO_SYSTEM_ROLE, error(422, "Template error")),
        (Concession.NO_PROBABILITIES, error(403, "You are not allowed to request logprobs from this model")),
        (Concession.NO_PROBABILITIES, error(403, "Forbidden")),
        (Concession.NO_PROBABILITIES, error(400, "logprobs are not supported with reasoning models")),
        (Concession.FEW_PROBABILITIES, error(400, "Invalid value for 'top_logprobs': must be less than or equal to 5")),
        (Concession.LOW_EFFORT, error(400, "Reasoning is mandatory for this endpoint and cannot be disabled")),
        (Concession.NO_EFFORT, error(400, "Unrecognized request argument supplied: reasoning_effort")),
        (Concession.NO_SCHEMA, error(400, "This response_format type is unavailable now")),
    ],
)
def test_only_what_the_server_objects_to_is_given_up_and_the_user_is_told(mock, tmp_path, needed, objection):
    mock.respond = objecting(needed, objection)
    run = score(mock, tmp_path, NOTES)
    assert (run.scored, run.adjustments) == (6, said(needed)) and run.adjustments[0] in run.summary
    assert PROMPT.instructions in mock.requests[-1].body["messages"][0]["content"]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.sets(st.sampled_from(list(DISLIKES))), st.sampled_from(["", "no logprobs", "seed, role and temperature"]))
def test_the_least_concessions_are_found_however_misleading_the_objection(needed, words):
    scorer = Scorer("http://127.0.0.1:1/v1", "never asked")

    def send(offered):
        body = request_for(scorer, PROMPT, "note", offered)
        return Exchange(Problem.REJECTED, words) if any(DISLIKES[each](body) for each in needed) else Exchange()

    assert in_force(scorer, PROMPT, negotiate(send, frozenset())) == in_force(scorer, PROMPT, frozenset(needed))


def test_the_run_keeps_to_what_the_trial_learned_and_a_later_one_learns_afresh(mock, tmp_path):
    mock.respond = objecting(Concession.NO_PROBABILITIES, error(403, "logprobs"), reasons_for(500))
    table = pd.DataFrame({"note": [f"note {number}" for number in range(14)]})
    job = table, tmp_path / "out.csv", SPEC, Scorer(mock.url, "mock")
    trial, tried = try_table(*job), len(mock.requests)
    assert (trial.scored, trial.adjustments) == (10, said(Concession.ROOM_TO_REASON, Concession.NO_PROBABILITIES))
    (run,) = score_table(*job).columns
    assert (run.scored, run.adjustments, len(mock.requests) - tried) == (14, trial.adjustments, 4)
    mock.respond = lambda request: answer("1")
    assert score(mock, tmp_path, ["another"]).adjustments == ()


def test_a_wrong_key_is_still_a_wrong_key(mock, tmp_path):
    mock.respond = lambda request: error(403)
    with pytest.raises(SeqannoError, match="Check the key"):
        score(mock, tmp_path, NOTES)


@pytest.mark.parametrize(
    "without_room",
    [
        completion("<think>Let me", finish="length"),
        completion("Okay, so the client", finish="length"),
        completion(None, finish="length"),
        error(400, "Could not finish the message because max_tokens or model output limit was reached."),
    ],
)
def test_a_model_that_must_reason_is_given_room(mock, tmp_path, without_room):
    mock.respond = lambda request: answer("2") if request.body.get("max_tokens", 0) > 500 else without_room
    run = score(mock, tmp_path, NOTES)
    assert (run.scored, run.adjustments) == (6, said(Concession.ROOM_TO_REASON))


def test_a_model_may_start_to_reason_after_the_first_note(mock, tmp_path):
    mock.respond = lambda request: answer("2") if request.note == NOTES[0] else reasons_for(500)(request)
    assert score(mock, tmp_path, NOTES, parallel=1).scored == 6


@pytest.mark.parametrize("words", ["This model's maximum context length is 4096 tokens", "max_tokens must be <= 2048"])
def test_room_to_reason_gives_way_to_a_lower_limit_of_the_server(mock, tmp_path, words):
    thinks = reasons_for(500)
    mock.respond = lambda request: error(400, words) if request.body.get("max_tokens", 0) > 2048 else thinks(request)
    assert score(mock, tmp_path, NOTES).scored == 6


def test_the_command_sets_the_limit_and_effort_and_fails_a_trial_that_scored_nothing(mock, tmp_path, capsys):
    pd.DataFrame({"note": NOTES}).to_csv(tmp_path / "notes.csv", index=False)
    (tmp_path / "spec.toml").write_text(tomli_w.dumps(SPEC))
    files = [str(tmp_path / name) for name in ("notes.csv", "out.csv", "spec.toml")]
    line = ["silver", *files[:2], "--spec", files[2], "--url", mock.url, "--model", "mock"]
    mock.respond = reasons_for(500)
    assert main([*line, "--try", "--max-tokens", "100"]) == 1
    refusal = capsys.readouterr().err
    assert "Raise the token limit" in refusal and "would take" not in refusal
    for effort in ("low", "high"):
        mock.requests.clear()
        assert main([*line, "--max-tokens", "600", "--reasoning-effort", effort, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["columns"][0]["reasoning_effort"] == effort
        assert [(each.body["max_tokens"], each.body["reasoning_effort"]) for each in mock.requests] == [
            (600, effort)
        ] * 6


def test_an_effort_that_the_user_set_is_never_dropped(mock, tmp_path):
    no_effort = objecting(Concession.NO_EFFORT, error(400, "this model does not support thinking"))
    mock.respond = objecting(Concession.NO_SEED, error(400, "seed"), no_effort)
    with pytest.raises(SeqannoError, match="Choose another effort"):
        score(mock, tmp_path, NOTES, reasoning_effort="high")


@pytest.mark.parametrize("setting", [{"max_tokens": 0}, {"max_tokens": 1.5}, {"reasoning_effort": "lots"}])
def test_a_senseless_setting_is_refused(mock, setting):
    with pytest.raises(SeqannoError, match="leave it unset"):
        Scorer(mock.url, "mock", **setting)


@pytest.mark.parametrize(
    ("reply", "label"),
    [
        (completion("", reasoning_content=TWO), "2"),
        (completion(None, reasoning=f"```json\n{TWO}\n```"), "2"),
        (completion("\n", reasoning=f'Perhaps {{"label": "0"}}? No.\n{TWO}'), "2"),
        (completion(TWO, reasoning='{"label": "0"}'), "2"),
        (completion([{"type": "thinking", "thinking": '{"label": "0"}'}, {"type": "text", "text": TWO}]), "2"),
        (completion(f"<|channel|>analysis<|message|>Hm<|end|><|channel|>final<|message|>{TWO}"), "2"),
        (completion("", reasoning=f"A first guess:\n{TWO}", finish="length"), None),
        (completion("", reasoning=f"It could be {TWO}, or not."), None),
        (completion("", reasoning="2"), None),
        (completion(f"<think>{TWO}", finish="length"), None),
    ],
)
def test_an_answer_is_found_beside_or_in_the_reasoning_but_a_draft_is_not_taken(reply, label):
    assert read_answer(reply.body, PROMPT).label == label


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.text(), st.sampled_from(["<think>{}</think>", "{}</think>\n\n", "[THINK]{}[/THINK]"]))
def test_no_reasoning_changes_the_answer_after_it(thought, form):
    reasoning = form.format(thought + '{"label": "0"}')
    assert read_answer(completion(reasoning + TWO).body, PROMPT).label == "2"
    assert read_answer(completion(reasoning, finish="length").body, PROMPT).problem == Problem.CUT_OFF


def test_each_servers_error_for_an_overlong_note_is_understood(mock, tmp_path):
    overlong = [
        error(400, "Trying to keep the first 9000 tokens when context the overflows. However, the model is loaded "),
        error(400, "The number of tokens to keep from the initial prompt is greater than the context length"),
        error(500, "Context size has been exceeded."),
        error(400, "the input length exceeds the context length"),
        error(400, "the prompt is longer than the context length currently available to the model"),
        error(400, "The decoder prompt (length 9000) is longer than the maximum model length of 4096"),
        error(422, "Input validation error: `inputs` tokens + `max_new_tokens` must be <= 4096"),
        error(400, "The input token count (9000) exceeds the maximum number of tokens allowed (4096)."),
        error(400, "Please reduce the length of the messages or completion."),
        Reply({"error": {"message": "This endpoint's maximum context length is 4096 tokens", "code": 400}}),
    ]
    others = [error(500, "context deadline exceeded"), answer("1")]
    mock.respond = lambda request: [*overlong, *others][int(request.note)]
    run = score(mock, tmp_path, [str(number) for number in range(len(overlong) + 2)])
    assert run.problems == {Problem.TOO_LONG: len(overlong), Problem.SERVER_ERROR: 1}


def caching(context, keeps):
    """A server that cuts a prompt to its context, keeping one end, and counts only what it had not just read."""
    before = []

    def respond(request):
        tokens = re.findall(r"\w+|[^\w\s]", " ".join(message["content"] for message in request.body["messages"]))
        read = tokens[:context] if keeps == "start" else tokens[-context:]
        reply = answer("1")
        cached = sum(takewhile(bool, map(str.__eq__, read, before)))
        reply.body["usage"] = {"prompt_tokens": len(read) - cached}
        before[:] = read
        return reply

    return respond


@pytest.mark.parametrize("keeps", ["start", "end"])
@pytest.mark.parametrize(("context", "words"), [(2048, 1500), (3000, 5000)])
def test_cached_tokens_cost_no_score_and_hide_no_shortened_note(mock, tmp_path, keeps, context, words):
    mock.respond, short = caching(context, keeps), [f"note {letter}" for letter in "abcdefgh"]
    notes = [*short, "word " * words, "word " * words + "more", "word " * 300]
    run = score(mock, tmp_path, notes, guide="rule " * 600, parallel=1)
    assert run.answers["problem"].fillna("").tolist() == [""] * 8 + [Problem.TRUNCATED] * 2 + [""]
    assert sum(note in short for note in mock.notes) == len(short) + 1


def test_a_server_that_always_counts_nothing_keeps_its_scores(mock, tmp_path):
    mock.respond = lambda request: Reply(answer("1").body | {"usage": {"prompt_tokens": 0}})
    assert score(mock, tmp_path, NOTES, guide="rule " * 600, parallel=1).scored == len(mock.requests) - 2 == 6

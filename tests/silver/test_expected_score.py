"""Scores and doubts from log-probabilities, against figures worked out by hand."""

import pytest

from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.replies import read_answer
from seqanno_core.spec import load_spec
from tests.silver.mock_server import answer, completion
from tests.silver.notes_only import template

OPENING = ('{"label": "', {})


def read(reply, **reward):
    spec = load_spec(template()[1] | ({"reward": reward} if reward else {}))
    found = read_answer(reply.body, Prompt.of(spec))
    return found.score, found.variance


def spelled(*tokens):
    return completion("".join(text for text, _ in tokens), tokens=tokens)


def test_only_tokens_on_the_scale_count_and_are_renormalised():
    assert read(answer("2", {"The": 0.5, "2": 0.3, "3": 0.1, "9": 0.1})) == (2.25, 0.1875)


def test_without_a_listed_token_on_the_scale_the_label_stands_and_the_doubt_is_unknown():
    assert read(answer("2", {"He": 0.6, "The": 0.3})) == read(answer("2")) == (2, None)


def test_a_label_may_share_its_token_with_the_quotation_mark():
    reply = spelled(('{"label":', {}), (' "1', {' "1': 0.5, ' "0': 0.25, ' "3"': 0.25, " {": 0.1}), ('"}', {}))
    assert read(reply) == (1.25, 1.1875)


def test_levels_that_start_alike_are_told_apart_by_their_later_tokens():
    first, second = ("some", {"some": 0.8, "no": 0.2}), (" progress", {" progress": 0.3, " talk": 0.1, " of": 0.6})
    levels = ["none", "some talk", "some progress"]
    assert read(spelled(OPENING, first, second, ('"}', {})), kind="scale", levels=levels) == (1.4, 0.64)


def test_a_one_is_not_taken_for_a_ten_nor_a_ten_for_a_one():
    one_or_ten = spelled(OPENING, ("1", {"1": 1}), ('"', {'"': 0.5, "0": 0.5}), ("}", {}))
    assert read(one_or_ten, min=0, max=10) == (5.5, 20.25)
    assert read(answer("9", {"9": 0.5, "1": 0.5}), min=0, max=10) == (9.5, 0.25)


def test_yes_or_no_gives_a_chance_and_a_wide_range_a_plain_number():
    assert read(answer("1", {"1": 0.9, "0": 0.1}), kind="binary") == (0.9, 0.09)
    assert read(answer(62.5), min=0, max=100) == (62.5, None)
    assert read(answer(101), min=0, max=100) == (None, None)


def test_a_number_is_no_answer_where_the_levels_are_words():
    assert read(answer("1"), kind="scale", levels=["low", "high"]) == (None, None)


@pytest.mark.parametrize("logprobs", [[], {"content": None}, {"content": [{"token": "2", "logprob": None}]}, "x"])
def test_spoiled_probabilities_do_not_spoil_the_label(logprobs):
    reply = answer("2")
    reply.body["choices"][0]["logprobs"] = logprobs
    assert read(reply) == (2, None)

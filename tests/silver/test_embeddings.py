"""Offline text embeddings for the reward model."""

import logging
import socket
import sys

import numpy as np
import pytest

from seqanno_core import SeqannoError, Study
from seqanno_core.method.models import text as embeddings
from seqanno_core.report.methods_text import methods_paragraph
from seqanno_core.spec import load_spec
from tests.silver.notes_only import template

BOTH = {"method": {"text_features": True, "text_embeddings": True}}


def test_notes_of_like_meaning_lie_close_without_a_connection_or_a_change_to_logging(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a connection was opened"))
    embeddings._model.cache_clear()
    before = logging.getLogger().level, list(logging.getLogger().handlers)
    notes = ["Signed a lease for an apartment.", "Doctor changed her medication.", "Rents a flat now.", ""]
    features = embeddings.text_embeddings([*notes, "Pills prescribed at the clinic."])
    distance = np.linalg.norm(features[:, None] - features, axis=-1)
    assert distance[0, 2] < distance[0, 1] and distance[1, 4] < distance[2, 4]
    assert (logging.getLogger().level, logging.getLogger().handlers) == before
    assert embeddings.text_embeddings(["same", "same"]).shape == embeddings.text_embeddings(["", None]).shape == (2, 0)


def test_they_join_the_word_features_and_the_report_says_so(tmp_path):
    table, spec, _ = template()
    study = Study.new(tmp_path / "s.duckdb", table, spec | {"method": {"text_features": True}})
    words = study.snapshot().problem.data.text
    assert "text_embeddings" not in study.spec().model_dump_json()  # so that older specs keep their hash
    study.respecify(spec | BOTH)
    both = study.snapshot().problem.data.text
    assert both.shape[-1] > words.shape[-1] and np.allclose(both[..., : words.shape[-1]], words)
    assert "WordLlama embeddings" in methods_paragraph(study.snapshot())


def test_without_the_extra_or_the_word_features_the_remedy_is_named(tmp_path, monkeypatch):
    table, spec, _ = template()
    with pytest.raises(SeqannoError, match="turn that on too"):
        load_spec(spec | {"method": {"text_embeddings": True}})
    embeddings._model.cache_clear()
    monkeypatch.setitem(sys.modules, "wordllama", None)
    with pytest.raises(SeqannoError, match=r"pip install \"\.\[embeddings\]"):
        Study.new(tmp_path / "s.duckdb", table, spec | BOTH)
    assert list(tmp_path.iterdir()) == []

"""Columns from notes, for the reward model: TF-IDF or pretrained embeddings. No label or connection is involved."""

import logging
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.feature_extraction.text import TfidfVectorizer

from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Floats

_COMPONENTS = 40
"""The directions kept of either kind of vector. A judgement: more hold more of the notes, but the reward model must
weigh them from what may be only a hundred labels."""
_MOST_TO_LEARN_FROM = 50_000
"""The directions are learned from at most this many evenly spaced notes, which bounds time and memory."""
_MOST_PHRASES = 20_000
"""The commonest words and pairs of words that are counted. A conventional size, which bounds memory."""
_CHARACTERS_AT_ONCE = 200_000
"""Bounds a batch of notes to embed: it is padded to its longest note, and each token takes a kilobyte."""
_MISSING = Message.refusal(
    "not installed",
    "Text embeddings need an optional part of seqanno that is not installed.",
    'In seqanno\'s folder, run: pip install ".[embeddings]"',
)


def text_features(texts: Sequence[str]) -> Floats:
    """The leading directions of the notes' TF-IDF vectors, scaled to a mean variance of 1; one row a note."""
    notes = [text if isinstance(text, str) else "" for text in texts]
    examples = notes[:: len(notes) // _MOST_TO_LEARN_FROM + 1]
    vectoriser = TfidfVectorizer(ngram_range=(1, 2), min_df=2, max_features=_MOST_PHRASES, sublinear_tf=True)
    try:
        counts = vectoriser.fit_transform(examples)
    except ValueError:  # no word occurs twice
        return np.zeros((len(notes), 0))
    features = vectoriser.transform(notes)
    if min(counts.shape) > _COMPONENTS:
        features = TruncatedSVD(_COMPONENTS, random_state=0).fit(counts).transform(features)
    else:
        features = features[:, :_COMPONENTS].toarray()
    return (features - features.mean(0)) / (np.sqrt(features.var(0).mean()) or 1)


def text_embeddings(texts: Sequence[str]) -> Floats:
    """The leading directions of the notes' embeddings, scaled to a mean variance of 1; one row a note."""
    model, notes = _model(), [text if isinstance(text, str) else "" for text in texts]
    examples = _embed(model, notes[:: len(notes) // _MOST_TO_LEARN_FROM + 1])
    if not np.ptp(examples, axis=0).any():
        return np.zeros((len(notes), 0))
    directions = PCA(min(_COMPONENTS, len(examples) - 1), svd_solver="covariance_eigh").fit(examples)
    if len(examples) == len(notes):
        features = directions.transform(examples)
    else:
        blocks = (notes[start : start + _MOST_TO_LEARN_FROM] for start in range(0, len(notes), _MOST_TO_LEARN_FROM))
        features = np.vstack([directions.transform(_embed(model, block)) for block in blocks])
    return (features - features.mean(0)) / np.sqrt(features.var(0).mean())


def _embed(model: Any, notes: list[str]) -> Floats:
    """Of length 1, or 0 for an empty note. Notes of like length go together, so that little is padding."""
    by_length = sorted((place for place, note in enumerate(notes) if note), key=lambda place: len(notes[place]))
    vectors = np.zeros((len(notes), model.embedding.shape[1]))
    while by_length:
        size = max(_CHARACTERS_AT_ONCE // len(notes[by_length[-1]]), 1)
        batch = by_length[-size:]
        del by_length[-size:]
        vectors[batch] = model.embed([notes[place][:_CHARACTERS_AT_ONCE] for place in batch], batch_size=size)
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)


@cache
def _model() -> Any:
    root = logging.getLogger()
    level, handlers = root.level, list(root.handlers)
    try:
        import wordllama
    except ImportError:
        raise SeqannoError(_MISSING) from None
    finally:  # importing it turns on every library's logging
        root.setLevel(level)
        root.handlers[:] = handlers
    return wordllama.WordLlama.load(cache_dir=Path(wordllama.__file__).parent, disable_download=True)

"""Numbers from notes, for the reward model. No label is involved."""

from collections.abc import Sequence

import numpy as np
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_extraction.text import TfidfVectorizer

from seqanno_core.method.trajectories import Floats

_COMPONENTS = 40
_MOST_TO_LEARN_FROM = 50_000


def text_features(texts: Sequence[str]) -> Floats:
    """The leading directions of the notes' TF-IDF vectors, scaled to a mean variance of 1; one row a note."""
    notes = [text if isinstance(text, str) else "" for text in texts]
    examples = notes[:: len(notes) // _MOST_TO_LEARN_FROM + 1]
    vectoriser = TfidfVectorizer(ngram_range=(1, 2), min_df=2, max_features=20_000, sublinear_tf=True)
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

"""TF-IDF against pretrained embeddings, as inputs of the reward model: `python -m benchmarks.text_models FOLDER`.

FOLDER holds politeness/requests.csv and halie/turns.csv, which are not part of this repository.
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tables import markdown, publish, require
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.models.text import text_embeddings, text_features
from seqanno_core.simulate.rehearsal import Rehearsal

PAGE, BLOCK = "analysts/silver.md", "text_models"
LABELS, DRAWS = (200, 800), 10
FEATURES = {"TF-IDF": ["words"], "Embeddings": ["meaning"], "Both": ["words", "meaning"]}


def cases(folder: Path) -> Iterator[tuple[str, pd.DataFrame, dict, str]]:
    """A name, a table, its columns and its gold."""
    requests = pd.read_csv(folder / "politeness" / "requests.csv")
    columns = {"unit": "request", "text": "text"}
    yield "Politeness", requests, columns, "polite"
    yield "Politeness, with GPT-4o as silver", requests, columns | {"silver": "gpt4o"}, "polite"
    turns = pd.read_csv(folder / "halie" / "turns.csv").rename_axis("row").reset_index()
    columns = {"unit": "row", "cluster": "chat", "state": ["model"], "text": ["user_input", "model_completion"]}
    for rating in ("sensibility", "specificity", "interestingness"):
        yield f"HALIE, {rating}", turns.dropna(subset=rating), columns, rating


def rows_of(name: str, table: pd.DataFrame, columns: dict, gold: str) -> Iterator[list[object]]:
    spec = {"columns": columns, "reward": {"kind": "binary"}}
    rehearsal, notes = Rehearsal.of(table, spec, gold), prepare(table, spec).rows["text"].fillna("").tolist()
    problem, features = rehearsal.analysis.problem, {}
    for kind, make in (("words", text_features), ("meaning", text_embeddings)):
        started = time.process_time()
        features[kind] = make(notes)[:, None]
        print(f"{name}: {kind} of {len(notes):,} notes in {time.process_time() - started:.1f} CPU seconds")
    analyses = [rehearsal.analysis]
    for kinds in FEATURES.values():
        text = np.concatenate([features[kind] for kind in kinds], axis=-1)
        analyses.append(Analysis(replace(problem, data=replace(problem.data, text=text))))
    for labels in LABELS:
        errors = np.array([_errors(rehearsal, analyses, labels / len(notes), seed) for seed in range(DRAWS)])
        removed = 100 * (1 - errors[:, 1:] / errors[:, :1])
        gain = removed[:, 2] - removed[:, 0]
        means = [f"{mean:z.1f}%".replace("-", "−") for mean in removed.mean(0)]
        yield [name, labels, *means, f"{gain.mean():z.1f} ({gain.std(ddof=1) / np.sqrt(DRAWS):.1f})".replace("-", "−")]


def _errors(rehearsal: Rehearsal, analyses: list[Analysis], share: float, seed: int) -> list[float]:
    """Each reward model's squared error on the records that one random draw left unlabelled."""
    sample = rehearsal.draw(share, "uniform", 0.0, seed)
    fits = (analysis.fit_of(analysis.usable_labels(sample, rehearsal.labels(sample))) for analysis in analyses)
    return [float(np.mean((rehearsal.truth.gold - fit.prediction)[~sample.drawn] ** 2)) for fit in fits]


def main(folder: str) -> None:
    require(PAGE, [BLOCK])
    rows = [row for case in cases(Path(folder)) for row in rows_of(*case)]
    publish(PAGE, BLOCK, markdown(["Data", "Labels", *FEATURES, "Both minus TF-IDF"], rows))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])

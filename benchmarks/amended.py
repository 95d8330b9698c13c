"""Does a study that was amended twice still cover the truth? `python -m benchmarks.amended` rewrites its table."""

import argparse
import io
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tables import markdown, publish, require
from seqanno_core import Study
from seqanno_core.simulate.replication import spread_out

PAGE, BLOCK = "analysts/accuracy.md", "amended"
UNITS, STAGES, BUDGET = 500, 3, 0.25
STORIES = {
    "Notes rewritten at random": (0.3, False),
    "The same, where the action does nothing": (0.0, False),
    "Notes rewritten after their labels": (0.3, True),
}
"""The action's effect at each stage, and whether the rewriting follows the labels."""
COLUMNS = {"unit": "client", "stage": "month", "action": "visit", "silver": ["guess"], "text": "note"}
POLICY = {"name": "usually visit", "kind": "random", "probabilities": {"0": 0.3, "1": 0.7}}


def cohort(effect: float, seed: int) -> pd.DataFrame:
    """Need drives both visits and outcomes. Half of all months have a visit, so the policy adds 0.2 of one a month."""
    rng, size = np.random.default_rng(seed), UNITS * STAGES
    client, month = np.divmod(np.arange(size), STAGES)
    need = rng.normal(size=size)
    visit = (rng.random(size) < 1 / (1 + np.exp(-0.7 * need))).astype(int)
    outcome = effect * visit - 0.6 * need + rng.normal(size=size)
    guess = outcome + 0.5 * visit + rng.normal(0, 0.7, size)
    cells = {"need": need, "noise": rng.normal(size=size), "visit": visit, "guess": guess, "outcome": outcome}
    return pd.DataFrame({"client": client, "month": month + 1, **cells, "note": [f"Note {i}" for i in range(size)]})


def amended_twice(effect: float, follows_labels: bool, seed: int) -> dict[str, float]:
    table, asked = cohort(effect, seed), list[str]()

    def spec(*state: str) -> dict[str, object]:
        return {"columns": COLUMNS | {"state": list(state)}, "policy": [POLICY]}

    def answer(sheet: bytes) -> None:
        items = pd.read_csv(io.BytesIO(sheet))
        asked.extend(items["text"])
        gold = table.set_index(["client", "month"])["outcome"][list(zip(items["unit"], items["stage"], strict=True))]
        study.gold(items.assign(gold=gold.to_numpy()))

    def finish() -> None:
        while study.draw_next().items:
            answer(study.sheet_bytes())

    with tempfile.TemporaryDirectory() as folder:
        study = Study.new(Path(folder) / "s.duckdb", table.query("client >= 200 and month < 3"), spec("need", "noise"))
        study.draw(BUDGET, pilot=0, seed=seed)
        out = study.sheet_bytes()
        study.amend(table)
        answer(out)
        finish()
        rewritten = np.random.default_rng([seed, 1]).random(len(table)) < 0.2
        if follows_labels:
            rewritten = table["note"].isin(asked) & (table["outcome"] > 0)
        study.amend(table.assign(note=table["note"].mask(rewritten, table["note"] + ", rewritten")), spec("need"))
        finish()
        row = study.estimate().differences.iloc[0]
    truth = effect * 0.2 * STAGES
    covered, twice = row["low"] <= truth <= row["high"], len(asked) - len(set(asked))
    return {"error": row["estimate"] - truth, "se": row["se"], "covered": covered, "labels": len(asked), "twice": twice}


def _runs(story: str, seeds: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame([amended_twice(*STORIES[story], seed) for seed in seeds.tolist()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="for each story (default: 100)")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    require(PAGE, [BLOCK])
    rows = []
    for number, story in enumerate(STORIES):
        tasks = np.array_split(number * options.runs + np.arange(options.runs), min(options.runs, 10))
        runs = pd.concat(spread_out(partial(_runs, story), tasks, options.jobs, None))
        z, covered = runs["error"] / runs["se"].mean(), 100 * runs["covered"].astype(float)
        figures = f"{z.mean():+.1f} ({z.sem():.1f})", f"{covered.mean():.0f} ({covered.sem():.0f})"
        rows.append([story, *figures, f"{runs['labels'].mean():.0f}", runs["twice"].sum(), len(runs)])
    publish(PAGE, BLOCK, markdown(["Second amendment", "Bias", "Coverage", "Labels", "Bought twice", "Runs"], rows))


if __name__ == "__main__":
    main()

"""Two public data sets: a share beside PPI++, and four models on three outcomes from one set of sheets.

`python -m benchmarks.public_questions FOLDER` rewrites both tables. FOLDER holds `politeness` and `halie`.
"""

import argparse
import io
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ppi_py import ppi_mean_ci

from benchmarks.tables import markdown, publish, require
from seqanno_core import Answers, Study
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.simulate.replication import spread_out

PAGE, BLOCKS = "analysts/accuracy.md", ("politeness", "halie")
LABELS = (300, 1000)
POLITE: dict[str, Any] = {
    "columns": {"unit": "request", "text": "text", "silver": ["gpt4o"], "state": ["gpt4o_confidence"]},
    "reward": {"name": "polite", "kind": "binary"},
}
OUTCOMES = ["sensibility", "specificity", "interestingness"]
CHAT_BUDGET = 0.5


def polite_intervals(table: pd.DataFrame, seed: int) -> list[tuple[int, str, float, float]]:
    """The requests are resampled, since both methods' intervals are for the population behind a table."""
    rng = np.random.default_rng(seed)
    table = table.iloc[rng.integers(0, len(table), len(table))].assign(request=np.arange(len(table)))
    gold, label = (table[name].to_numpy(float) for name in ("polite", "gpt4o"))
    predictions = {
        "PPI++, from GPT-4o's label": label,
        "PPI++, from its label and confidence": np.where(label, 1, 0)
        + (1 - table["gpt4o_confidence"]) * (1 - 2 * label),
    }
    run, rows = Rehearsal.of(table, POLITE, "polite"), []
    for labels in LABELS:
        picked = rng.permutation(len(table)) < labels
        for name, guess in predictions.items():
            guess = np.asarray(guess, float)
            low, high = ppi_mean_ci(gold[picked], guess[picked], guess[~picked], alpha=0.05)
            rows.append((labels, name, low.item(), high.item()))
        ours = run.estimate(run.draw(labels / len(table), "optimal", None, seed)).estimates.iloc[0]
        rows.append((labels, "seqanno", ours["low"], ours["high"]))
    return rows


def _polite_runs(table: pd.DataFrame, seeds: np.ndarray) -> pd.DataFrame:
    rows = [row for seed in seeds.tolist() for row in polite_intervals(table, seed)]
    return pd.DataFrame(rows, columns=["labels", "method", "low", "high"])


def polite_table(runs: pd.DataFrame, truth: float) -> str:
    rows = []
    for (labels, method), part in runs.groupby(["labels", "method"], sort=False):
        width, miss = part["high"] - part["low"], ((part["low"] + part["high"]) / 2 - truth).abs()
        covered = 100 * (miss <= width / 2)
        at_95 = width.mean() * np.quantile(miss / (width / 2), 0.95)
        figures = f"{100 * width.mean():.2f} ({100 * width.sem():.2f})", f"{covered.mean():.1f} ({covered.sem():.1f})"
        rows.append([f"{labels:,}", method, *figures, f"{100 * at_95:.2f}"])
    return markdown(["Labels", "Method", "Width", "Coverage", "Width at 95% coverage"], rows)


def chat_spec(models: list[str]) -> dict[str, Any]:
    main, *further = ({"name": name, "kind": "binary"} for name in OUTCOMES)
    roles = {"unit": "chat", "stage": "turn", "action": "model", "state": ["prompt_dataset"]}
    return {
        "target": "contrast",
        "keep_stages": 6,
        "columns": roles | {"text": ["user_input", "model_completion"]},
        "reward": main,
        "outcome": further,
        "policy": [{"name": model, "kind": "fixed", "action": model} for model in models],
        "names": {"unit": "chat", "stage": "turn"},
    }


def chat_study(table: pd.DataFrame, path: Path, budget: float, seed: int = 0) -> Study:
    """The crowd workers' ratings are copied onto each sheet that goes out."""
    study = Study.new(path, table.drop(columns=OUTCOMES), chat_spec(sorted(table["model"].unique())))
    ratings = table.set_index(["chat", "turn"])[OUTCOMES].rename(columns={OUTCOMES[0]: "gold"})
    while study.draw(budget, seed=seed).items:
        sheet = pd.read_csv(io.BytesIO(study.sheet_bytes()))
        given = ratings.loc[list(zip(sheet["unit"], sheet["stage"], strict=True))].astype(object).fillna("cannot tell")
        study.gold(sheet.assign(**{name: given[name].to_numpy() for name in given}))
    return study


def chat_table(table: pd.DataFrame, answers: dict[str, Answers]) -> str:
    plain_means = table[table["turn"] <= 6].groupby("model")[OUTCOMES].mean()
    rows = [[model] for model in plain_means.index]
    for outcome, answer in answers.items():
        shares = answer.estimates.set_index("policy")[["estimate", "low", "high"]] * 100 / 6
        for row in rows:
            estimate, low, high = shares.loc[row[0]]
            row.append(f"{estimate:.0f} ({low:.0f} to {high:.0f}); {100 * plain_means.loc[row[0], outcome]:.0f}")
    clear = [str(((each.contrasts["low"] > 0) | (each.contrasts["high"] < 0)).sum()) for each in answers.values()]
    return markdown(["Model", *map(str.capitalize, answers)], [*rows, ["Pairs told apart, of 6", *clear]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=2000, help="of the share (default: 2000)")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    require(PAGE, BLOCKS)
    chats = pd.read_csv(options.folder / "halie" / "turns.csv")
    with tempfile.TemporaryDirectory() as folder:
        results = chat_study(chats, Path(folder) / "chats.duckdb", CHAT_BUDGET).estimate()
        print(results.verdict, f"{results.cost:.0f} labels")
        publish(PAGE, "halie", chat_table(chats, {OUTCOMES[0]: results.answers, **results.outcomes}))
    requests = pd.read_csv(options.folder / "politeness" / "requests.csv")
    tasks = np.array_split(np.arange(options.runs), min(options.runs, 10))
    runs = pd.concat(spread_out(partial(_polite_runs, requests), tasks, options.jobs, None))
    publish(PAGE, "politeness", polite_table(runs, requests["polite"].mean()))


if __name__ == "__main__":
    main()

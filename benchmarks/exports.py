"""What does a year of monthly exports cost in space and time? `python -m benchmarks.exports` rewrites its table."""

import argparse
import io
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tables import markdown, publish, require
from benchmarks.worlds.quarters import Quarters, counting
from seqanno_core import Study

PAGE, BLOCK = "operators/speed.md", "exports"
CLIENTS, MONTHS, LABELS_A_MONTH, WORDS_A_NOTE = 20_000, 12, 100, 30
SPEC = counting() | {"columns": counting()["columns"] | {"text": "note"}}


def year_of_notes(clients: int, months: int = MONTHS) -> pd.DataFrame:
    """A simulated caseload with turnover. Identifiers are in no order of time, so newcomers move everyone's place."""
    world, rng = Quarters(clients, months, turnover=0.03), np.random.default_rng(0)
    table = world.table(0)
    words = np.array(["".join(rng.choice(list("etaoinshrdlu"), rng.integers(2, 9))) for _ in range(2000)])
    notes = words[rng.zipf(1.3, (len(table), WORDS_A_NOTE)) % len(words)]
    names = table["client"].unique()
    return table.assign(
        client=table["client"].map(dict(zip(names, rng.permutation(names), strict=True))),
        quarter=table["quarter"].map({name: f"2025-{month + 1:02d}" for month, name in enumerate(world.names)}),
        note=[" ".join(note) for note in notes],
    )


def month_by_month(table: pd.DataFrame, folder: Path, add: bool) -> tuple[Study, list[float]]:
    """A study that took each month's export and bought labels for it, and the seconds that each amendment took."""
    export, seconds = folder / "export.csv", []
    gold = table.set_index("note")["housed"]
    for number, month in enumerate(sorted(set(table["quarter"]))):
        rows = table[table["quarter"] == month if add else table["quarter"] <= month]
        rows.drop(columns="housed").to_csv(export, index=False)
        if not number:
            study = Study.new(folder / f"monthly-{add}.duckdb", export, SPEC)
        else:
            start = time.perf_counter()
            study.amend(export, add=add)
            seconds.append(time.perf_counter() - start)
        period = study.snapshot().undrawn_periods[-1]
        study.draw(min(LABELS_A_MONTH / (table["quarter"] == month).sum(), 0.5), pilot=0, seed=number, period=period)
        sheet = pd.read_csv(io.BytesIO(study.sheet_bytes()))
        study.gold(sheet.assign(gold=gold[sheet["text"]].to_numpy()))
    return study, seconds


def at_once(table: pd.DataFrame, folder: Path) -> tuple[Study, float]:
    table.drop(columns="housed").to_csv(export := folder / "all.csv", index=False)
    start = time.perf_counter()
    return Study.new(folder / "once.duckdb", export, SPEC), time.perf_counter() - start


def measure(clients: int = CLIENTS) -> None:
    require(PAGE, [BLOCK])
    table = year_of_notes(clients)
    with tempfile.TemporaryDirectory() as folder:
        once, import_seconds = at_once(table, Path(folder))
        size = once.path.stat().st_size
        rows = [["One import of the whole year", f"{size / 1e6:.0f} MB", "", f"{import_seconds:.1f} s"]]
        for name, add in {"Twelve whole exports": False, "Twelve exports of new rows": True}.items():
            study, seconds = month_by_month(table, Path(folder), add)
            grown = study.path.stat().st_size
            rows.append(
                [name, f"{grown / 1e6:.0f} MB ({grown / size:.1f}×)", *(f"{seconds[i]:.1f} s" for i in (0, -1))]
            )
    publish(PAGE, BLOCK, markdown([f"{len(table):,} records", "File", "First amendment", "Last"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=CLIENTS, help="on the caseload at a time (default: 20,000)")
    measure(parser.parse_args().clients)


if __name__ == "__main__":
    main()

"""How much memory `seqanno new` needs for a log that is nearly all text."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.pipeline import usage_of
from benchmarks.tables import markdown
from seqanno_core.simulate.notes import outreach_notes
from seqanno_core.spec import load_spec, spec_toml

_WORDS_A_NOTE = 1_500


def long_notes() -> str:
    made, rng = outreach_notes(7_000), np.random.default_rng(0)
    spec = load_spec(made.spec)
    table = made.table.drop(columns=made.gold).sample(frac=1, random_state=0)
    words = np.array(" ".join(table[spec.columns.text].head(200)).split())
    passages = [" ".join(rng.choice(words, _WORDS_A_NOTE)) for _ in range(500)]
    table[spec.columns.text] = [f"{number} {passages[number % 500]}" for number in range(len(table))]
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "s.toml").write_text(spec_toml(spec), encoding="utf-8")
        table.to_csv(folder / "CSV", index=False)
        table.to_json(folder / "JSON Lines", orient="records", lines=True, date_format="iso")
        for kind in ("CSV", "JSON Lines"):
            size = (folder / kind).stat().st_size / 2**30
            peak = usage_of("new", folder / f"{kind}.duckdb", folder / kind, "--spec", folder / "s.toml").gigabytes
            rows.append([kind, f"{len(table):,}", f"{size:.2f} GB", f"{peak:.2f} GB", f"{peak / size:.1f}"])
    return markdown(["Format", "Notes", "File", "Peak memory", "Times the file"], rows)

"""Tables of notes without dates, and without identifiers."""

import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError, Upload, rehearse
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.layouts.spec_guess import guess_spec
from seqanno_core.files.read.table import read_table

RNG = np.random.default_rng(0)
CLIENT = RNG.integers(0, 60, 200)
TABLE = pd.DataFrame(
    {
        "Note ID": [f"N{row:05d}" for row in range(200)],
        "Client": CLIENT,
        "Site": np.array(["North", "South"])[CLIENT % 2],
        "Case Note": [f"Seen at the day centre, visit {row // 2}." for row in range(200)],
        "housed": (CLIENT % 3 == 0).astype(int),
    }
)


def counting(**columns):
    return {"horizon": 1, "columns": {"text": "Case Note"} | columns, "reward": {"kind": "binary"}}


def guessed(table):
    return guess_spec(read_table(Upload("notes.csv", table.to_csv(index=False).encode())))["columns"]


def test_a_row_without_an_identifier_is_known_by_its_note_in_any_order():
    ordered, shuffled = (prepare(table, counting()).rows for table in (TABLE, TABLE.sample(frac=1, random_state=0)))
    assert ordered["unit"].nunique() == len(TABLE)
    assert ordered.set_index("unit")["text"].to_dict() == shuffled.set_index("unit")["text"].to_dict()
    with pytest.raises(SeqannoError, match="says whom each row"):
        prepare(TABLE, counting(stage="Site"))


def test_undated_notes_count_alike_and_their_client_is_a_cluster():
    result = rehearse(TABLE, counting(unit="Client"), "housed", budget=1.0, seed=0).estimates.iloc[0]
    deviations = (TABLE["housed"] - TABLE["housed"].mean()).groupby(CLIENT).sum()
    assert result["estimate"] == pytest.approx(TABLE["housed"].mean())
    assert result["se"] == pytest.approx(np.sqrt((deviations**2).sum()) / len(TABLE), rel=0.02)


def test_the_note_is_guessed_and_not_its_number():
    assert guessed(TABLE)["text"] == "Case Note"
    without_identifier = guessed(TABLE[["Site", "Case Note"]])
    assert without_identifier["text"] == "Case Note" and "unit" not in without_identifier


@pytest.mark.parametrize(("text", "codes"), [("Note ID", ["text is no prose"]), ("Case Note", [])])
def test_text_that_is_only_codes_is_objected_to(text, codes):
    review = prepare(TABLE, counting(unit="Client", text=text)).review
    assert [finding.code for finding in review.findings if finding.code != "repeats"] == codes

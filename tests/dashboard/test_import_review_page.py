"""The import review on the Data page, and conversations from a file to a result."""

import io
import json

import pandas as pd
import pytest

from seqanno_core import Study
from tests.dashboard.test_data_page import SPEC, uploaded
from tests.files.helpers import CASES


def with_spec(name, spec):
    screen = uploaded((CASES / name).read_bytes(), name)
    screen.upload(SPEC, "spec.toml", (CASES / f"{spec}.toml").read_bytes())
    return screen


def made(screen, home):
    screen.click("Create the study")
    return Study(next(home.glob("*.duckdb")))


@pytest.mark.parametrize(
    ("name", "spec", "remedy", "choice"),
    [
        ("02_two_tabs.xlsx", "tidy", "Stack them all", {"file.stack": True}),
        ("03a_year_2004.csv", "log", "Correct the year", {"cells.date.far_dates": "correct"}),
        ("12h_llm_error.csv", "tidy", "Treat these as missing", {"cells.llm.missing": ["error"]}),
        ("04_duplicated_notes.csv", "log", "It is right as it is", {"review.accepted": ["repeats"]}),
    ],
)
def test_one_click_puts_a_remedy_into_the_spec_and_the_history(home, name, spec, remedy, choice):
    screen = with_spec(name, spec)
    assert " under [" not in screen.text
    screen.click(remedy)
    assert not screen.find("button", remedy)
    screen.click("Undo")
    screen.click(remedy)
    study = made(screen, home)
    assert study.history()["details"][0]["choices"] == choice and study.snapshot().panel.warnings == ()


def test_halie_as_json_lines_reaches_results(visitor, studies, halie, tmp_path):
    turns = pd.read_csv(halie / "turns.csv", keep_default_na=False)
    with (tmp_path / "chats.jsonl").open("w") as file:
        for chat, own in turns.groupby("chat"):
            pairs = zip(own["user_input"], own["model_completion"], strict=True)
            said = [
                {"role": role, "content": text}
                for pair in pairs
                for role, text in zip(("user", "assistant"), pair, strict=True)
            ]
            about = {"id": chat, "model": own["model"].iloc[0], "prompt_dataset": own["prompt_dataset"].iloc[0]}
            print(json.dumps(about | {"messages": said}), file=file)

    visitor.open("data")
    visitor.tick("another model")
    visitor.click("Next")
    visitor.upload("Table or log of notes", tmp_path / "chats.jsonl")
    for step in range(3, 9):
        visitor.click("Next")
        visitor.sees(f"Step {step} of 8")
        if step == 4:
            visitor.type("How many periods should the study follow?", 6)
        if step == 5:
            visitor.choose("Annotators give", "Yes or no")
    visitor.click("Create the study")
    visitor.sees("Turns: 1, 2")
    visitor.click("Plan the budget")
    truth = turns.assign(stage=turns.groupby("chat").cumcount() + 1).set_index(["chat", "stage"])["sensibility"]
    visitor.click("Draw the")
    visitor.click("Yes, draw them")
    while not (button := visitor.primary_button()).inner_text().startswith("See the results"):
        if "Download" not in button.inner_text():
            visitor.click("Draw the next batch")
        sheet = pd.read_excel(io.BytesIO(visitor.download("Download the sheet")), engine="calamine")
        assert sheet["text"].str.match("(?s)user:.*\nassistant:").all()
        sheet["gold"] = truth[list(zip(sheet["unit"], sheet["stage"], strict=True))].to_numpy()
        sheet.to_csv(tmp_path / "filled.csv", index=False)
        visitor.upload("Filled sheet", tmp_path / "filled.csv")
        visitor.click("Save these labels")
    visitor.click("See the results")
    visitor.sees("95% interval")
    usual = Study(studies / "chats.duckdb").estimate().estimation.estimates.iloc[0]
    assert abs(usual.estimate - truth.loc[:, 1:6].sum() / 189) < 3 * usual.se

"""Every page's address under each role."""

import pytest
import streamlit as st

from pages.widgets.navigation import PAGES
from seqanno_core import SeqannoError, Study
from seqanno_core.access import AUTH_KEYS, allow_list, names_in, rights_of
from seqanno_core.cli.serve import streamlit_command
from tests.dashboard.browser import Visitor, free_port, running
from tests.dashboard.labelling import press
from tests.dashboard.provider import Provider
from tests.dashboard.screen import Screen
from tests.dashboard.studies import TEMPLATES, from_template

ISSUER = "https://login.test"
PEOPLE = [
    {"name": "Ana", "subject": "annotator", "role": "annotator", "studies": ["own"]},
    {"name": "Al", "subject": "analyst", "role": "analyst", "studies": ["own.duckdb"]},
    {"name": "Mo", "subject": "manager", "role": "manager", "studies": ["own"]},
    {"name": "Eve", "email": "Eve@example.org", "role": "analyst", "studies": "all"},
    {"name": "Eve", "email": "eve@example.org", "role": "manager", "studies": ["other"]},
]
SECRETS = {
    "auth": dict.fromkeys(AUTH_KEYS, "https://seqanno.test/oauth2callback"),
    "access": {"issuer": ISSUER, "subjects": ["listed"], "allow": ["old@example.org"], "people": PEOPLE},
}
TURNED_AWAY = ("You have no access", "This page is not open to annotators")


class SignedIn(dict):
    to_dict = dict.copy


@pytest.fixture
def screen_of(home, monkeypatch):
    from_template(home)
    Study.new(home / "other.duckdb", TEMPLATES / "template.csv", TEMPLATES / "template.toml", name="Confidential")

    def opened(subject):
        monkeypatch.setattr(st, "user", SignedIn(is_logged_in=True, iss=ISSUER, sub=subject))
        return Screen("home", secrets=SECRETS)

    return opened


@pytest.mark.parametrize("role", ["annotator", "analyst", "manager"])
def test_every_pages_address_under_each_role(screen_of, role):
    screen = screen_of(role)
    allowed = {"home", "label"} if role == "annotator" else set(PAGES)
    for study, expected in {"own": allowed, "other": {"home"}, "absent": {"home"}, None: allowed - {"data"}}.items():
        opened = set()
        for page in PAGES:
            screen.open(page, study)
            opened |= set() if screen.text.startswith(TURNED_AWAY) else {page}
            assert "Confidential" not in screen.text
        assert opened == expected, study


@pytest.mark.parametrize(
    ("subject", "deletes", "erases", "starts"),
    [("annotator", 0, 0, 0), ("analyst", 0, 0, 0), ("manager", 1, 1, 0), ("listed", 2, 1, 1)],
)
def test_only_a_manager_deletes_erases_or_backs_up(screen_of, subject, deletes, erases, starts):
    screen = screen_of(subject)
    assert len(screen.find("button", "Delete")) == len(screen.find("download_button", "Download a backup")) == deletes
    assert len(screen.find("button", "Start a new study")) == starts
    screen.open("data", "own")
    assert len(screen.find("toggle", "Erase someone who has withdrawn")) == erases


def test_the_highest_role_counts_and_a_name_is_never_the_providers():
    eve = rights_of(SECRETS, {"email": "EVE@example.org", "name": "Ana"})
    assert (eve.name, eve.starts_studies) == ("Eve", True)
    assert [eve.acts_as("manager", study) for study in ("own", "other")] == [False, True]
    assert rights_of(SECRETS, {"email": "eve@example.org", "email_verified": False}).grants == ()
    assert rights_of(SECRETS, {"iss": "https://other.test", "sub": "manager"}).grants == ()
    old = rights_of(SECRETS, {"email": "old@example.org", "name": "Ana"})
    assert old.name == "old@example.org" and old.acts_as("manager", "any study")


def test_a_studys_people_are_those_who_may_label_there():
    assert names_in(SECRETS, "own") == ["Al", "Ana", "Eve", "Mo", "old@example.org", "subject listed"]
    also_a_manager = {"access": SECRETS["access"] | {"subjects": ["annotator"], "allow": []}}
    assert names_in(also_a_manager, "other") == ["Ana", "Eve"]


@pytest.mark.parametrize(
    "slip",
    [
        {"role": "admin"},
        {"studies": "own"},
        {"studies": []},
        {"study": "x"},
        {"name": " "},
        {"name": "ana"},
        {"subject": "annotator"},
        {"subject": 7},
        {"email": "b@example.org"},
    ],
)
def test_a_slip_in_an_entry_is_refused(slip):
    access = {"issuer": ISSUER, "people": PEOPLE[:2]}
    assert len(allow_list(SECRETS | {"access": access}, ["seqanno.test"])) == 2
    with pytest.raises(SeqannoError, match="entry 2 of"):
        allow_list(SECRETS | {"access": access | {"people": [PEOPLE[0], PEOPLE[1] | slip]}}, ["seqanno.test"])


def test_a_signed_in_annotator_is_sent_nothing_but_their_own_queue(browser, tmp_path):
    port, received = free_port(), []
    for folder in (".streamlit", "studies"):
        (tmp_path / folder).mkdir()
    study = from_template(tmp_path / "studies")
    study.draw(0.2, pilot=0, seed=1, annotators=["Ana", "Benedict"])
    queue = study.snapshot().assignments.query("annotator == 'Ana'")["item"].tolist()
    entry = '[[access.people]]\nname = "Ana"\nemail = "a@example.org"\nrole = "annotator"\nstudies = ["own"]\n'
    with Provider() as provider:
        provider.claims = {"email": "a@example.org", "name": "Somebody"}
        secrets = provider.secrets_toml(f"http://127.0.0.1:{port}", []) + entry
        (tmp_path / ".streamlit" / "secrets.toml").write_text(secrets)
        with running(streamlit_command("127.0.0.1", port, open_browser=False), port, tmp_path) as url:
            visitor = Visitor(browser, url)
            visitor.skip_animations()
            visitor.page.on("websocket", lambda socket: socket.on("framereceived", lambda got: received.append(got)))
            visitor.open()
            visitor.button("Sign in").click()
            visitor.sees("Choose a study to label")
            for page in ("annotate", "results"):
                visitor.open(page, "own")
                visitor.sees("not open to annotators")
            visitor.button("Go to your queue").click()
            visitor.sees(visitor.main.locator(".record .text"))
            assert press(visitor, "x") == f"{queue[0]}/"
            assert visitor.page.get_by_test_id("stSidebar").get_by_role("link").count() == 2
            visitor.context.close()
        provider.shutdown()
    sent = b"".join(received)
    assert [item for item in study.snapshot().assignments["item"] if item.encode() in sent] == queue[:2]
    assert b"Benedict" not in sent and b"llm_progress" not in sent
    assert study.records()["annotator"].tolist() == ["Ana"]
    assert study.history()["actor"].iloc[-1] == "Somebody (a@example.org)"


def test_work_goes_only_to_people_who_can_sign_in(screen_of, home):
    screen, study = screen_of("manager"), Study(home / "own.duckdb")
    screen.state["Annotators, design and waves"] = True
    screen.open("plan", "own")
    offered = screen.find("multiselect", "Annotators")[0].options
    assert offered == names_in(SECRETS, "own") and not screen.app.text_area
    study.draw(0.3, pilot=0, seed=1, annotators=["ana", "Nobody"])
    screen.open("annotate", "own")
    assert "“Nobody”, but nobody signs in" in screen.text
    assert screen.find("multiselect", "Split what is left among")[0].value == ["Ana"]
    screen.click("Split the batch")
    assert list(study.status().annotators) == ["Ana"] and "nobody signs in" not in screen.text

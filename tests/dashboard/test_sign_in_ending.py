"""A sign-in that fails, expires or is ended in another tab, against a mock provider."""

import re
import time

import pytest
import streamlit as st

from pages.widgets import sign_in
from seqanno_core import SeqannoError
from seqanno_core.access import SignIns
from seqanno_core.cli.serve import streamlit_command
from seqanno_core.installation import app_folder
from tests.dashboard.browser import Visitor, free_port, running
from tests.dashboard.labelling import shown_item
from tests.dashboard.provider import Provider
from tests.dashboard.screen import Screen
from tests.dashboard.studies import from_template
from tests.dashboard.test_roles import ISSUER, SECRETS, SignedIn


def token(**claims):
    return SignedIn({"is_logged_in": True, "iss": ISSUER, "sub": "listed", "exp": time.time() + 600} | claims)


def test_a_sign_out_ends_that_persons_sign_ins_so_far_and_no_others():
    sign_ins, older, newer, other = SignIns(), token(nonce="a"), token(nonce="b"), token(sub="manager")
    assert all(map(sign_ins.holds, (older, newer, other)))
    sign_ins.sign_out(newer)
    assert [sign_ins.holds(each) for each in (older, newer, other, token(nonce="c"))] == [False, False, True, True]
    assert not any(sign_ins.holds(token(nonce="d", exp=expiry)) for expiry in (time.time() - 1, "never", None))


@pytest.mark.parametrize("ending", ["expiry", "sign-out"])
def test_nothing_is_deleted_or_downloaded_once_a_sign_in_has_ended(home, monkeypatch, ending):
    study, user, downloads = from_template(home), token(), []
    monkeypatch.setattr(st, "user", user)
    monkeypatch.setattr(sign_in, "_sign_ins", SignIns())
    monkeypatch.setattr(st, "download_button", lambda label, make, *_, **__: downloads.append(make))
    screen = Screen("home", secrets=SECRETS)
    screen.set("checkbox", "Delete this study and its labels for good", True)
    assert downloads[-1]()
    if ending == "expiry":
        clock = time.time
        monkeypatch.setattr(time, "time", lambda: clock() + 601)
    else:
        sign_in._sign_ins.sign_out(user)
    with pytest.raises(SeqannoError, match="sign-in has ended"):
        downloads[-1]()
    screen.click("Delete")
    assert study.path.exists()
    screen.open("home", None)
    assert screen.sentences("warning") == [sign_in.EXPIRED if ending == "expiry" else sign_in.SIGNED_OUT]


def test_every_fragment_checks_the_sign_in():
    sources = (app_folder() / "pages").rglob("*.py")
    unchecked = {path.name for path in sources if re.search(r"st\.(fragment|dialog)", path.read_text("utf-8"))}
    assert unchecked == {"sign_in.py", "navigation.py"}  # whose own fragments show nothing


def test_an_answer_given_after_the_sign_in_has_ended_is_saved_once_it_is_renewed(browser, tmp_path):
    port = free_port()
    for folder in (".streamlit", "studies"):
        (tmp_path / folder).mkdir()
    study = from_template(tmp_path / "studies")
    study.draw(0.2, pilot=0, seed=1, annotators=["a@example.org"])
    with Provider() as provider:
        secrets = provider.secrets_toml(f"http://127.0.0.1:{port}", ["a@example.org"])
        (tmp_path / ".streamlit" / "secrets.toml").write_text(secrets)
        with running(streamlit_command("127.0.0.1", port, open_browser=False), port, tmp_path) as url:
            visitor = Visitor(browser, url)
            visitor.skip_animations()
            visitor.open()
            visitor.open("label", "own")
            provider.claims = {"email": "a@example.org"}
            visitor.button("Sign in").click()
            visitor.sees(visitor.main.locator(".record .text"))
            item = shown_item(visitor)

            other_tab = visitor.context.new_page()
            other_tab.goto(url)
            other_tab.get_by_role("button", name="Sign out").wait_for()
            visitor.page.evaluate("window.send = WebSocket.prototype.send; WebSocket.prototype.send = () => {}; 0")
            visitor.page.keyboard.press("2")  # held up on its way, and repeated until the server replies
            other_tab.get_by_role("button", name="Sign out").click()
            other_tab.get_by_role("button", name="Sign in").wait_for()
            visitor.page.evaluate("WebSocket.prototype.send = window.send; 0")
            visitor.sees("You signed out in another tab")
            assert study.records().empty

            provider.refuses = True
            visitor.button("Sign in").click()
            visitor.sees("Sign-in did not succeed")
            provider.refuses = False
            visitor.button("Sign in").click()
            visitor.sees("Your last answer is saved")
            visitor.context.close()
        provider.shutdown()
    assert [f"{key}/" for key in study.records()["item"]] == [item]

"""A sign-in that fails, expires or is ended in another tab, against a mock provider."""

import time

import pytest
import streamlit as st

from pages.widgets import sign_in
from seqanno_core import SeqannoError
from seqanno_core.access import SignIns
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

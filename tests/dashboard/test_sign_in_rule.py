"""Who is admitted, that no page skips the rule, and that a user's own settings cannot undo it. Nothing here listens."""

import ast
import json
import os
import subprocess
import sys

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from seqanno_core import SeqannoError
from seqanno_core.access import AUTH_KEYS, PROTECTIONS, admits, allow_list, email_warning
from seqanno_core.cli import serve
from seqanno_core.installation import app_folder
from tests.dashboard.screen import Screen

AUTH = dict.fromkeys(AUTH_KEYS, "https://seqanno.test/oauth2callback")
ISSUER = "https://login.test/v2.0"
BY_SUBJECT = {"issuer": ISSUER, "subjects": ["Ab1"]}
BY_EMAIL = {"allow": ["A@example.org"]}
SCRIPTS = sorted(path for path in (app_folder() / "pages").glob("*.py") if path.name != "__init__.py")
UNSAFE = {name: not safe for name, safe in PROTECTIONS.items()} | {
    "server.corsAllowedOrigins": ["https://other.test"],
    "server.trustedUserHeaders": {"X-Email": "email"},
}


def listed(access):
    return allow_list({"auth": AUTH, "access": access}, ["seqanno.test"])


@pytest.mark.parametrize(
    ("access", "claims", "admitted"),
    [
        (BY_SUBJECT, {"iss": ISSUER, "sub": "Ab1"}, True),
        (BY_SUBJECT, {"iss": ISSUER, "sub": "ab1"}, False),
        (BY_SUBJECT, {"iss": "https://other.test", "sub": "Ab1"}, False),
        (BY_SUBJECT, {"iss": ISSUER, "sub": "2", "email": "Ab1"}, False),
        (BY_SUBJECT, {}, False),
        (BY_EMAIL, {"email": "a@Example.org"}, True),
        (BY_EMAIL, {"email": "a@example.org", "email_verified": "False"}, False),
        (BY_EMAIL | BY_SUBJECT, {"iss": ISSUER, "sub": "Ab1", "email_verified": False}, True),
    ],
)
def test_who_is_admitted(access, claims, admitted):
    assert admits(listed(access), claims) is admitted


@pytest.mark.parametrize(
    "access",
    [{"subjects": ["1"]}, {"issuer": ISSUER}, *({"issuer": ISSUER, "subjects": bad} for bad in ("1", [1], [" "], []))],
)
def test_a_half_written_list_is_refused(access):
    with pytest.raises(SeqannoError, match=r"secrets\.toml"):
        listed(access)


def test_starting_warns_when_the_list_relies_on_e_mail(monkeypatch, capsys):
    assert email_warning(listed(BY_SUBJECT)) is email_warning(frozenset()) is None
    monkeypatch.setattr(serve, "_read_secrets", lambda: {"auth": AUTH, "access": BY_EMAIL | BY_SUBJECT})
    monkeypatch.setattr(serve, "_check_port", lambda *_: None)
    monkeypatch.setattr(os, "execve", lambda *_: None)
    monkeypatch.setattr(subprocess, "call", lambda *_, **__: 0)
    with pytest.raises(SystemExit):
        serve.serve()
    assert "by e-mail address" in capsys.readouterr().err


def starts_with_the_guard(source):
    steps = [step for step in ast.parse(source).body if not isinstance(step, ast.Import | ast.ImportFrom)]
    steps = [step for step in steps if not isinstance(getattr(step, "value", None), ast.Constant)]
    return bool(steps) and ast.unparse(steps[0]) == "navigation.enter(__file__)"


@pytest.mark.parametrize("source", ["st.text('data')", "st.text('data')\nnavigation.enter(__file__)", ""])
def test_a_page_that_forgets_the_guard_would_be_noticed(source):
    assert SCRIPTS
    assert not starts_with_the_guard(source)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_no_page_skips_sign_in(home, script):
    assert starts_with_the_guard(script.read_text(encoding="utf-8"))
    alone = AppTest.from_file(str(script), default_timeout=120).run()
    assert alone.session_state["deep_link"] == (script.stem, None)
    assert not alone.title

    app = AppTest.from_file(str(app_folder() / "app.py"), default_timeout=120)
    app.secrets.update(auth=AUTH, access=BY_SUBJECT)
    app.session_state["deep_link"] = (script.stem, None)
    app.run()
    assert [button.label for button in app.button] == ["Sign in"]
    assert "admitted" not in app.session_state


@pytest.mark.parametrize("name", UNSAFE)
def test_the_app_shows_nothing_under_an_unsafe_setting(home, monkeypatch, name):
    real = st.get_option
    monkeypatch.setattr(st, "get_option", lambda asked: UNSAFE[name] if asked == name else real(asked))
    screen = Screen("home")
    assert screen.sentences() == screen.sentences("refusal")
    assert name in screen.text
    assert not screen.app.button


PRINT_SETTINGS = f"""
import json, streamlit
from streamlit.web import bootstrap, cli
bootstrap.run = lambda *_, **__: print(json.dumps({{name: streamlit.get_option(name) for name in {list(UNSAFE)}}}))
cli.main()
"""
OWN_CONFIG = """
[server]
enableCORS = false
enableXsrfProtection = false
enableStaticServing = true
enableAgentApi = true
corsAllowedOrigins = ["https://other.test"]
trustedUserHeaders = { X-Email = "email" }
"""
OWN_VARIABLES = {
    "STREAMLIT_SERVER_ENABLE_CORS": "false",
    "STREAMLIT_SERVER_ENABLE_XSRF_PROTECTION": "false",
    "STREAMLIT_SERVER_ENABLE_STATIC_SERVING": "true",
    "STREAMLIT_SERVER_ENABLE_AGENT_API": "true",
    "STREAMLIT_SERVER_CORS_ALLOWED_ORIGINS": "https://other.test",
    "STREAMLIT_SERVER_TRUSTED_USER_HEADERS": '{"X-Email": "email"}',
}


@pytest.mark.parametrize("start", ["seqanno app", "streamlit run"])
def test_a_users_own_settings_do_not_switch_protection_off(tmp_path, monkeypatch, start):
    (tmp_path / ".streamlit").mkdir()
    (tmp_path / ".streamlit" / "config.toml").write_text(OWN_CONFIG)
    monkeypatch.setenv("HOME", str(tmp_path))
    arguments = ["run", str(app_folder() / "app.py")]
    if start == "seqanno app":
        for name, value in OWN_VARIABLES.items():
            monkeypatch.setenv(name, value)
        command = serve.streamlit_command("127.0.0.1", 8501, open_browser=False)
        arguments = command[command.index("run") :]
    command = [sys.executable, "-c", PRINT_SETTINGS, *arguments]
    printed = subprocess.check_output(command, cwd=tmp_path, env=serve.streamlit_environment(), timeout=120)
    assert json.loads(printed) == PROTECTIONS | {"server.corsAllowedOrigins": [], "server.trustedUserHeaders": {}}

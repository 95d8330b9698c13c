"""Who may reach the dashboard. No test here listens beyond loopback."""

import socket
import tomllib

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from seqanno_core import SeqannoError
from seqanno_core.cli.serve import AUTH_KEYS, allow_list, app_folder, serve, streamlit_command
from tests.dashboard.screen import PAGES, Screen
from tests.dashboard.studies import from_template

AUTH = dict.fromkeys(AUTH_KEYS, "https://seqanno.test/oauth2callback")


@pytest.fixture(autouse=True)
def no_secrets(tmp_path, monkeypatch):
    st.get_option("server.address")  # Streamlit reads its settings once, and must do so in the checkout
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "", "192.0.2.1", "seqanno.test", "localhost.test"])
def test_the_command_refuses_to_serve_beyond_loopback_without_sign_in(address):
    with pytest.raises(SeqannoError, match="sign-in is not set up"):
        streamlit_command(address, 8501, open_browser=False)


@pytest.mark.parametrize(
    "option",
    [
        {"server.address": "0.0.0.0"},
        {"server.address": None},
        {"server.allowedHosts": []},
        {"server.allowedHosts": ["localhost", "seqanno.test"]},
    ],
)
def test_the_app_refuses_too_when_streamlit_is_started_directly(home, option, monkeypatch):
    from_template(home)
    real = st.get_option
    monkeypatch.setattr(st, "get_option", lambda name: option.get(name, real(name)))
    screen = Screen("home")
    assert screen.sentences() == screen.sentences("refusal")
    assert "sign-in is not set up" in screen.text
    assert not screen.app.button


@pytest.mark.parametrize(
    "secrets",
    [
        {"auth": AUTH},
        {"auth": AUTH, "access": {"allow": []}},
        {"auth": AUTH, "access": {"allow": "a@example.org"}},
        {"auth": AUTH, "access": {"allow": ["*"]}},
        {"auth": AUTH | {"cookie_secret": ""}, "access": {"allow": ["a@example.org"]}},
        {"access": {"allow": ["a@example.org"]}},
    ],
)
def test_sign_in_that_is_half_set_up_is_refused_even_on_loopback(secrets):
    with pytest.raises(SeqannoError, match=r"secrets\.toml"):
        allow_list(secrets, ["127.0.0.1"])


def test_with_sign_in_only_the_public_name_and_loopback_are_accepted_as_hosts(tmp_path):
    (tmp_path / ".streamlit").mkdir()
    lines = ["[auth]", *(f'{key} = "{value}"' for key, value in AUTH.items()), "[access]", 'allow = ["a@example.org"]']
    (tmp_path / ".streamlit" / "secrets.toml").write_text("\n".join(lines))
    command = streamlit_command("0.0.0.0", 8501, open_browser=False)
    hosts = {part.partition("=")[2] for part in command if "allowedHosts" in part}
    assert hosts == {"seqanno.test", "127.0.0.1", "localhost", "::1"}


def test_a_port_in_use_gets_a_plain_message():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SeqannoError, match="--port"):
        serve(port=taken.getsockname()[1], open_browser=False)


def test_the_settings_beside_the_app_send_nothing_out():
    settings = tomllib.loads((app_folder() / ".streamlit" / "config.toml").read_text())
    assert allow_list({}, [settings["server"]["address"], *settings["server"]["allowedHosts"]]) == frozenset()
    assert settings["browser"]["gatherUsageStats"] is False
    assert (settings["client"]["showErrorDetails"], settings["client"]["showErrorLinks"]) == ("none", False)


def test_every_script_in_the_pages_folder_shows_nothing_until_the_app_has_admitted_the_visitor(home):
    scripts = sorted(set(app_folder().glob("pages/*.py")) - {app_folder() / "pages" / "__init__.py"})
    assert [script.stem for script in scripts] == sorted(PAGES)
    for script in scripts:
        alone = AppTest.from_file(str(script), default_timeout=120).run()
        assert alone.session_state["deep_link"] == (script.stem, None)
        assert not alone.title

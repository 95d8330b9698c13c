"""The consent guard. No test here opens a connection or looks a name up, and one that tried would fail."""

import socket
import urllib.request

import pytest

from seqanno_core import Scorer, SeqannoError
from seqanno_core.cli import main
from seqanno_core.scoring import Destination, Server, offered_servers, visitors_set_addresses

LOCAL = "http://127.0.0.1:11434/v1"
ELSEWHERE = [
    "https://models.example/v1",
    "http://192.0.2.7:8000/v1",
    "http://0.0.0.0:8000/v1",
    "http://[2001:db8::1]/v1",
    "http://localhost.example/v1",
    "http://127.0.0.1.example/v1",
    "http://2130706433/v1",
]


@pytest.fixture(autouse=True)
def _no_network(monkeypatch):
    attempts = []
    monkeypatch.setattr(urllib.request, "getproxies", dict)

    def forbidden(*arguments, **options):
        attempts.append(arguments)
        raise AssertionError("the network was used")

    for name in ("socket", "create_connection", "getaddrinfo", "gethostbyname"):
        monkeypatch.setattr(socket, name, forbidden)
    yield
    assert attempts == []


@pytest.mark.parametrize("url", [LOCAL, "http://LOCALHOST:8080/v1/", "http://[::1]:8000/v1", "https://127.0.0.2/a/v1"])
def test_loopback_needs_no_consent(url):
    assert not Scorer(url, "cloudy-7b").leaves


@pytest.mark.parametrize(
    ("url", "model"), [*((url, "m") for url in ELSEWHERE), (LOCAL, "gpt-oss:120b-cloud"), (LOCAL, "glm:CLOUD ")]
)
def test_anything_else_needs_consent_that_says_that_notes_will_leave(url, model):
    for unclear in (False, "no", None):
        with pytest.raises(SeqannoError, match="The notes will leave this computer"):
            Scorer(url, model, allow_remote=unclear)
    assert Scorer(url, model, allow_remote=True).leaves


def test_consent_names_the_host_and_says_if_the_way_is_unencrypted():
    assert Destination.of(ELSEWHERE[0]).departure("m").endswith("for models.example.")
    assert Destination.of(ELSEWHERE[1]).departure("m").endswith("for 192.0.2.7, unencrypted.")


@pytest.mark.parametrize(
    "url",
    [
        "",
        "127.0.0.1:11434/v1",
        "http://127.0.0.1:11434",
        "http://127.0.0.1:99999/v1",
        "file:///v1",
        "http://127.0.0.1:secret@models.example/v1",
        "http://models.example\\@127.0.0.1/v1",
        "http://models.example#.localhost/v1",
        "http://127.0.0.1/v1?key=secret",
        "http://127.0.0.1\n.example/v1",
    ],
)
def test_a_doubtful_address_is_refused_even_with_consent_and_not_repeated(url):
    with pytest.raises(SeqannoError, match="address") as refusal:
        Scorer(url, "m", allow_remote=True)
    assert "secret" not in str(refusal.value)


def test_the_command_has_no_default_address_and_sends_nothing_without_consent(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENAI_BASE_URL", LOCAL)
    line = ["silver", "notes.csv", "out.csv", "--spec", "spec.toml", "--model", "m"]
    with pytest.raises(SystemExit):
        main(line)
    assert "--url" in capsys.readouterr().err
    assert main([*line, "--url", ELSEWHERE[0]]) == 1
    assert "The notes will leave this computer for models.example" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_only_the_operator_sets_addresses_on_a_shared_dashboard():
    listed = {"model_server": [{"url": f"{LOCAL}/", "key": "secret", "models": ["m"]}]}
    assert visitors_set_addresses({})
    assert not any(map(visitors_set_addresses, [{"auth": {}}, {"access": {}}, listed]))
    assert offered_servers(listed) == [Server(LOCAL, "secret", ("m",), allow_remote=False)]
    assert "secret" not in repr(offered_servers(listed)) + repr(Scorer(LOCAL, "m", key="secret"))


@pytest.mark.parametrize("entry", [{}, LOCAL, {"url": LOCAL, "allow_remote": "false"}, {"url": LOCAL, "model": "m"}])
def test_a_slip_in_the_operators_list_is_refused(entry):
    with pytest.raises(SeqannoError, match="Model server 2 is not set up correctly"):
        offered_servers({"model_server": [{"url": LOCAL}, entry]})

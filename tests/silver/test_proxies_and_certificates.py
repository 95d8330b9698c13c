"""The way to a server. Names under .example appear only in sentences; every connection is to a mock on loopback."""

import ipaddress
import os
import ssl
import urllib.request
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from seqanno_core import SeqannoError
from seqanno_core.scoring import Destination
from tests.silver.mock_server import MockServer, error
from tests.silver.notes_only import score

PROXY = "http://ada:secret@proxy.example:3128"


@pytest.fixture(autouse=True)
def _no_settings(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("SSL_CERT_"):
            monkeypatch.delenv(name)


def consent(url):
    return Destination.of(url).departure("m")


def test_the_consent_names_the_proxy_without_its_password(monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", PROXY)
    assert consent("https://models.example/v1").endswith("for models.example, through the proxy proxy.example:3128.")
    assert "proxy" not in consent("http://models.example/v1")


@pytest.mark.parametrize(
    ("host", "exceptions"),
    [
        ("gpu.office.example", "other.example, .office.example"),
        ("gpu.office.example", "*.office.example"),
        ("gpu.office.example", "other.example,*"),
        ("gpu.example:8000", "gpu.example:8000"),
        ("192.0.2.7:8000", "192.0.2.0/24"),
        ("[2001:db8::1]:8000", "2001:db8::1"),
    ],
)
def test_an_exception_is_reached_directly(monkeypatch, host, exceptions):
    monkeypatch.setenv("ALL_PROXY", PROXY)
    monkeypatch.setenv("NO_PROXY", "notoffice.example,198.51.100.0/24")
    assert "proxy" in consent(f"http://{host}/v1")
    monkeypatch.setenv("NO_PROXY", exceptions)
    assert "proxy" not in consent(f"http://{host}/v1")


@pytest.mark.parametrize("is_exception", [True, False])
def test_the_systems_proxy_is_used_unless_the_system_makes_an_exception(mock, tmp_path, monkeypatch, is_exception):
    """As on Windows and macOS, where neither is in the environment. The mock stands in for another computer."""
    with MockServer() as proxy:
        monkeypatch.setattr(Destination, "is_loopback", False)
        monkeypatch.setattr(urllib.request, "getproxies", lambda: {"http": proxy.url.removesuffix("/v1")})
        monkeypatch.setattr(urllib.request, "proxy_bypass", lambda host: is_exception)
        assert ("proxy" in consent(mock.url)) != is_exception
        score(mock, tmp_path, ["note"], allow_remote=True)
        assert (mock.notes, proxy.notes) == ((["note"], []) if is_exception else ([], ["note"]))
        if not is_exception:
            proxy.respond = lambda request: error(407)
            with pytest.raises(SeqannoError, match="proxy settings"):
                score(mock, tmp_path, ["another"], allow_remote=True)


def own_certificate(path):
    """Signed by itself, for loopback, and in one file with its key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), timedelta(days=1)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(loopback, critical=False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + secret)
    return path


def test_an_unknown_certificate_is_named_as_the_cause_and_works_once_it_is_trusted(tmp_path, monkeypatch):
    certificate, tls = own_certificate(tmp_path / "own.pem"), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate)
    with MockServer(tls=tls) as server:
        with pytest.raises(SeqannoError, match="certificate is not trusted"):
            score(server, tmp_path, ["note"])
        assert server.requests == []
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert score(server, tmp_path, ["note"]).scored == 1

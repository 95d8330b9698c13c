"""A mock OpenID Connect provider on loopback, which signs in whoever `claims` describes."""

import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import RSAKey

CLIENT = "seqanno-test"


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.key = RSAKey.generate_key(2048, {"kid": "test"})
        self.claims = {}
        self.refuses = False
        self.nonces = {}
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def secrets_toml(self, app_url, allow):
        return f"""
[auth]
redirect_uri = "{app_url}/oauth2callback"
cookie_secret = "{secrets.token_hex(32)}"
client_id = "{CLIENT}"
client_secret = "{secrets.token_hex(8)}"
server_metadata_url = "{self.url}/.well-known/openid-configuration"

[access]
allow = {json.dumps(allow)}
"""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address, provider = urlsplit(self.path), self.server
        if address.path == "/authorize":
            query, code = dict(parse_qsl(address.query)), secrets.token_hex(8)
            provider.nonces[code] = query["nonce"]
            self.send_response(302)
            outcome = {"error": "access_denied"} if provider.refuses else {"code": code}
            self.send_header("Location", f"{query['redirect_uri']}?{urlencode(outcome | {'state': query['state']})}")
            self.end_headers()
        elif address.path == "/keys":
            self.reply(keys=[provider.key.as_dict(private=False)])
        else:
            self.reply(
                issuer=provider.url,
                authorization_endpoint=f"{provider.url}/authorize",
                token_endpoint=f"{provider.url}/token",
                jwks_uri=f"{provider.url}/keys",
                id_token_signing_alg_values_supported=["RS256"],
            )

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        provider, now = self.server, int(time.time())
        claims = {"iss": provider.url, "aud": CLIENT, "sub": "1", "iat": now, "exp": now + 3600}
        claims |= {"nonce": provider.nonces.pop(form["code"]), **provider.claims}
        token = jwt.encode({"alg": "RS256", "kid": "test"}, claims, provider.key)
        self.reply(access_token="unused", token_type="Bearer", id_token=token)

    def reply(self, **body):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *args):
        """Keep the test output quiet."""

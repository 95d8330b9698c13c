"""A stand-in for an OpenAI-compatible model server, on loopback, that can be told to fail in each known way.

    with MockServer() as server:                      # labels each note by a hash of its text
        study.score(Scorer(server.url, "mock"))

    MockServer(lambda request: answer("2"))           # or say what to answer
    MockServer(in_turn(error(429), answer("1")))      # or give a reply for each attempt at a note

It reads no note for its meaning, so its scores are simulated.
"""

import json
import math
import threading
import zlib
from collections import Counter
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

MODELS = ["mock", "other mock"]


@dataclass(frozen=True)
class Request:
    path: str
    headers: dict
    body: dict
    attempt: int
    """How often this note has been sent, this time included."""

    @property
    def note(self):
        return self.body["messages"][-1]["content"]

    @property
    def levels(self):
        """Those that the schema allows; none for a free number."""
        return self.body["response_format"]["json_schema"]["schema"]["properties"]["label"].get("enum", [])


@dataclass(frozen=True)
class Reply:
    body: object
    """JSON, or bytes to send as they are. None drops the connection."""
    status: int = 200
    headers: dict = field(default_factory=dict)
    delay: float = 0.0


def completion(content, *, finish="stop", tokens=None, prompt_tokens=None, delay=0.0, **message):
    """`tokens` lists each token with the chances of the likeliest at its place: ("2", {"2": 0.7, "1": 0.3})."""
    choice = {"message": {"role": "assistant", "content": content, **message}, "finish_reason": finish}
    if tokens:
        choice["logprobs"] = {"content": [_token(text, chances) for text, chances in tokens]}
    usage = {"usage": {"prompt_tokens": prompt_tokens}} if prompt_tokens else {}
    return Reply({"choices": [choice], **usage}, delay=delay)


def _token(text, chances):
    listed = [{"token": token, "logprob": math.log(chance)} for token, chance in chances.items()]
    return {"token": text, "logprob": math.log(chances.get(text, 1e-4)), "top_logprobs": listed}


def answer(label, chances=None, **details):
    """A well-formed answer, with the chances of its label's one token if they are given."""
    tokens = chances and [('{"label": "', {'{"label": "': 1}), (label, chances), ('"}', {'"}': 1})]
    return completion(json.dumps({"label": label}), tokens=tokens, **details)


def error(status, message="failed", headers=None, **fields):
    return Reply({"error": {"message": message, **fields}}, status, headers or {})


def in_turn(*replies):
    """The n-th attempt at a note gets the n-th reply, and any later one the last."""
    return lambda request: replies[min(request.attempt, len(replies)) - 1]


def by_hash(request):
    """A level that depends on the model and the note, with a fifth of the chance on its neighbour."""
    number = zlib.crc32(f"{request.body['model']}/{request.note}".encode())
    if not request.levels:
        schema = request.body["response_format"]["json_schema"]["schema"]["properties"]["label"]
        low = schema.get("minimum", schema.get("maximum", 1) - 1)
        return answer(low + (schema.get("maximum", low + 1) - low) * (number % 5) / 4)
    place = number % len(request.levels)
    label, neighbour = request.levels[place], request.levels[place - 1 if place else 1]
    return answer(label, {label: 0.8, neighbour: 0.2})


def reasons_for(tokens):
    """A model that cannot stop reasoning, and answers "2" if the limit leaves it room."""

    def respond(request):
        if request.body.get("max_tokens", request.body.get("max_completion_tokens", math.inf)) <= tokens:
            return completion("", finish="length", reasoning="Let me think")
        return answer("2", reasoning="Let me think")

    return respond


class MockServer:
    """`respond` turns a `Request` into a `Reply`, and may be replaced while the server runs."""

    def __init__(self, respond=by_hash, tls=None):
        self.respond = respond
        self.requests = []
        self.most_at_once = 0
        self._at_once, self._attempts = 0, Counter()
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.mock = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}/v1"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def notes(self):
        return [request.note for request in self.requests]

    def reply_to(self, path, headers, body):
        with self._lock:
            note = body["messages"][-1]["content"]
            self._attempts[note] += 1
            request = Request(path, headers, body, self._attempts[note])
            self.requests.append(request)
            self._at_once += 1
            self.most_at_once = max(self.most_at_once, self._at_once)
        try:
            reply = self.respond(request)
            self._closing.wait(reply.delay)
            return reply
        finally:
            with self._lock:
                self._at_once -= 1


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def handle_error(self, request, client_address):
        """A client that has timed out is no longer there to be written to."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        listing = {"object": "list", "data": [{"id": name} for name in MODELS]}
        self._send(Reply(listing) if self.path == "/v1/models" else error(404))

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        headers = {name.lower(): value for name, value in self.headers.items()}
        self._send(self.server.mock.reply_to(self.path, headers, body))

    def _send(self, reply):
        if reply.body is None:
            return
        content = reply.body if isinstance(reply.body, bytes) else json.dumps(reply.body).encode()
        self.send_response(reply.status)
        for name, value in {
            "Content-Type": "application/json",
            "Content-Length": len(content),
            **reply.headers,
        }.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *arguments):
        pass

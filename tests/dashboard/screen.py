"""The dashboard run in this process by Streamlit's AppTest, which is much quicker than a browser."""

import html
import json
import re
from functools import cache
from uuid import uuid4

from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest

from seqanno_core.cli.serve import app_folder

PAGES = [
    "home",
    "data",
    "silver",
    "uncertainty",
    "plan",
    "annotate",
    "label",
    "results",
    "suggest",
    "audit",
    "rehearse",
]

# Each AppTest would read the metadata of every installed package anew, which takes longer than most pages do.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


class Screen:
    """`state` holds the tabs and folds to keep open, which AppTest cannot click."""

    def __init__(self, page, study=None, secrets=None, **state):
        self.state, self.secrets = state, secrets or {}
        self.open(page, study)

    def open(self, page, study):
        """In a new session: after its first run, AppTest stays on its page and no longer goes through app.py."""
        self.app = AppTest.from_file(str(app_folder() / "app.py"), default_timeout=120)
        self.app.secrets.update(self.secrets)
        self.app.session_state["deep_link"] = (page, study)
        self.run()

    def run(self, widgets=None):
        for key, value in self.state.items():
            self.app.session_state[key] = value
        if widgets:
            self.app._run(widgets)
        else:
            self.app.run()
        assert not self.app.exception

    def find(self, kind, label):
        return [widget for widget in self.app.get(kind) if widget.label == label]

    def set(self, kind, label, value, index=0):
        self.find(kind, label)[index].set_value(value)
        self.run()

    def click(self, label):
        self.set("button", label, True)

    def slide(self, **to):
        """Let go of Plan's sliders, with the message that the browser sends. AppTest has no public way to do it."""
        widgets, move = self.app._tree.get_widget_states(), {"id": uuid4().hex, "token": self.live["token"], "to": to}
        widgets.widgets.add(id=self._sliders[0].proto.id, json_value=json.dumps({"move": move}))
        self.run(widgets)

    @property
    def _sliders(self):
        return [part for part in self.app.get("bidi_component") if part.key == "live-sliders"]

    @property
    def live(self):
        """All that Plan's sliders are given. Its `frame` is what they show until one is moved."""
        return json.loads(self._sliders[0].proto.json)

    def upload(self, label, name, content):
        self.set("file_uploader", label, (name, content, "application/octet-stream"))

    def sentences(self, kind=""):
        found = (re.fullmatch(r'<div class="(.*?)".*?>(.*)</div>', e.proto.body, re.S) for e in self.app.get("html"))
        said = [(match[1], html.unescape(match[2])) for match in found if match]
        if self._sliders:
            frame = self.live["frame"]
            said[:0] = [(frame["kind"], frame["sentence"]), ("spoken", frame["budget"]["spoken"])]
            said[2:2] = [("saving", frame["saving"])] if frame["saving"] else []
        return [sentence for classes, sentence in said if kind in classes]

    @property
    def title(self):
        return self.app.title[0].value

    @property
    def text(self):
        return "\n".join(self.sentences())

    @property
    def answer(self):
        (sentence,) = self.sentences("answer")
        return sentence

    @property
    def figures(self):
        """The words and numbers of the large figures."""
        rows = [each.proto.body for each in self.app.get("html") if each.proto.body.startswith("<dl")]
        return html.unescape(re.sub(r"(<[^>]*>)+", " ", "".join(rows))).strip()

    @property
    def primary(self):
        buttons = [*self.app.button, *self.app.get("download_button")]
        return [button.label for button in buttons if button.proto.type == "primary"]

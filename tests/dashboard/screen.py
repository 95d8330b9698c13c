"""The dashboard run in this process by Streamlit's AppTest, which is much quicker than a browser."""

import html
import re
from functools import cache

from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest

from seqanno_core.cli.serve import app_folder

PAGES = ["home", "data", "silver", "uncertainty", "plan", "annotate", "results", "audit", "rehearse"]

# Each AppTest would read the metadata of every installed package anew, which takes longer than most pages do.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


class Screen:
    """`state` holds the tabs and folds to keep open, which AppTest cannot click."""

    def __init__(self, page, study=None, **state):
        self.state = state
        self.app = AppTest.from_file(str(app_folder() / "app.py"), default_timeout=120)
        self.open(page, study)

    def open(self, page, study):
        self.app.session_state["deep_link"] = (page, study)
        self.run()

    def run(self):
        for key, value in self.state.items():
            self.app.session_state[key] = value
        self.app.run()
        assert not self.app.exception

    def find(self, kind, label):
        return [widget for widget in self.app.get(kind) if widget.label == label]

    def set(self, kind, label, value, index=0):
        self.find(kind, label)[index].set_value(value)
        self.run()

    def click(self, label):
        self.set("button", label, True)

    def upload(self, label, name, content):
        self.set("file_uploader", label, (name, content, "application/octet-stream"))

    def sentences(self, kind=""):
        found = (re.fullmatch(r'<div class="(.*?)".*?>(.*)</div>', e.proto.body, re.S) for e in self.app.get("html"))
        return [html.unescape(match[2]) for match in found if match and kind in match[1]]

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
    def primary(self):
        buttons = [*self.app.button, *self.app.get("download_button")]
        return [button.label for button in buttons if button.proto.type == "primary"]

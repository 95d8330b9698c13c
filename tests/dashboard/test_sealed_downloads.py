"""A report or brief from the dashboard is sealed, so that an export replaces it only while it is unedited."""

import pytest

from pages.widgets import show
from seqanno_core import SeqannoError, Study
from tests.dashboard.screen import Screen


@pytest.mark.parametrize(("page", "label"), [("audit", "Download the report"), ("plan", "Download the one-page brief")])
def test_an_edited_download_is_kept(home, monkeypatch, page, label):
    study, offered = Study.from_sample(home / "sample.duckdb", "notes"), {}
    monkeypatch.setattr(show, "download", lambda name, make, *_, **__: offered.update({name: make}))
    Screen(page, "sample", **{"Scenarios and the one-page brief": True})
    content, out = offered[label](), home / "download.html"

    out.write_bytes(content.replace(b"</body>", b"<p>My remarks.</p></body>"))
    with pytest.raises(SeqannoError, match="was kept"):
        study.report(out)
    out.write_bytes(content)
    study.report(out)

"""Each page on a phone in dark mode, and the meeting's pages on a projector in light mode."""

import pytest

from tests.copies import copied

PAGES = ("Data", "Silver", "Uncertainty", "Plan", "Annotate", "Results", "Audit", "Rehearse", "Home")
NOT_OURS = {"scrollable-region-focusable"}  # only Streamlit's own widgets scroll


@pytest.mark.parametrize(
    ("width", "scheme", "pages"), [(390, "dark", PAGES), (1280, "light", ("Plan", "Results", "Audit"))]
)
def test_no_page_overflows_or_has_a_serious_accessibility_fault(
    visitor, studies, finished_outreach, width, scheme, pages
):
    from axe_playwright_python.sync_playwright import Axe

    copied(finished_outreach, studies)
    visitor.page.emulate_media(color_scheme=scheme)
    visitor.page.set_viewport_size({"width": width, "height": 800})
    for page in pages:
        visitor.open("" if page == "Home" else page.lower(), "sample")
        visitor.settle()
        violations = Axe().run(visitor.page).response["violations"]
        serious = {each["id"] for each in violations if each["impact"] in ("serious", "critical")}
        assert serious <= NOT_OURS, page
        assert visitor.main.evaluate("main => main.scrollWidth <= main.clientWidth"), page

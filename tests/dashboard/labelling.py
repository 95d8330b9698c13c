"""Working “Read and label” in a browser."""

from playwright.sync_api import expect

from tests.dashboard.browser import PATIENCE


def shown_card(visitor):
    return visitor.main.locator("[data-card]")


def shown_item(visitor):
    """The key of the record on the page, then / and the note's number if it has one; "" when there is none."""
    return shown_card(visitor).get_attribute("data-card")


def begin(visitor, study, name):
    visitor.open("label", study)
    visitor.settle()
    visitor.main.get_by_role("textbox").fill(name)
    visitor.button("Start labelling").click()
    visitor.sees(visitor.main.locator(".record .text"))
    visitor.settle()
    return visitor


def moves_on(visitor, item):
    expect(shown_card(visitor)).not_to_have_attribute("data-card", item, timeout=PATIENCE * 1000)


def press(visitor, keys):
    """Press keys of which the last leads to another record; returns the record that they were pressed on."""
    item = shown_item(visitor)
    for key in keys:
        visitor.page.keyboard.press(key)
    moves_on(visitor, item)
    return item

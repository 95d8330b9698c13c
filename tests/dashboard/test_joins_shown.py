"""A join that the user did not name is on the page before a study is made with it."""

from tests.dashboard.screen import Screen
from tests.files.helpers import as_xlsx
from tests.files.test_joins import tabs


def test_the_set_up_shows_a_repeat_groups_join_as_soon_as_the_file_is_read(home):
    screen = Screen("data")
    screen.click("Next")
    screen.upload("Table or log of notes", "form.xlsx", as_xlsx(tabs()).content)
    assert 'whose "_index" is its "_parent_index"' in screen.text
    screen.click("Next")
    assert screen.find("selectbox", "Who is the row about?")[0].value == "client"

"""Returned workbooks, as annotators might leave them."""

import io

import openpyxl

from seqanno_core.files.read.table import Upload
from tests.files.helpers import as_xlsx, saved


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def workbook(tabs, hidden=()):
    book = opened(as_xlsx(tabs).content)
    for title in hidden:
        book[title].sheet_state = "hidden"
    return Upload("team.xlsx", saved(book).content)

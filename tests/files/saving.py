"""A frame of texts, saved in each format that is read."""

import gzip
import html
import io
import json
import tempfile
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import pyreadstat
import xlwt

from seqanno_core import Upload

_NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
)


def rows_of(frame):
    return [list(frame.columns), *frame.fillna("").to_numpy().tolist()]


def csv_bytes(frame):
    return frame.to_csv(index=False).encode()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records).encode()


def html_bytes(frame):
    cells = ["".join(f"<td>{html.escape(cell).replace(chr(10), '<br>')}" for cell in row) for row in rows_of(frame)]
    return f"<html><style>td {{}}</style><h1>Report</h1><table><tr>{'<tr>'.join(cells)}</table>".encode()


def xls_bytes(frame):
    book, stream = xlwt.Workbook(), io.BytesIO()
    tab = book.add_sheet("Data")
    for number, row in enumerate(rows_of(frame)):
        for place, cell in enumerate(row):
            tab.write(number, place, cell)
    book.save(stream)
    return stream.getvalue()


def ods_with(rows):
    table = f'<table:table table:name="Data">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {_NAMESPACES}>{body}</office:document-content>",
        }
    )


def ods_cell(text, repeats=1):
    lines = "".join(f"<text:p>{escape(line)}</text:p>" for line in text.split("\n"))
    kind = ' office:value-type="string"' if text else ""
    return f'<table:table-cell table:number-columns-repeated="{repeats}"{kind}>{lines * bool(text)}</table:table-cell>'


def ods_bytes(frame):
    return ods_with(
        "".join(f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in rows_of(frame))
    )


def by_pyreadstat(writer, frame, **options):
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, writer)(frame, str(Path(folder) / "file"), **options)
        return (Path(folder) / "file").read_bytes()


IN_PROCESS = {
    "JSON Lines": lambda frame: frame.to_json(orient="records", lines=True).encode(),
    "JSON": lambda frame: frame.to_json(orient="records", indent=1, force_ascii=False).encode("utf-16"),
    "JSON in an object": lambda frame: b'{"count": 3, "rows": %b}' % frame.to_json(orient="records").encode(),
    "JSON by column": lambda frame: frame.to_json().encode(),
    "JSON, split": lambda frame: frame.to_json(orient="split").encode(),
    "HTML": html_bytes,
    "gzip": lambda frame: gzip.compress(csv_bytes(frame), mtime=0),
    "zip": lambda frame: zipped({"__MACOSX/._t": b"\0\5", "guide.pdf": b"%PDF-1", "out/t.csv": csv_bytes(frame)}),
}
BY_A_HELPER = {
    "XLS": xls_bytes,
    "ODS": ods_bytes,
    "SPSS": lambda frame: by_pyreadstat("write_sav", frame.fillna("")),
    "Stata": lambda frame: by_pyreadstat("write_dta", frame.fillna("")),
    "SAS": lambda frame: by_pyreadstat("write_xport", frame.fillna("")),
}


def saved_as(kind, frame):
    return Upload("export.dat", (IN_PROCESS | BY_A_HELPER)[kind](frame))

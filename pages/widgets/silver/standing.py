"""What silver labels a study has, where they came from and what they are worth."""

import numpy as np

from pages.widgets import show, text, work
from seqanno_core import Snapshot, scoring
from seqanno_core.report.figures.audit_charts import score_spread
from seqanno_core.silver import wording as say


def show_standing(snapshot: Snapshot) -> None:
    names, data = snapshot.panel.names.silver, snapshot.problem.data
    if not names:
        text.answer(say.NO_SILVER_YET)
        return
    covered = (~np.isnan(data.silver)).any(-1) & data.open
    text.answer(say.standing(names, int(covered.sum()), int(data.open.sum())))
    if late := snapshot.late_silver:
        text.warning(f"{late.cause} {late.advice}")
    if sentence := work.wait("Weighing the silver labels", lambda: scoring.worth_sentence(snapshot)):
        text.plain(sentence)
    for origin in scoring.present_origins(snapshot.history, snapshot.spec):
        text.aside(origin.sentence)
        if problems := scoring.blanks_of(snapshot.history, origin):
            text.aside(say.left_blank(origin.column, problems))


def spread(snapshot: Snapshot) -> None:
    data = snapshot.problem.data
    if np.isnan(data.silver).all():
        return
    show.chart(score_spread(dict(zip(snapshot.panel.names.silver, data.silver[data.present].T, strict=True))), "spread")

"""Many simulated studies, each planned, drawn, labelled and estimated as a real one is."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.panel import Names
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.design.registry import Design
from seqanno_core.method.sampling.waves import USUAL_WAVES, Waves
from seqanno_core.report.sentences import simulation_sentences as say
from seqanno_core.simulate.fitted.simulator import Simulator
from seqanno_core.simulate.fitted.tables import simulate_study
from seqanno_core.simulate.rehearsal import Rehearsal


@dataclass(frozen=True)
class Runs:
    """All that a worker is sent. Every budget and design is tried on the same tables, which sharpens comparisons."""

    simulator: Simulator
    names: Names
    cells: list[tuple[Design, float]]
    pilot: float | None
    truth: dict[int, float]
    """By place among the problem's figures."""
    learners: dict[str, Any]
    waves: Waves = USUAL_WAVES
    double_share: float = 0.0
    """Second readings take their part of each budget. Their answers are not simulated."""

    def __call__(self, seeds: np.ndarray) -> pd.DataFrame:
        return pd.concat(rows for seed in seeds.tolist() for rows in self._run(seed))

    def _run(self, seed: int) -> list[pd.DataFrame]:
        problem, answers = simulate_study(self.simulator, np.random.default_rng(seed))
        rehearsal, rows = Rehearsal(Analysis(problem, **self.learners), answers, self.names), []
        for design, budget in self.cells:
            for_records = min(budget / (1 + self.double_share), 1.0)
            try:
                sample = rehearsal.draw(for_records, design, self.pilot, seed, waves=self.waves)
                figures = rehearsal.estimate(sample).figures.iloc[list(self.truth)]
            except SeqannoError as refusal:  # on its own, it would read as if it were about the real study
                raise SeqannoError(say.run_refused(budget, str(refusal))) from None
            labels = int((sample.drawn & problem.data.buyable).sum()) * (1 + self.double_share)
            rows.append(figures.assign(design=design, budget=budget, truth=list(self.truth.values()), labels=labels))
        return rows


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """From a row a run to one for each design, budget and figure, with Monte Carlo standard errors.

    A difference is found if its interval lies wholly on the true side of 0, or on either side where the truth is 0.
    """
    found = ((rows["low"] > 0) & (rows["truth"] >= 0)) | ((rows["high"] < 0) & (rows["truth"] <= 0))
    judged = rows.assign(
        power=found.astype(float).where(rows["target"] != "value"),
        coverage=rows["truth"].between(rows["low"], rows["high"]).astype(float),
        width=rows["high"] - rows["low"],
        rmse=(rows["estimate"] - rows["truth"]) ** 2,
    )
    cells = judged.groupby(["design", "budget", "policy", "target", "truth"], sort=False)
    summary = cells[["power", "coverage", "width", "rmse", "labels"]].mean()
    summary["rmse"], summary["runs"] = np.sqrt(summary["rmse"]), cells.size()
    return summary.join(cells[["power", "coverage", "width"]].sem().add_suffix("_se")).reset_index()

"""The tables of the validity benchmark. Figures in brackets are Monte Carlo standard errors."""

import numpy as np
import pandas as pd

from benchmarks.tables import markdown
from benchmarks.worlds.world import World


def worlds(described: dict[str, World], results: dict[str, pd.DataFrame]) -> str:
    lines = [
        [name, f"{described[name].units:,}", f"{described[name].budget:.0%}", _bias(rows), *_shares(rows)]
        for name, rows in results.items()
    ]
    kinds = list(dict.fromkeys(world.kind for world in described.values()))
    for kind in kinds:
        pooled = pd.concat(rows for name, rows in results.items() if described[name].kind == kind)
        lines.append([f"**All {kind}**" if len(kinds) > 1 else "**All**", "", "", "", *_shares(pooled)])
    if len(kinds) > 2:
        lines.append(["**All**", "", "", "", *_shares(pd.concat(results.values()))])
    return markdown(
        ["World", "Units", "Budget", "Bias", "Coverage", "Warn", "Fail", "Wrong and passed", "Tables"], lines
    )


def peer(results: dict[str, pd.DataFrame]) -> str:
    lines, logs, variances = [], [], []
    for name, rows in results.items():
        ours, theirs = rows["error"] ** 2, rows["their_error"] ** 2
        ratio = np.sqrt(ours.mean() / theirs.mean())
        error = (ours / ours.mean() - theirs / theirs.mean()).sem() / 2  # of log ratio, by the delta method
        times = rows["time"].mean(), rows["their_time"].mean()
        errors = (f"{np.sqrt(each.mean()):.3f}" for each in (ours, theirs))
        lines.append(
            [name, *errors, f"{ratio:.2f} ({ratio * error:.2f})", *(f"{time:.2f}" for time in times), len(rows)]
        )
        logs.append(np.log([ratio, *times]))
        variances.append(error**2)
    ratio, *times = np.exp(np.mean(logs, axis=0))
    error = ratio * np.sqrt(sum(variances)) / len(variances)
    lines.append(["**Geometric mean**", "", "", f"{ratio:.2f} ({error:.2f})", *(f"{time:.2f}" for time in times), ""])
    return markdown(["World", "RMSE", "DoubleML's", "Ratio", "Seconds", "DoubleML's", "Tables"], lines)


def _bias(rows: pd.DataFrame) -> str:
    """In standard errors."""
    se = rows["se"].mean()
    return f"{rows['error'].mean() / se:+.1f} ({rows['error'].sem() / se:.1f})"


def _shares(rows: pd.DataFrame) -> list[object]:
    unnoticed = ~rows["covered"] & (rows["verdict"] == "pass")
    events = rows["covered"], rows["verdict"] == "warn", rows["verdict"] == "fail", unnoticed
    return [*map(percent, events), len(rows)]


def percent(event: pd.Series) -> str:
    share, digits = event.mean(), int(len(event) > 200)
    return f"{100 * share:.{digits}f} ({100 * np.sqrt(share * (1 - share) / len(event)):.{digits}f})"
